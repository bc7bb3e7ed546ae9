"""A comparison of two deals as text, Markdown and JSON."""

from collections.abc import Iterator
from itertools import groupby, zip_longest

import attrs

from waterfall_dsl.comparison.changes import AREAS, Change, Place
from waterfall_dsl.comparison.compare import Comparison
from waterfall_dsl.core.text import pad, plural, width, wrap
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.report.formats import markdown_code, markdown_row, markdown_text

_SIGNS = {"added": "+", "removed": "-", "moved": ">", "changed": "~"}
_PAIRED_BY = {
    "title": ("document name", "文件名称"),
    "role": ("role", "角色"),
    "use": ("use", "用途"),
    "map": ("--map", "--map"),
}
_KINDS_LISTED_BY_NAME = ("note", "account", "fee", "event", "waterfall")


@attrs.frozen
class DiffReport:
    comparison: Comparison
    files: tuple[str, str]
    say: Language
    structure: bool

    def verdict(self) -> str:
        say, changes = self.say, self.comparison.changes
        scope = say(" of structure", "结构") if self.structure else ""
        if not changes:
            return say(f"No difference{scope}.", f"无{scope}差异。")
        priority = sum(change.area == "priority" for change in changes)
        verdict = say(
            f"{plural(len(changes), 'change')}{scope}, {priority} of priority",
            f"共{len(changes)}处{scope}差异，其中分配顺序{priority}处",
        )
        if assumed := sum(change.assumed for change in changes):
            verdict += say(f"; {assumed} on assumed values", f"；{assumed}处基于假设值")
        return verdict + say(".", "。")

    def pairing(self) -> str:
        say = self.say
        unlike, alike = [], []
        for pair in self.comparison.pairs:
            if pair.by != "name":
                unlike.append(f"{pair.left} = {pair.right} {say.brackets(say(*_PAIRED_BY[pair.by]))}")
            elif pair.kind in _KINDS_LISTED_BY_NAME:
                alike.append(pair.left)
        sentences = []
        if unlike:
            sentences.append(say(f"Paired: {', '.join(unlike)}.", f"对应关系：{'、'.join(unlike)}。"))
        if alike:
            sentences.append(say(f"Paired by name: {', '.join(alike)}.", f"按同名对应：{'、'.join(alike)}。"))
        return " ".join(sentences)

    def _closing_paragraphs(self) -> list[str]:
        return [paragraph for paragraph in (*self.comparison.remarks, self.pairing()) if paragraph]

    def sentence(self, change: Change) -> str:
        return change.summary + (self.say(" [assumed]", "［假设值］") if change.assumed else "")

    def areas(self) -> Iterator[tuple[str, list[Change]]]:
        for area, changes in groupby(self.comparison.changes, key=lambda change: change.area):
            yield self.say(*AREAS[area]), list(changes)

    def as_text(self, columns: int, brief: bool) -> list[str]:
        lines = [f"A: {self.files[0]}", f"B: {self.files[1]}", self.verdict()]
        for title, changes in self.areas():
            lines += ["", title]
            for change in changes:
                first, *rest = wrap(self.sentence(change), columns - 2)
                lines += [f"{_SIGNS[change.kind]} {first}", *(f"  {line}" for line in rest)]
                if not brief:
                    lines += _side_by_side(change, columns)
        for paragraph in self._closing_paragraphs():
            lines += ["", *wrap(paragraph, columns)]
        return lines

    def as_markdown(self) -> list[str]:
        say = self.say
        lines = [f"# {markdown_text(self.files[0])} → {markdown_text(self.files[1])}", "", self.verdict()]
        for title, changes in self.areas():
            lines += ["", f"## {title}", "", f"| | {say('Change', '差异')} | A | B |", "| --- | --- | --- | --- |"]
            for change in changes:
                words = markdown_text(_SIGNS[change.kind]), markdown_text(self.sentence(change))
                lines.append(markdown_row([*words, _source_cell(change.left), _source_cell(change.right)]))
        for paragraph in self._closing_paragraphs():
            lines += ["", markdown_text(paragraph)]
        return lines

    def as_json(self) -> dict[str, object]:
        comparison = self.comparison
        return {
            "same": comparison.same,
            "changes": [attrs.asdict(change) for change in comparison.changes],
            "remarks": comparison.remarks,
            "pairs": [pair._asdict() for pair in comparison.pairs],
        }


def _source_cell(place: Place | None) -> str:
    return f"{place.line}: {markdown_code(place.text)}" if place else ""


def _side_by_side(change: Change, columns: int) -> list[str]:
    indent, divider = "    ", " | "
    half = max((columns - len(indent) - len(divider)) // 2, 24)
    rows = zip_longest(_source_lines(change.left, half), _source_lines(change.right, half), fillvalue="")
    return [f"{indent}{pad(left, half)}{divider}{right}".rstrip() for left, right in rows]


def _source_lines(place: Place | None, columns: int) -> list[str]:
    if place is None:
        return []
    number = f"{place.line:>3} "
    first, *rest = [part for line in place.text.split("\n") for part in wrap(line, columns - width(number))]
    return [number + first, *(" " * len(number) + line for line in rest)]
