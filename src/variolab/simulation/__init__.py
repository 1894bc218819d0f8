"""A scenario's data-generating process: its keys, its sites and its values."""
