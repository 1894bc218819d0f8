"""Variogram models, true or fitted, behind one interface."""
