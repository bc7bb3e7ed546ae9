"""Puts a draft together, and checks and repairs it until it is a valid deal."""

from pathlib import PurePath

import attrs

from waterfall_dsl.core.diagnostics import Diagnostic, InternalError, Source, refuse
from waterfall_dsl.documents.contents import Contents
from waterfall_dsl.documents.drafting.cast import Cast
from waterfall_dsl.documents.drafting.events import Events
from waterfall_dsl.documents.drafting.notes import Notes
from waterfall_dsl.documents.drafting.outline import Outline, Outliner
from waterfall_dsl.documents.drafting.repairs import Repairs
from waterfall_dsl.documents.drafting.restatements import Restatements
from waterfall_dsl.documents.drafting.sheet import Entry, Hole, Sheet
from waterfall_dsl.documents.drafting.spelling import place
from waterfall_dsl.documents.drafting.steps import StepWriter
from waterfall_dsl.documents.drafting.terms import Terms
from waterfall_dsl.documents.flat import Passage
from waterfall_dsl.documents.vocabulary import Vocabulary
from waterfall_dsl.frontend.reader import read_deal
from waterfall_dsl.syntax.formatting.formatter import formatted

_PREFACE = (
    "A first draft from {}. Lines that start with `>` quote it. Each hole is a placeholder or a guess, and is marked "
    "as assumed: rely on no figure until you have filled them all. What the reader did not notice has no hole, so read "
    "the document too."
)
_PARAGRAPHS = (("account",), ("fee",), ("party", "hurdle", "ledger", "input"), ("facility",))


@attrs.frozen
class Draft:
    """`waterfalls` are the document's own orders, without those that were added to make a valid deal."""

    source: str
    waterfalls: list[Outline]
    holes: list[Hole]

    def as_json(self) -> dict[str, object]:
        waterfalls = [
            {
                "name": one.name,
                "title": one.title or one.name,
                "steps": [
                    {"label": step.label, "read": step.is_read, **_origin(step.clause.passage)} for step in one.steps
                ],
            }
            for one in self.waterfalls
        ]
        holes = [{"line": h.line, "about": h.about, "reason": h.reason, **_origin(h.passage)} for h in self.holes]
        return {"source": self.source, "waterfalls": waterfalls, "holes": holes}


def _origin(passage: Passage | None) -> dict[str, object]:
    return {"quote": passage and passage.quote, "document_line": passage and passage.line}


def draft(document: Source, vocabulary: Vocabulary) -> Draft:
    contents = Contents(document, vocabulary)
    if not contents.orders:
        hint = (
            "A draft needs a list of payments under a lead such as “按以下顺序分配：” or “in the following order:”. "
            "If the document has one in other words, add them with --vocabulary."
        )
        message = "no order of payments was found in the document"
        if contents.missed_orders:
            message = f"the order of payments announced at {place(contents.missed_orders[0])} could not be followed"
        raise refuse("no-waterfall", message, document.name, hint)
    return _Drafter(contents, PurePath(document.name)).checked()


class _Drafter:
    def __init__(self, contents: Contents, document: PurePath) -> None:
        self.document = document
        self.notes = Notes(contents)
        self.cast = Cast(contents, self.notes)
        events, terms = Events(contents, self.cast), Terms(contents)
        outliner = Outliner(Restatements(self.notes).merge(contents.orders), self.cast, events)
        self.outlines = outliner.outlines()
        for outline in self.outlines:
            for step in outline.steps:
                StepWriter(step, outline, self.outlines, self.cast, events).write()
            if not any(entry.code for entry in outline.entry.body):
                code = f"(none) pay {self.cast.stand_in(outline.name, outline.name)}"
                outline.entry.body.append(Entry(outline.name, code, holes=["no clause of this order pays anybody"]))
        events.add_call(outliner.pool_accounts[-1])
        self.repairs = Repairs(self.outlines, self.cast, outliner.pool_accounts)
        hole = "this announces an order of payments that the reader could not follow; write its waterfall by hand"
        self.missed = [Entry("an order", "", one, [hole], one.quote) for one in contents.missed_orders]
        self.deal, self.pool = terms.block(document.stem), terms.pool()
        if self.missed:
            self.deal.doubt("the deal lacks an order of payments, which is quoted after its waterfalls")
        self.note_blocks = [self.notes.block(name, self.repairs.pays(name, "interest")) for name in self.notes.names]

    def checked(self) -> Draft:
        """Each repair uses something up, so this ends."""
        has_given_up = False
        while True:
            sheet = self._sheet()
            reading = read_deal(Source("draft.wf", sheet.text))
            errors = [one for one in reading.diagnostics if one.severity == "error"]
            # The checker allows a state with no order and a reserve with no release. In a draft they are gaps.
            gaps = [one for one in reading.diagnostics if one.code in ("no-waterfall", "trapped-cash")]
            if not errors and not self.repairs.apply(_at_entries(gaps, sheet)):
                text = formatted(Source("draft.wf", sheet.text))
                return Draft(text, [one for one in self.outlines if one.telling], sheet.holes)
            if past := next((one for one in errors if one.code == "limit" and "the deal has" in one.message), None):
                hint = "Draft from the part that is about one deal."
                raise refuse("limit", f"in a draft of this document, {past.message}", self.document.name, hint)
            if errors and not self.repairs.apply(_at_entries(errors, sheet)):
                if has_given_up:
                    raise InternalError(f"the draft cannot be made valid: {errors[0]}")
                self.repairs.give_up_steps(f"with it {errors[0].message}")
                has_given_up = True

    def _sheet(self) -> Sheet:
        cast, waterfalls = self.cast, [outline.block() for outline in self.outlines]
        events = [cast.entries[name] for name, kind in cast.kinds.items() if kind in ("event", "call")]
        used = {word for entry in (*waterfalls, *events) for word in entry.words()} | set(self.repairs.pool_accounts)
        declared = [
            [entry for name, entry in cast.entries.items() if cast.kinds[name] in kinds and name in used]
            for kinds in _PARAGRAPHS
        ]
        return Sheet(
            _PREFACE.format(self.document.name),
            [
                [self.deal],
                [*self.note_blocks, *(group for name, group in self.notes.groups.items() if name in used)],
                *declared,
                *([entry] for entry in (*events, *waterfalls, *self.missed)),
                [self.pool],
            ],
        )


def _at_entries(faults: list[Diagnostic], sheet: Sheet) -> list[tuple[Diagnostic, Entry]]:
    return [(fault, sheet.entry_at[fault.line]) for fault in faults if fault.line in sheet.entry_at]
