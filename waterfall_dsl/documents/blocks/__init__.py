"""A document's first form: paragraphs, tables and footnotes, each character with its page and line.

Each format has a reader that keeps what the format knows. What is common to them comes after: running headers and
page numbers go, footnotes are lifted out and tied to their marks, and what a page break parted is joined again.
"""
