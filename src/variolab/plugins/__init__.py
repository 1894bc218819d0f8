"""All that finds, loads and calls a user's functions, in Python or in R."""
