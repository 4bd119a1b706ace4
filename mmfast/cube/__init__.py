"""The result cube: its layout, and how it is written and opened."""
