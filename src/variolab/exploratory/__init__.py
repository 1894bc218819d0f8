"""Explore one data set: the pseudo-period of a series, and checks for trend and anisotropy."""
