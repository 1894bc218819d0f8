"""A method turns a sample into an answer: built in, or a user's function in Python or R."""
