"""Analyse one data set, for the command line and the workflow alike."""
