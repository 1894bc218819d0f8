"""Scores of a fit against the truth."""
