"""Writes the limit that a clause puts on a payee."""

from collections.abc import Callable

from waterfall_dsl.documents.drafting.cast import Cast
from waterfall_dsl.documents.drafting.spelling import money, percent
from waterfall_dsl.documents.flat import Passage
from waterfall_dsl.documents.mentions import Cap

_RUNNING_TOTAL = ("累计", "cumulative", "aggregate")


def limit(cap: Cap, payee: str, passage: Passage, cast: Cast, doubt: Callable[[str], None]) -> str:
    """The words to put after the payee, if any."""
    if cap.beyond:
        return ""
    if any(word in passage.text.lower() for word in _RUNNING_TOTAL):
        doubt("the limit may be on a running total; if so, add `in total`")
    period = " per year" if cap.yearly else ""
    if cap.value is None:
        return f" up to {cast.limit(payee, passage)}{period}"
    if cap.kind == "percent" and not cap.yearly and _is_of_a_fee(cap, passage, cast):
        return f" up to {percent(cap.value)} of due"
    if cap.bare:
        doubt(f"“{cap.text}” is taken to be the amount of `{payee}` and not a limit; put it in its declaration")
        return ""
    if cap.kind == "amount":
        if cap.yearly:
            doubt("the limit's years are taken to run from closing; otherwise write `per calendar year`")
        return f" up to {money(cap.value, cast.contents.flat.chinese)}{period}"
    doubt(f"check what “{cap.text}” is a percentage of")
    return f" up to {percent(cap.value)} {'a year on pool.opening_balance' if cap.yearly else 'of pool.collections'}"


def _is_of_a_fee(cap: Cap, passage: Passage, cast: Cast) -> bool:
    """As in 报酬的10% or "10% of the fee", and not 处置收入的8%."""
    before, _, after = passage.text.partition(cap.text)
    words = cast.contents.reader.words
    if before.endswith("的"):
        beside = words(before[:-1])[-1:]
    else:
        beside = [word for word in words(after) if word.section != "filler"][:1] if after.startswith(" of ") else []
    return any(word.section in ("head", "fee") for word in beside)
