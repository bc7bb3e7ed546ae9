"""Compares two deals: what changed, and what that does to the cash.

`compare.py` works in three stages. It pairs each declaration of the left deal with one of the right (`pairing.py`).
It writes both as canonical text, in which paired names are alike (`canon.py`). Where the texts differ, it says how, in
words: there is a module for each part of a deal. `verdicts.py` then judges each change by undoing it, and `cash.py`
looks for a case in which it moves cash, if that is asked for.
"""
