"""Headers and cells without what differs only in how they were typed."""

import re

from waterfall_dsl.core.text import half_width

_INVISIBLE = " \t\n\u3000\u00a0\u200b\u200c\u200e\u200f\ufeff"


def column_key(header: str) -> str:
    key = "_".join(half_width(header).strip(_INVISIBLE).lower().replace("-", " ").split())
    # Chinese is often spaced out to fill a cell, as in `本 金`.
    return re.sub(r"(?<=[^ -~])_(?=[^ -~])", "", key)


def trimmed(cell: str) -> str:
    """Spreadsheets mark a number as text with an apostrophe, or by writing it as a formula."""
    cell = cell.strip(_INVISIBLE)
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.removeprefix("'")
