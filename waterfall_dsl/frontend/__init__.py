"""From a syntax tree to a checked deal: names, types and static checks."""
