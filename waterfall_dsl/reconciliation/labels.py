"""Which note, party or item the words beside a figure in a trustee's report stand for."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.reconciliation.figures import ALL_NOTES, POOL_ITEMS
from waterfall_dsl.reconciliation.headings import ITEMS, Heading, read_heading
from waterfall_dsl.reconciliation.layout import is_value
from waterfall_dsl.reconciliation.names import Names, class_of

_POOL_BALANCE = re.compile("资产池(?:未偿)?(?:本金)?余额")
_NOTE_TOTALS = re.compile("证券(利息|本金)总?支出")
_MOST_CELLS_BEFORE_NAME = 2
_MOST_WORDS_IN_NAME = 5


class NoteRow(NamedTuple):
    """The words of the note's name are joined into one cell, at `name_column`."""

    cells: list[str]
    note: str
    name_column: int


class Subject(NamedTuple):
    """Whose figure a line gives, and which."""

    party: str
    heading: Heading


def note_called(label: str, names: Names) -> str:
    """The deal's name for a note; or the label itself if it looks like a note that the deal lacks."""
    if not label or is_value(label):
        return ""
    if name := names.find(label):
        return name if names.kind(name) == "note" else ""
    return label if class_of(label) else ""


def note_row(words: list[str], names: Names) -> NoteRow | None:
    """A code or a date may come before the name. The longest name that fits is taken."""
    for start in range(min(_MOST_CELLS_BEFORE_NAME + 1, len(words))):
        for end in range(min(start + _MOST_WORDS_IN_NAME, len(words) - 1), start, -1):
            label = "".join(words[start:end])
            if _may_be_name(words[start:end]) and (note := note_called(label, names)):
                return NoteRow([*words[:start], label, *words[end:]], note, start)
    return None


def _may_be_name(words: Sequence[str]) -> bool:
    """A name may be broken at a digit or a hyphen, as in 优先A - 1 级, but never holds an amount."""
    if not all(words) or is_value(words[-1]):
        return False
    return all(len(word) == 1 or not is_value(word) for word in words)


def subject_of(label: str, names: Names, *, has_cutoff_column: bool, under_balances: bool) -> Subject | None:
    """The party and the item that a label names together.

    The table around it can supply either. Beside a column for the cut-off date, a bare 余额 is the pool's balance.
    Under a header that speaks of balances, an account's bare name is that account's balance.
    """
    heading = read_heading(label)
    key = heading.key
    if _POOL_BALANCE.fullmatch(key) or (has_cutoff_column and heading.meaning == "balance"):
        return Subject(WHOLE_POOL, heading._replace(meaning="balance"))
    if heading.meaning in POOL_ITEMS:
        return Subject(WHOLE_POOL, heading)
    if of_notes := _NOTE_TOTALS.fullmatch(key):
        return Subject(ALL_NOTES, heading._replace(meaning=read_heading(of_notes[1]).meaning))
    if not key:
        return None

    name = names.find(key) or names.find(key.removesuffix("支出"))
    if name and names.usual_item(name) == "fee":
        return Subject(name, heading._replace(meaning="fee"))

    account = name if under_balances else None
    if not account and key.endswith("余额"):
        account = names.find(key.removesuffix("余额"))
    if account and account in names.deal.accounts:
        return Subject(account, heading._replace(meaning="balance"))
    return _note_then_item(heading, names)


def _note_then_item(heading: Heading, names: Names) -> Subject | None:
    """As in 优先A1级支付利息, where nothing marks the end of the name."""
    for cut in range(2, len(heading.key)):
        item = read_heading(heading.key[cut:]).meaning
        if item not in ITEMS:
            continue
        note = note_called(heading.key[:cut], names)
        if note in names.deal.notes:
            return Subject(note, heading._replace(meaning=item))
    return None
