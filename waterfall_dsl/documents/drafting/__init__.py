"""Writes a first deal from a document."""
