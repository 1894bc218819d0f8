"""Show results as tables and figures."""
