"""A module for each method that a user can name."""
