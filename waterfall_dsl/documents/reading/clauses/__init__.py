"""From tokens to meanings: formulas, conditions and the payments of a step."""
