"""The third form of a document: a deal with holes, each part with the passage that says it.

`words/` cuts a passage into tokens, and `clauses/` parses those. `facts/` finds what is stated in tables and single
sentences. The modules here put the two together, and `reading.py` is where to start.
"""
