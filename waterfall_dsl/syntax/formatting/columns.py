"""What the formatter lines up: the values in a block, the headings of like declarations, and comments."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from statistics import median_low

import attrs

from waterfall_dsl.core.text import pad, width
from waterfall_dsl.syntax.formatting.words import Words
from waterfall_dsl.syntax.tree import Node

# The blocks that read as a table of terms and values, and the terms in them that read as a sentence.
_TABLES = frozenset({"deal", "note", "account", "facility", "swap", "pool", "stress"})
_SENTENCES = frozenset(
    {"arrears_rate", "accretes", "locked_out", "denomination", "scheduled_row", "carry_cap", "carry_rate"}
    | {"takes_in", "pays_directly", "gross", "lease_table"}
)
# For each row of figures: which of its children is the amount.
_AMOUNTS = {"loans": 0, "recovery_row": 0, "scheduled_row": 1}
# The parts of a heading that line up, by the word that starts each. `"` is a title.
_HEADING_PARTS = {
    "fee": ('"', "is", "="),
    "party": ('"', "is"),
    "note": ('"', "{"),
    "account": ('"', "receives"),
    "ledger": ('"',),
    "hurdle": ('"', "on"),
    "input": ('"',),
    "order": ('"', "="),
    "valuation": ('"', "="),
    "scenario": ("extends",),
}
# What is this much wider than is usual sticks out, and does not push all its neighbours across the page.
_HEADING_OVERHANG = 14
_LABEL_OVERHANG = 6
_PAGE_WIDTH = 120


@attrs.define
class Line:
    """`block` is where the braces that hold it start in the source.

    A declaration on one line has a `family`, and lines up with neighbours of the same. `parts` are a heading's,
    each with its place in `text`.
    """

    text: str = ""
    comment: str = ""
    block: int = -1
    family: str = ""
    parts: list[tuple[str, int]] = attrs.Factory(list)
    sticks_out: bool = False


@attrs.define
class Columns:
    """Counted from the block's own indentation, and keyed by a place in the source.

    `words` says where a word starts, and `runovers` where a statement's further lines do.
    """

    words: dict[int, int] = attrs.Factory(dict)
    runovers: dict[int, int] = attrs.Factory(dict)


def block_columns(owner: Node, words: Words) -> Columns:
    columns = Columns()
    _align_labels(owner.body, words, columns)
    if owner.kind in _TABLES:
        _align_terms(owner.body, words, columns)
        _align_amounts(owner.body, words, columns)
    elif owner.kind == "position":
        _align_figures(owner.body, words, columns)
    return columns


def _widest(widths: list[int], overhang: int) -> int:
    most = median_low(widths) + overhang
    return max(size for size in widths if size <= most)


def _align_labels(body: tuple[Node, ...], words: Words, columns: Columns) -> None:
    labels = [statement.one("label") for statement in body if statement.find("label")]
    if not labels:
        return
    column = _widest([width(words.at(label.span.start).text) for label in labels], _LABEL_OVERHANG) + 1
    for statement in body:
        start = statement.span.start
        first_word = words.at(start, skip=1) if statement.find("label") else words.at(start)
        columns.words[first_word.start] = column
        columns.runovers[start] = column + 2


def _align_terms(body: tuple[Node, ...], words: Words, columns: Columns) -> None:
    keys = {term.span.start: _key(term) for term in body if term.kind not in _SENTENCES}
    column = max(map(len, keys.values()), default=0) + 2
    for start, key in keys.items():
        columns.words[words.at(start, skip=len(key.split())).start] = column
        columns.runovers[start] = column


def _key(term: Node) -> str:
    """The words that stand to the left of the column of values."""
    return "schedule" if term.text.startswith("schedule ") else term.text


def _align_amounts(body: tuple[Node, ...], words: Words, columns: Columns) -> None:
    for kind, rows in groupby(body, key=lambda term: term.kind):
        if kind not in _AMOUNTS:
            continue
        amounts = [(row, row[_AMOUNTS[kind]]) for row in rows]
        numbers = [(row, amount) for row, amount in amounts if amount.kind == "number"]
        widest = max((width(amount.text) for _, amount in numbers), default=0)
        for row, amount in numbers:
            lead = columns.runovers.get(row.span.start) or width(f"due {row[0].text} principal ")
            columns.words[amount.span.start] = lead + widest - width(amount.text)


def _align_figures(body: tuple[Node, ...], words: Words, columns: Columns) -> None:
    """Lines up the `=` of neighbours that give the same figure, such as `A.balance` and `Sub.balance`."""
    for figure, rows in groupby(body, key=_figure_given):
        if not figure:
            continue
        names = [row[0].span for row in rows]
        widest = max(sum(width(word.text) for word in words.of(name)) for name in names)
        for name in names:
            columns.words[words.at(name.end).start] = widest + 1


def _figure_given(term: Node) -> str:
    return term[0][-1].text if term.kind == "figure" else ""


def heading_parts(declaration: Node, words: Words) -> dict[int, str]:
    """Where each part that lines up starts in the source."""
    wanted = _HEADING_PARTS.get(declaration.kind, ())
    parts: dict[int, str] = {}
    for word in words.of(declaration.span)[2:]:
        part = '"' if word.kind == "TEXT" else word.text
        if part in wanted and part not in parts.values():
            parts[word.start] = part
        if part in ("=", "{"):
            break
    return parts


def align_headings(lines: list[Line]) -> None:
    for family, neighbours in groupby(lines, key=lambda line: line.family):
        if not family:
            continue
        headings = list(neighbours)
        for place in range(max(len(line.parts) for line in headings)):
            for rows in _alike_through(headings, place):
                _align_part(rows, place)


def _alike_through(headings: list[Line], place: int) -> list[list[Line]]:
    """Groups those with the same parts so far, so an `=` after a title does not line up with one after none."""
    alike: dict[tuple[str, ...], list[Line]] = defaultdict(list)
    for line in headings:
        if place < len(line.parts):
            parts_so_far = tuple(part for part, _ in line.parts[: place + 1])
            alike[parts_so_far].append(line)
    return list(alike.values())


def _align_part(rows: list[Line], place: int) -> None:
    starts = [width(row.text[: row.parts[place][1]]) for row in rows]
    usual = [start for row, start in zip(rows, starts, strict=True) if not row.sticks_out] or starts
    column = _widest(usual, _HEADING_OVERHANG)
    for row, start in zip(rows, starts, strict=True):
        row.sticks_out = start > column
        cut, fill = row.parts[place][1], " " * (column - start)
        row.text = row.text[:cut] + fill + row.text[cut:]
        row.parts[place:] = [(part, at + len(fill)) for part, at in row.parts[place:]]


def with_comments(lines: list[Line]) -> Iterator[str]:
    """The finished lines. Comments after code line up within a paragraph, where the page has room."""
    for _, neighbours in groupby(lines, key=lambda line: (line.block, bool(line.text))):
        paragraph = list(neighbours)
        column = max((width(line.text) for line in paragraph if line.comment), default=0)
        for line in paragraph:
            if not line.comment:
                yield line.text
            elif column + 2 + width(line.comment) <= _PAGE_WIDTH:
                yield f"{pad(line.text, column)}  {line.comment}"
            else:
                yield f"{line.text}  {line.comment}"
