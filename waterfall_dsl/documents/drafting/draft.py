"""Puts a draft together, and checks and repairs it until it is a valid deal."""

from collections.abc import Sequence
from pathlib import PurePath

import attrs

from waterfall_dsl.core.diagnostics import Diagnostic, InternalError, Source, refuse
from waterfall_dsl.documents.drafting.repairs import Repairs
from waterfall_dsl.documents.drafting.sheet import Sheet
from waterfall_dsl.documents.reading.lines import Line
from waterfall_dsl.documents.reading.paper import Quote
from waterfall_dsl.documents.reading.reading import Reading
from waterfall_dsl.frontend.reader import read_deal
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.syntax.formatting.formatter import formatted

_PREFACE = (
    "A first draft from {}. Lines that start with `>` quote it. Each hole is a placeholder or a guess, and is marked "
    "as assumed: rely on no figure until you have filled them all. What the reader did not notice has no hole, so read "
    "the document too."
)
# Declarations are grouped by their first words, in this order. The notes come after the first group.
_PARAGRAPHS = (
    ("input", "index"),
    ("group", "order"),
    ("account",),
    ("fee",),
    ("party", "hurdle", "ledger", "facility"),
)
_EACH_APART = ("let", "event")
_MOST_REPAIRS = 40


@attrs.frozen
class Draft:
    """`deal` is the sheet as the checker reads it."""

    reading: Reading
    sheet: Sheet
    deal: Deal

    def as_json(self) -> dict[str, object]:
        waterfalls = []
        for waterfall in self.reading.waterfalls:
            if waterfall.order:
                steps = [
                    {"label": step.label, "read": step.is_read, **_origin(step.quote)} for step in waterfall.order.steps
                ]
                waterfalls.append({"name": waterfall.name, "title": waterfall.title or waterfall.name, "steps": steps})
        holes = [
            {"line": hole.line, "about": hole.about, "reason": hole.reason, **_origin(hole.quote)}
            for hole in self.sheet.holes
        ]
        return {"source": formatted(Source("draft.wf", self.sheet.text)), "waterfalls": waterfalls, "holes": holes}


def _origin(quote: Quote | None) -> dict[str, object]:
    return {"quote": quote and quote.text, "document_line": quote and quote.line, "page": quote and quote.page}


def require_an_order(reading: Reading) -> None:
    if not any(waterfall.order for waterfall in reading.waterfalls):
        hint = (
            "A draft needs a list of payments under a lead such as “按以下顺序分配：” or “in the following order:”. "
            "If the document has one in other words, add them with --vocabulary."
        )
        raise refuse(
            "no-waterfall", "no order of payments was found in the document", reading.paper.body.document.name, hint
        )


def draft(reading: Reading) -> Draft:
    """Whatever the checker rejects is made a hole, until the whole is a valid deal."""
    repairs, has_given_up = Repairs(reading), False
    name = PurePath(reading.paper.body.document.name).name
    scenarios = list(reading.scenarios())
    tried: set[str] = set()
    while True:
        sheet = _sheet(reading, name, [] if has_given_up else scenarios)
        is_new = sheet.text not in tried and len(tried) < _MOST_REPAIRS
        tried.add(sheet.text)
        checked = read_deal(Source("draft.wf", sheet.text))
        errors = [one for one in checked.diagnostics if one.severity == "error"]
        # The checker allows a state with no order and a reserve with no release. In a draft they are gaps.
        gaps = [one for one in checked.diagnostics if one.code in ("no-waterfall", "trapped-cash")]
        if checked.deal and not (is_new and repairs.apply(_at_lines(gaps, sheet))):
            return Draft(reading, sheet, checked.deal)
        if past := next((one for one in errors if one.code == "limit" and "the deal has" in one.message), None):
            hint = "Give the part that is about one deal."
            raise refuse("limit", f"in a draft of this document, {past.message}", name, hint)
        if errors and not (is_new and repairs.apply(_at_lines(errors, sheet))):
            if has_given_up:
                raise InternalError(f"the draft cannot be made valid: {errors[0]}")
            repairs.give_up(f"with it {errors[0].message}")
            has_given_up = True


def _at_lines(faults: Sequence[Diagnostic], sheet: Sheet) -> list[tuple[Diagnostic, Line]]:
    return [(fault, sheet.line_at[fault.line]) for fault in faults if fault.line in sheet.line_at]


def _needed(reading: Reading, lines: Sequence[Line], names: Sequence[str]) -> dict[str, Line]:
    """The declarations that the lines name, each after those that it names itself."""
    found: dict[str, Line] = {}
    seen: set[str] = set()

    def visit(name: str) -> None:
        if name not in seen:
            seen.add(name)
            if declaration := reading.declaration(name):
                for inner in declaration.names_used():
                    visit(inner)
                found[name] = declaration

    for name in [*names, *(name for line in lines for name in line.names_used())]:
        visit(name)
    return found


def _sheet(reading: Reading, document: str, scenarios: Sequence[Line]) -> Sheet:
    waterfalls = [waterfall.block() for waterfall in reading.waterfalls]
    for block in waterfalls:
        if not any(line.code for line in block.body):
            block.body.append(Line(block.about, f"(none) pay {reading.stand_in(block.about)}"))
    calls = [reading.call] if reading.call else []
    declared = _needed(
        reading, [*reading.note_blocks, *waterfalls, *calls], [*reading.pool_accounts, *reading.events_defined()]
    )
    for scenario in scenarios:
        scenario.body = [line for line in scenario.body if not line.code.startswith("set ") or line.about in declared]
        if not scenario.body and not scenario.code.endswith("}"):
            scenario.code += " {}"

    def starting_with(*words: str) -> list[Line]:
        return [line for line in declared.values() if line.code.partition(" ")[0] in words]

    inputs, *others = (starting_with(*words) for words in _PARAGRAPHS)
    apart = [
        *(line for word in _EACH_APART for line in starting_with(word)),
        *calls,
        *waterfalls,
        *reading.unread,
        reading.pool,
        *scenarios,
    ]
    has_pages = len(reading.paper.body.document.printed_numbers) > 1
    return Sheet(
        _PREFACE.format(document),
        [[reading.deal], inputs, reading.note_blocks, *others, *([line] for line in apart)],
        has_pages,
    )
