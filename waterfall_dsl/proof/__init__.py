"""Proofs about plans: that two pay the same, or that one keeps a promise, whatever the collections."""
