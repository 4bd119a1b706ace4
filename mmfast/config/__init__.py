"""Reading and checking a spec and its tables."""
