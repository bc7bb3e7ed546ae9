"""Tests a deal's promises: each is proved, broken by a case that has been run, or undecided."""
