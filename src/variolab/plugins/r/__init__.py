"""Call a user's R function, in an Rscript process that serves many calls."""
