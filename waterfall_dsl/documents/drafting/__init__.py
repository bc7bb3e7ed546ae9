"""Prints a reading as a deal that passes the checker."""
