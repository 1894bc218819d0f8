"""Empirical variograms, by bins of lags."""
