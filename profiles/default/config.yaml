# Snakemake applies this profile to every run.
scheduler: greedy  # the default starts an integer-programming solver before each job
rerun-incomplete: true  # outputs are written atomically, so a killed job is safe to run again
