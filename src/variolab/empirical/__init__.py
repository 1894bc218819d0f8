"""Empirical variograms, by lag class."""
