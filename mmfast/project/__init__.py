"""A user's own spec: starting one, and checking it."""
