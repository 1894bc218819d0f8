"""Predict from data and a variogram: transforms, kriging, predictive distributions, scores."""
