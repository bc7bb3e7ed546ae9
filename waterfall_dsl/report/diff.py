"""A comparison of two deals as text, Markdown and JSON."""

from collections.abc import Iterator
from itertools import groupby, zip_longest

import attrs

from waterfall_dsl.comparison.changes import AREAS, Change, Place
from waterfall_dsl.comparison.compare import Comparison
from waterfall_dsl.core.text import pad, plural, width, wrap
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.report.formats import markdown_code, markdown_text

_SIGNS = {"added": "+", "removed": "-", "moved": ">", "changed": "~"}
_BY = {
    "title": ("document name", "文件名称"),
    "role": ("role", "角色"),
    "use": ("use", "用途"),
    "map": ("--map", "--map"),
}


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
        priority, assumed = sum(one.area == "priority" for one in changes), sum(one.assumed for one in changes)
        return say(
            f"{plural(len(changes), 'change')}{scope}, {priority} of priority"
            + (f"; {assumed} on assumed values." if assumed else "."),
            f"共{len(changes)}处{scope}差异，其中分配顺序{priority}处"
            + (f"；{assumed}处基于假设值。" if assumed else "。"),
        )

    def pairing(self) -> str:
        say, pairs = self.say, self.comparison.pairs
        unlike = [
            f"{pair.left} = {pair.right} {say.brackets(say(*_BY[pair.by]))}" for pair in pairs if pair.by != "name"
        ]
        alike = [
            pair.left
            for pair in pairs
            if pair.by == "name" and pair.kind in ("note", "account", "fee", "event", "waterfall")
        ]
        parts = [say(f"Paired: {', '.join(unlike)}.", f"对应关系：{'、'.join(unlike)}。")] if unlike else []
        parts += [say(f"Paired by name: {', '.join(alike)}.", f"按同名对应：{'、'.join(alike)}。")] if alike else []
        return " ".join(parts)

    def sentence(self, change: Change) -> str:
        return change.summary + (self.say(" [assumed]", "［假设值］") if change.assumed else "")

    def areas(self) -> Iterator[tuple[str, list[Change]]]:
        for area, changes in groupby(self.comparison.changes, key=lambda change: change.area):
            yield self.say(*AREAS[area]), list(changes)

    def as_text(self, columns: int, brief: bool) -> list[str]:
        half = max((columns - 7) // 2, 24)
        lines = [f"A: {self.files[0]}", f"B: {self.files[1]}", self.verdict()]
        for title, changes in self.areas():
            lines += ["", title]
            for change in changes:
                first, *rest = wrap(self.sentence(change), columns - 2)
                lines += [f"{_SIGNS[change.kind]} {first}", *(f"  {line}" for line in rest)]
                sides = (_source_lines(place, half) for place in (change.left, change.right))
                lines += (
                    []
                    if brief
                    else [
                        f"    {pad(left, half)} | {right}".rstrip() for left, right in zip_longest(*sides, fillvalue="")
                    ]
                )
        for paragraph in (*self.comparison.remarks, self.pairing()):
            lines += ["", *wrap(paragraph, columns)] if paragraph else []
        return lines

    def as_markdown(self) -> list[str]:
        say = self.say
        lines = [f"# {markdown_text(self.files[0])} → {markdown_text(self.files[1])}", "", self.verdict()]
        for title, changes in self.areas():
            lines += ["", f"## {title}", "", f"| | {say('Change', '差异')} | A | B |", "| --- | --- | --- | --- |"]
            for change in changes:
                cells = [
                    f"{place.line}: {markdown_code(place.text)}" if place else ""
                    for place in (change.left, change.right)
                ]
                lines.append(
                    f"| {markdown_text(_SIGNS[change.kind])} | "
                    f"{markdown_text(self.sentence(change))} | {' | '.join(cells)} |"
                )
        for paragraph in (*self.comparison.remarks, self.pairing()):
            lines += ["", markdown_text(paragraph)] if paragraph else []
        return lines

    def as_json(self) -> dict[str, object]:
        comparison = self.comparison
        return {
            "same": comparison.same,
            "changes": [attrs.asdict(change) for change in comparison.changes],
            "remarks": comparison.remarks,
            "pairs": [pair._asdict() for pair in comparison.pairs],
        }


def _source_lines(place: Place | None, columns: int) -> list[str]:
    if place is None:
        return []
    number = f"{place.line:>3} "
    lines = [part for line in place.text.split("\n") for part in wrap(line, columns - width(number))]
    return [(" " * len(number) if count else number) + line for count, line in enumerate(lines)]
