"""From a passage to tokens, in which a defined term, a class, an amount and a reference are each one word."""
