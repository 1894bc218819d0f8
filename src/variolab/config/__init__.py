"""Turn YAML into a checked plan."""
