"""What Snakemake needs in order to run the plan."""
