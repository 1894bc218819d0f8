"""Use a fitted variogram to draw conclusions from data."""
