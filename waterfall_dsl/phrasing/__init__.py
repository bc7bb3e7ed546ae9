"""A deal's terms in words, in English or Chinese.

Each class of phrases builds on the one before: values, formulas, steps, and then the fields of declarations. The last,
`fields.Phrases`, can say anything in a deal. `wf describe` and `wf diff` both speak through it, so they agree.
"""
