"""Refuses a document that is past a limit."""

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.limits import MAX_DOCUMENT_CHARACTERS


def check_count(count: int, most: int, what: str, name: str) -> None:
    if count > most:
        raise refuse("limit", f"the document has over {most:,} {what}", name, "Give the part that is about one deal.")


def check_length(length: int, name: str) -> None:
    check_count(length, MAX_DOCUMENT_CHARACTERS, "characters", name)
