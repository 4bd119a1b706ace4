"""A sweep: running a model's draws, and turning their tallies into the cube's variables."""
