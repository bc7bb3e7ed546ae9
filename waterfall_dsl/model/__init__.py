"""The nouns of a checked deal, which every later stage reads."""
