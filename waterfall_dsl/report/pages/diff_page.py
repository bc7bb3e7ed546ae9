"""Two deals' orders of payment side by side.

The comparison lists changes by their places in the files. Each step is marked with the changes that touch it, and the
two columns are then lined up as a text diff would line them up, with a step for a line.
"""

from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import attrs

from waterfall_dsl.comparison.changes import Change, Place
from waterfall_dsl.model.deal import Deal, DeclarationKey
from waterfall_dsl.model.waterfalls import Step, Waterfall
from waterfall_dsl.phrasing.fields import Phrases
from waterfall_dsl.report.cash_diff import CashReport
from waterfall_dsl.report.diff import DiffReport
from waterfall_dsl.report.pages.rendering import render_page
from waterfall_dsl.report.pages.wording import page_phrases, sentence

_KINDS = {
    "added": ("+ added", "+ 新增"),
    "removed": ("− removed", "− 删除"),
    "moved": ("↕ moved", "↕ 移动"),
    "changed": ("~ changed", "~ 修改"),
}


@attrs.frozen
class _Cell:
    """A step, with the kind of each change that touches it, by number. `key` reads the same on both sides."""

    label: str
    text: str
    key: str
    marks: dict[int, str]


class _Row(NamedTuple):
    left: _Cell | None
    right: _Cell | None


class _Order(NamedTuple):
    """A waterfall beside its counterpart. `joins` has the row on the left and on the right of each step that moved."""

    left_title: str
    right_title: str
    rows: list[_Row]
    joins: list[tuple[int, int]]


def _touches(kind: str, place: Place | None, waterfall: Waterfall, step: Step) -> bool:
    if place is None:
        return False
    is_whole_waterfall = place.line == waterfall.heading.span.line and kind in ("added", "removed")
    if is_whole_waterfall:
        return True
    if not waterfall.steps[0].span.line <= place.line <= step.span.line:
        return False
    step_text = " ".join(step.span.source.line_text(step.span.line).split())
    return step_text in place.text.split("\n")


class _Side:
    def __init__(self, deal: Deal, report: DiffReport, is_left: bool) -> None:
        # Both sides' keys are worded in the right-hand deal's names, so that a renaming alone parts no steps.
        renames: dict[DeclarationKey, str] = {}
        if is_left:
            renames = {(pair.kind, pair.left): pair.right for pair in report.comparison.pairs}
        self._deal = deal
        self._shown = page_phrases(deal, report.say)
        self._shared = Phrases(deal, report.say, lambda key: renames.get(key, key[1]))
        self._places = [(change.kind, change.left if is_left else change.right) for change in report.comparison.changes]

    def title(self, name: str | None) -> str:
        if name is None:
            return self._shown.say("No such waterfall", "无对应分配顺序")
        return sentence(self._shown.name_of(("waterfall", name)))

    def cells(self, name: str | None) -> Iterator[_Cell]:
        if name is None:
            return
        waterfall = self._deal.waterfalls[name]
        for step in waterfall.steps:
            places = enumerate(self._places, start=1)
            marks = {number: kind for number, (kind, place) in places if _touches(kind, place, waterfall, step)}
            text, key = (phrases.step(step, waterfall.sources) for phrases in (self._shown, self._shared))
            yield _Cell(step.label, sentence(text), key, marks)


def _matching_key(cell: _Cell, side: str) -> str:
    """Steps share a row if they have the same key."""
    if "moved" in cell.marks.values():
        # A step that moved matches nothing on the other side.
        return side + cell.key
    if cell.marks:
        # The two sides of a changed step read differently, but have the change's number in common.
        return str(min(cell.marks))
    return cell.key


def _rows(left: Sequence[_Cell], right: Sequence[_Cell]) -> list[_Row]:
    left_keys = [_matching_key(cell, "A:") for cell in left]
    right_keys = [_matching_key(cell, "B:") for cell in right]
    matcher = SequenceMatcher(None, left_keys, right_keys, autojunk=False)
    rows = []
    for _, left_start, left_end, right_start, right_end in matcher.get_opcodes():
        pairs = zip_longest(left[left_start:left_end], right[right_start:right_end])
        rows += [_Row(*pair) for pair in pairs]
    return rows


def _joins(rows: Sequence[_Row], changes: Sequence[Change]) -> Iterator[tuple[int, int]]:
    for number, change in enumerate(changes, start=1):
        if change.kind == "moved":
            olds = [place for place, row in enumerate(rows) if row.left and number in row.left.marks]
            news = [place for place, row in enumerate(rows) if row.right and number in row.right.marks]
            yield from zip(olds, news, strict=False)


def diff_page(report: DiffReport, left: Deal, right: Deal, cash: CashReport | None) -> str:
    say, comparison = report.say, report.comparison
    paired = {pair.left: pair.right for pair in comparison.pairs if pair.kind == "waterfall"}
    names: list[tuple[str | None, str | None]] = [(name, paired.get(name)) for name in left.waterfalls]
    names += [(None, name) for name in right.waterfalls if name not in paired.values()]
    before, after = _Side(left, report, is_left=True), _Side(right, report, is_left=False)
    orders = []
    for old, new in names:
        rows = _rows(list(before.cells(old)), list(after.cells(new)))
        orders.append(_Order(before.title(old), after.title(new), rows, list(_joins(rows, comparison.changes))))
    files = [Path(file).name for file in report.files]
    return render_page(
        "diff.html",
        "findings.css",
        say=say,
        title=" → ".join(files),
        sides=list(zip("AB", files, (left.name, right.name), strict=True)),
        report=report,
        orders=orders,
        kinds={kind: say(*words) for kind, words in _KINDS.items()},
        cash=cash,
    )
