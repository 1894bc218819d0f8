"""Regression with standard errors that allow for spatial correlation."""
