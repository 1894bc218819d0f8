"""Sites, and Gaussian fields on them."""
