"""A document's words and figures, written so that the language reads them as meant and as nothing more."""

import re
from collections.abc import Container
from decimal import Decimal
from itertools import count

from waterfall_dsl.core.text import printable
from waterfall_dsl.documents.flat import Passage


def one_line(text: str) -> str:
    return printable(" ".join(text.split()))


def string(text: str) -> str:
    """The language has no escapes, and takes a full-width quotation mark for a plain one."""
    return '"' + re.sub('["＂]', "'", one_line(text)) + '"'


def identifier(text: str) -> str:
    name = re.sub(r"\W+", "_", text).strip("_")
    return name if name[:1].isalpha() else f"n{name}"


def unused(name: str, taken: Container[str]) -> str:
    return next(one for one in (f"{name}_{n}" if n > 1 else name for n in count(1)) if one not in taken)


def labels(written: list[str]) -> list[str]:
    """The document's own labels. One that is missing is its place in the list, and one that repeats gets a suffix."""
    chosen: list[str] = []
    for place, label in enumerate(written, start=1):
        chosen.append(unused(".".join(re.findall(r"\w+", label)) or str(place), chosen))
    return chosen


def heading(kind: str, name: str, title: str = "", role: str = "") -> str:
    return " ".join(filter(None, [kind, name, title and string(title), role and f"is {role}"]))


def money(amount: Decimal, chinese: bool) -> str:
    if not chinese:
        return f"{amount.normalize():,f}"
    in_wan = amount >= 10_000 and amount == amount.to_integral_value() and int(amount) % 100 == 0
    return f"{(amount / 10_000).normalize():,f}万" if in_wan else f"{amount.normalize():,f}元"


def percent(rate: Decimal) -> str:
    return f"{(rate * 100).normalize():f}%"


def place(passage: Passage) -> str:
    paged = len(passage.flat.page_starts) > 1
    return f"page {passage.page}, line {passage.line}" if paged else f"line {passage.line}"
