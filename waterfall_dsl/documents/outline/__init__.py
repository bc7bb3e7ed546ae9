"""A document's second form: its sections, lists, tables, defined terms and references, and its orders of payment."""
