"""What holding a document against a deal finds."""

import attrs

from waterfall_dsl.core.diagnostics import NOWHERE, Span
from waterfall_dsl.documents.flat import Passage

CONFIRMED, CONTRADICTED, UNSTATED, UNREAD = "confirmed", "contradicted", "unstated", "unread"


@attrs.frozen
class Finding:
    """`accepted` is the reason that the deal gives for living with it. Lines and pages count from 1.

    With `lacking`, the document does not have what the deal has, and the quote only shows where it would stand.
    """

    status: str
    summary: str
    area: str
    deal_line: int | None
    deal_text: str
    document_line: int | None
    page: int | None
    quote: str
    accepted: str = ""
    lacking: bool = False

    @property
    def is_open(self) -> bool:
        return self.status in (CONTRADICTED, UNREAD) and not self.accepted


def finding(
    status: str, area: str, summary: str, span: Span = NOWHERE, passage: Passage | None = None, lacking: bool = False
) -> Finding:
    line, text = (span.line, " ".join(span.source.line_text(span.line).split())) if span.text else (None, "")
    at, page, quote = (passage.line, passage.page, passage.quote) if passage else (None, None, "")
    return Finding(status, f"{summary}.", area, line, text, at, page, quote, lacking=lacking)


def unread_page(page: int) -> Finding:
    """Its quote is there so that a deal can accept it."""
    summary = f"Page {page} is a picture, and was not read."
    return Finding(UNREAD, summary, "deal", None, "", None, page, f"page {page} is a picture")
