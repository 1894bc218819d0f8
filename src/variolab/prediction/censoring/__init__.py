"""Values that are known only to lie beyond a limit: non-detects, and those on a bound."""
