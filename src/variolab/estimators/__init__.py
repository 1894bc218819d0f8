"""Estimate a variogram. The methods are in `methods`, and what they share is here."""
