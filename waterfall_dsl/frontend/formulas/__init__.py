"""Expressions to typed formulas."""
