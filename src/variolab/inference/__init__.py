"""What a fitted variogram is for: kriging, standard errors and periods."""
