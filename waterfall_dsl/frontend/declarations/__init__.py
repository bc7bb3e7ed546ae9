"""A reader for each kind of declaration."""
