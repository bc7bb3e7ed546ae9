"""Lays a deal's text out in one way, and changes nothing else."""
