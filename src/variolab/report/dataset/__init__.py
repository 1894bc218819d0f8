"""The tables and figures of a data set."""
