"""Variogram estimators: one module a method, named in the registry."""
