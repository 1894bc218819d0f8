"""The kriging equations: exact, from the nearest sites, or under Vecchia's approximation."""
