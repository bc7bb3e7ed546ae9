"""A comparison of two deals as text, Markdown and JSON."""

from collections.abc import Iterator
from itertools import groupby, zip_longest

import attrs

from waterfall_dsl.comparison.changes import AREAS, Change, Place, Verdict
from waterfall_dsl.comparison.compare import Comparison
from waterfall_dsl.core.text import pad, plural, width, wrap
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.phrasing.titles import reader_names
from waterfall_dsl.report.formats import markdown_code, markdown_row, markdown_text

_SIGNS = {"added": "+", "removed": "-", "moved": ">", "changed": "~"}
_PAIRED_BY = {
    "title": ("document name", "文件名称"),
    "role": ("role", "角色"),
    "use": ("use", "用途"),
    "map": ("--map", "--map"),
}
_KINDS_LISTED_BY_NAME = ("note", "account", "fee", "event", "waterfall")
# With no more changes than this, all are on the first screen anyway.
_MOST_HEADLINES = 3
_KEYS_OF_A_CHANGE = ("kind", "area", "summary", "left", "right", "assumed", "verdict", "effect")


@attrs.frozen
class DiffReport:
    comparison: Comparison
    files: tuple[str, str]
    say: Language
    structure: bool
    deals: tuple[Deal, Deal]
    searched: bool = False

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

    def verdicts(self) -> str:
        """How the changes were judged. It is empty if they were not."""
        say, comparison = self.say, self.comparison
        moving = sum(change.verdict is Verdict.MOVES_CASH for change in comparison.changes)
        undecided, harmless = len(comparison.changes) - moving, len(comparison.harmless)
        if self.structure or not (comparison.changes or harmless):
            return ""
        counts = (
            (moving, say(f"{moving} {'moves' if moving == 1 else 'move'} cash", f"{moving}处影响支付")),
            (undecided, say(f"{undecided} undecided", f"{undecided}处尚无定论")),
            (harmless, say(f"{plural(harmless, 'rewording')} proved harmless", f"{harmless}处改写已证明不影响支付")),
        )
        words = say.semicolons(words for count, words in counts if count) + say(".", "。")
        if undecided and not self.searched:
            words += say(" --cash looks for a case in which each matters.", "加--cash可搜索产生差异的情形。")
        return words

    def headlines(self) -> list[str]:
        """The changes that move most cash."""
        changes = self.comparison.changes
        if len(changes) <= _MOST_HEADLINES:
            return []
        ranked = sorted(enumerate(changes, start=1), key=lambda entry: -entry[1].amount_moved)
        moving = [entry for entry in ranked if entry[1].verdict is Verdict.MOVES_CASH][:_MOST_HEADLINES]
        return [self.say.spaced(f"#{number} {change.summary}", change.effect) for number, change in moving]

    def pairing(self) -> str:
        say = self.say
        unlike, alike = [], []
        left_names, right_names = (reader_names(deal, say) for deal in self.deals)
        for pair in self.comparison.pairs:
            left, right = left_names((pair.kind, pair.left)), right_names((pair.kind, pair.right))
            if pair.by != "name" and left != right:
                unlike.append(f"{left} = {right} {say.brackets(say(*_PAIRED_BY[pair.by]))}")
            elif pair.kind in _KINDS_LISTED_BY_NAME:
                alike.append(left)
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

    def _numbered(self, change: Change) -> str:
        """A headline or a witness may refer to it."""
        changes = self.comparison.changes
        if change.verdict is not Verdict.MOVES_CASH or len(changes) == 1:
            return self.sentence(change)
        number = next(number for number, other in enumerate(changes, start=1) if other is change)
        return f"{self.sentence(change)} [#{number}]"

    def areas(self) -> Iterator[tuple[str, list[Change]]]:
        for area, changes in groupby(self.comparison.changes, key=lambda change: change.area):
            yield self.say(*AREAS[area]), list(changes)

    def as_text(self, columns: int, brief: bool) -> list[str]:
        lines = [f"A: {self.files[0]}", f"B: {self.files[1]}", self.verdict(), *wrap(self.verdicts(), columns)]
        lines = [line for line in lines if line]
        if headlines := self.headlines():
            lines += ["", self.say("What moves most cash", "影响最大的差异")]
            lines += [f"  {line}" for headline in headlines for line in wrap(headline, columns - 2)]
        for title, changes in self.areas():
            lines += ["", title]
            for change in changes:
                first, *rest = wrap(self._numbered(change), columns - 2)
                rest += wrap(change.effect, columns - 2) if change.effect else []
                lines += [f"{_SIGNS[change.kind]} {first}", *(f"  {line}" for line in rest)]
                if not brief:
                    lines += _side_by_side(change, columns)
        for paragraph in self._closing_paragraphs():
            lines += ["", *wrap(paragraph, columns)]
        return lines

    def as_markdown(self) -> list[str]:
        say = self.say
        lines = [f"# {markdown_text(self.files[0])} → {markdown_text(self.files[1])}", "", self.verdict()]
        for paragraph in filter(None, (self.verdicts(), *self.headlines())):
            lines += ["", markdown_text(paragraph)]
        for title, changes in self.areas():
            lines += ["", f"## {title}", "", f"| | {say('Change', '差异')} | A | B |", "| --- | --- | --- | --- |"]
            for change in changes:
                words = (
                    markdown_text(_SIGNS[change.kind]),
                    markdown_text(f"{self._numbered(change)} {change.effect}".strip()),
                )
                lines.append(markdown_row([*words, _source_cell(change.left), _source_cell(change.right)]))
        for paragraph in self._closing_paragraphs():
            lines += ["", markdown_text(paragraph)]
        return lines

    def as_json(self) -> dict[str, object]:
        comparison = self.comparison
        return {
            "same": comparison.same,
            "changes": [_as_json(change) for change in comparison.changes],
            "harmless": [_as_json(change) for change in comparison.harmless],
            "remarks": comparison.remarks,
            "pairs": [pair._asdict() for pair in comparison.pairs],
        }


def _as_json(change: Change) -> dict[str, object]:
    return {key: value for key, value in attrs.asdict(change).items() if key in _KEYS_OF_A_CHANGE}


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
