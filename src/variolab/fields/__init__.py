"""Sites, distances and exact simulation of Gaussian fields."""
