"""Small edits to a document's own text, each of which changes what it says."""

import re
from typing import NamedTuple

from waterfall_dsl.documents.contents import Contents

NEGATIONS = [
    ("未发生", "已发生"),
    ("(?<![未已所])发生(?=加速)", "未发生"),
    ("已发生", "未发生"),
    ("并非", "是"),
    ("事件是", "事件并非"),
]
NEGATIONS += [("(?<![不未])超过(?=与|[0-9])", "低于"), ("the earlier of", "the later of")]
PRO_RATA = "同顺序按比例|同顺序|同顺位|按比例|on a pari passu and pro rata basis"
NUMBER = r"(?<![A-Za-z\d.,^(第-])\d+(?:,\d{3})*(?:\.\d+)?(?![\d^)])"


class Edit(NamedTuple):
    """The finding belongs within `lines`."""

    kind: str
    text: str
    lines: range
    was: str


class Editor:
    def __init__(self, source, vocabulary, deal):
        self.raw = source.text
        self.contents = Contents(source, vocabulary, deal)
        self.flat = self.contents.flat

    def edit(self, kind, changes, around):
        """Each change is (start, end, new) in the reader's text. Line breaks stay, so line numbers hold."""
        characters, origin = list(self.raw), self.flat.origin
        for start, end, new in changes:
            for offset in origin[start:end]:
                characters[offset] = "\n" * (characters[offset] == "\n")
            characters[origin[start]] = new + characters[origin[start]]
        first, last = (self.raw.count("\n", 0, origin[place]) + 1 for place in (around[0].start, around[-1].end - 1))
        return Edit(
            kind,
            "".join(characters),
            range(first, last + 1),
            self.flat.text[changes[0][0] : changes[0][1]] + " in " + around[0].text[:60],
        )

    def edits(self):
        limbs = [limb for event in self.contents.events for limb in event.limbs]
        clauses = [clause for order in self.contents.orders for clause in order.clauses]
        for passage in (one.passage for one in [*clauses, *limbs]):
            yield from self._words(passage)
            yield from self._numbers(passage, re.finditer(NUMBER + r"(?=%|万|个工作日|日内|天)", passage.text))
        for statement in self.contents.statements:
            yield from self._numbers(statement.passage, list(re.finditer(NUMBER, statement.passage.text))[-1:])
        for clause in clauses:
            if len(clause.reading.payments) == 1 and len(clause.reading.payments[0].mentions) > 1:
                yield from self._replace(
                    "sequential", clause.passage, PRO_RATA, "依次" if self.flat.chinese else "sequentially"
                )
            for found in re.finditer(r"(?<=至\()[b-z2-9](?=\))|(?<=[至-])[2-9](?=项)", clause.passage.text):
                yield from self._replace(
                    "reference", clause.passage, f"(?<=^.{{{found.start()}}}).", chr(ord(found[0]) - 1)
                )
        for order in self.contents.orders:
            yield from self._steps([clause.passage for clause in order.clauses if clause.reading.payments], order)

    def _replace(self, kind, passage, pattern, new):
        if found := re.search(pattern, passage.text):
            yield self.edit(kind, [(passage.start + found.start(), passage.start + found.end(), new)], [passage])

    def _words(self, passage):
        for pattern, new in NEGATIONS:
            yield from self._replace("negate", passage, pattern, new)

    def _numbers(self, passage, matches):
        for found in matches:
            place = passage.start + found.start() + len(re.match(r"[\d,]*", found[0])[0]) - 1
            digit = int(self.flat.text[place])
            yield self.edit("number", [(place, place + 1, str(digit + 1 if digit < 9 else 8))], [passage])

    def _steps(self, steps, order):
        extra = "支付律师费" if self.flat.chinese else "the fees of the Collateral Manager"
        label = order.clauses[0].label
        for place in range(1, len(steps) - 1):
            before, step, after = steps[place - 1 : place + 2]
            separator = self.flat.text[before.end : step.start]
            if "^" not in step.text + after.text and not order.is_diversion:
                yield self.edit(
                    "swap", [(step.start, step.end, after.text), (after.start, after.end, step.text)], [step, after]
                )
            yield self.edit("drop", [(before.end, step.end, "")], [before, after])
            yield self.edit(
                "add", [(step.start, step.start, extra + (separator if label or separator else ","))], [step, after]
            )
