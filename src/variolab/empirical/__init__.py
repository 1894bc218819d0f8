"""Lag classes and empirical variograms."""
