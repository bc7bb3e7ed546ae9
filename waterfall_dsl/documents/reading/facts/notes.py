"""The deal's notes: which there are, and the block of each."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from waterfall_dsl.documents.reading.declarations import Declarations
from waterfall_dsl.documents.reading.facts.class_terms import (
    COUPON,
    EXPECTED,
    FINAL,
    MARGIN,
    SHARE,
    SIZE,
    TOTAL,
    ClassTerms,
)
from waterfall_dsl.documents.reading.facts.dates import Dates
from waterfall_dsl.documents.reading.facts.interest import Interest
from waterfall_dsl.documents.reading.facts.statements import ONLY_SUPPOSED, Statement, also_said, commonest, stated
from waterfall_dsl.documents.reading.facts.variants import Variant
from waterfall_dsl.documents.reading.lines import Aspect, Gap, Hole, Line, Rival, heading, placeholder
from waterfall_dsl.documents.reading.words import figures
from waterfall_dsl.documents.reading.words.classes import JUNIOR, MEZZANINE, SENIOR, Roster, is_part_of

_RANKS = {SENIOR: "", MEZZANINE: "Y", JUNIOR: "Z" * 3}


def roster_of(terms: ClassTerms, in_orders: Iterable[str]) -> Roster:
    """Those that have a size, and any others that an order pays. A class is a group if its parts have sizes."""
    sized = [name for term, name in (*terms.said, *terms.supposed) if term == SIZE and name != TOTAL]
    # A tranche may have no size of its own, and stand in no order.
    tranches = [
        name
        for name in terms.titles
        if name[-1].isalpha() and any(name[:-1] == one[:-1] and one[-2:-1].isdigit() for one in sized)
    ]
    mentioned = [*in_orders, *tranches]
    names = {name.upper(): name for name in reversed([*sized, *mentioned])}
    notes = [
        name
        for name in names.values()
        if name in sized or not any(is_part_of(name, one) or name.upper() == one.upper() for one in sized)
    ]
    lettered = [name for name in notes if name not in _RANKS]
    notes = [
        name
        for name in notes
        if not any(is_part_of(part, name) for part in notes) and not (name == SENIOR and lettered)
    ]
    notes.sort(key=lambda name: _RANKS.get(name, name.upper()))
    titles = {name: terms.titles.get(name, "") for name in [*terms.titles, *mentioned]}
    return Roster(notes or [SENIOR], titles)


class Notes:
    """`sizes` are those of the issue, in the order in which the document's tables take them."""

    def __init__(self, terms: ClassTerms, declarations: Declarations, variants: Sequence[Variant]) -> None:
        self.terms, self.declarations, self.sizes, self.variants = terms, declarations, terms.sizes, variants
        self.roster = declarations.roster

    def _statements(self, term: str, note: str, is_supposed: bool = False) -> list[Statement[Any]]:
        """What is said of a class holds for its tranches, except its size."""
        said = self.terms.supposed if is_supposed else self.terms.said
        own = [
            one
            for (kind, name), found in said.items()
            if kind == term and name.upper() == note.upper()
            for one in found
        ]
        wholes = [
            one for (kind, name), found in said.items() if kind == term and is_part_of(note, name) for one in found
        ]
        if (
            term == SIZE
            and not is_supposed
            and note[-1].isalpha()
            and len(tranches := self.roster.members(note[:-1] or note)) > 1
        ):
            # One figure may stand across the rows of a class's tranches.
            supposed = [one for tranche in tranches for one in self._statements(SIZE, tranche, True)]
            totals = {sum(one.value for one in supposed if one.size == size) for size in (None, *self.sizes)}
            own = [one for one in own if one.value not in totals]
        if term == SIZE and not is_supposed:
            # A cover may give a class several sizes, and leave it to the tables to say which issue each is for.
            issues = {one.value: one.size for one in reversed(self._statements(SIZE, note, True))}
            own = [one._replace(size=one.size or issues.get(one.value)) for one in own]
        return own or (wholes if term in (FINAL, EXPECTED) else [])

    def _for_size(self, statements: Sequence[Statement[Any]], place: int) -> list[Statement[Any]]:
        """One that names no size of issue is about the first."""
        size = self.sizes[place] if place < len(self.sizes) else None
        own = [one for one in statements if one.size == size]
        return own or [one for one in statements if one.size is None and place == 0]

    def _money(self, amount: Decimal) -> str:
        return figures.written_money(amount, self.declarations.is_chinese)

    def balance(self, note: str, place: int = 0) -> Decimal | None:
        said = self._for_size(self._statements(SIZE, note), place) or self._for_size(
            self._statements(SIZE, note, True), place
        )
        chosen = commonest(said)
        return chosen.value if chosen else None

    def _size(self, note: str, code: str) -> Line:
        about = f"size of {note}"
        line = stated(about, self._for_size(self._statements(SIZE, note), 0), lambda size: code + self._money(size))
        if line is None and (
            line := stated(
                about, self._for_size(self._statements(SIZE, note, True), 0), lambda size: code + self._money(size)
            )
        ):
            line.add(ONLY_SUPPOSED)
        line = line or placeholder(about, f"{code}1")
        tranches = self.roster.members(note[:-1]) if note[-2:-1].isdigit() else ()
        if self.balance(note) and not all(map(self.balance, tranches)):
            line.add(Hole(Gap.GUESSED, "this may be the size of its whole class, since another tranche has none"))
        self._check_share(note, line)
        return line

    def _check_share(self, note: str, line: Line) -> None:
        """Shares and totals are printed rounded, and may be out by that much."""
        sizes = [self.balance(one) for one in self.roster.notes]
        total, own = sum(filter(None, sizes), Decimal(0)), self.balance(note)
        if None in sizes or own is None or self.sizes:
            return
        for share in self._statements(SHARE, note):
            if abs(own / total - share.value) > Decimal("0.00011"):
                line.rivals.append(Rival(f"{figures.written_rate(share.value)} of the notes", share.quote))
        for printed in (
            self._statements(SIZE, TOTAL) if note == self.roster.notes[-1] and self.declarations.is_chinese else ()
        ):
            if abs(printed.value - total) > 50 * len(sizes) and printed.value > total / 2:
                line.rivals.append(Rival(f"{self._money(printed.value)} for all the notes", printed.quote))
        for rival in line.rivals:
            line.add(also_said(rival.quote))

    def _balance_line(self, note: str) -> Line:
        if len(self.sizes) < 2 and not any(note in variant.sizes for variant in self.variants):
            return self._size(note, "balance ")
        name = self.declarations.unused(f"{note}_size")
        declared = self.declarations.lines[name] = self._size(note, f"input {name}: money = ")
        for case, variant in enumerate(self.variants):
            if note in variant.sizes:
                self.declarations.case_settings.setdefault(case, {})[name] = self._money(variant.sizes[note].value)
        for place, size in enumerate(self.sizes[1:], start=1):
            if (other := self.balance(note, place)) is None:
                declared.add(Hole(Gap.GUESSED, f"its size in an issue of {self._money(size)} was not found"))
            else:
                self.declarations.settings.setdefault(size, {})[name] = self._money(other)
        return Line(f"size of {note}", f"balance {name}", declared.quote)

    def supposed_coupon(self, note: str, place: int = 0) -> Statement[Decimal] | None:
        if place < len(self.variants) and note in self.variants[place].coupons:
            return self.variants[place].coupons[note]
        supposed = self._statements(COUPON, note, True)
        supposed = supposed if self.sizes else [one._replace(size=None) for one in supposed]
        return commonest(self._for_size(supposed, place) or self._for_size(supposed, 0))

    def _coupon(self, note: str, interest: Interest) -> Line:
        about, supposed = f"coupon of {note}", self.supposed_coupon(note)
        line = stated(about, self._statements(COUPON, note), lambda rate: f"coupon {figures.written_rate(rate)}")
        line = line or self._junior_yield(note) or self._floating(note, interest, supposed)
        if line is None and supposed:
            line = Line(about, f"coupon {figures.written_rate(supposed.value)}", supposed.quote, [ONLY_SUPPOSED])
        line = line or placeholder(about, "coupon 0%")
        if (
            len({one.value for one in self._for_size(self._statements(COUPON, note, True), 0)}) > 1
            and not self.variants
        ):
            line.add(Hole(Gap.UNREAD, "the tables suppose more than one rate for it, and only the first was taken"))
        options, holes = interest.own_day_count(note)
        line.code += options
        line.holes += holes
        return line

    def _junior_yield(self, note: str) -> Line | None:
        lapsing = self.declarations.said.get((note, "lapses"), [])
        said = [
            Statement(one.value.whole, one.quote)
            for one in [*lapsing, *self.declarations.said.get((note, "yield"), [])]
            if one.quote
        ]
        line = stated(f"coupon of {note}", said, lambda rate: f"coupon {rate} non-cumulative")
        if line and not lapsing:
            line.add(Hole(Gap.UNSTATED, "whether what is unpaid is owed later was not found", Aspect.SHARING))
        return line

    def _floating(self, note: str, interest: Interest, supposed: Statement[Decimal] | None) -> Line | None:
        floating = interest.floating.get(note)
        if floating is None:
            return None
        listed = commonest(self._statements(MARGIN, note))
        margin = floating.margin if floating.margin is not None else listed.value if listed else None
        if not floating.index_name.startswith(("lpr", "pboc")):
            level = figures.written_rate(supposed.value - (margin or 0)) if supposed else "0%"
            self.declarations.lines.setdefault(
                floating.index_name,
                placeholder(
                    floating.index_name,
                    f"index {floating.index_name} = {level}",
                    "give the index, or a file of its fixings",
                ),
            )
        line = Line(
            f"coupon of {note}",
            f"coupon {floating.index_name} + {figures.written_rate(margin or Decimal(0))}",
            floating.quote,
        )
        reason = (
            "its margin, its resets and any floor were not read"
            if margin is None
            else "its resets and any floor were not read"
        )
        line.add(Hole(Gap.UNSTATED, reason, Aspect.WHOLE if margin is None else Aspect.LIMIT))
        return line

    def block(self, note: str, earns_interest: bool, interest: Interest, dates: Dates) -> Line:
        terms = [self._balance_line(note)]
        if earns_interest:
            terms.append(self._coupon(note, interest))
            if interest.arrears_earn:
                terms.append(Line(f"interest on the arrears of {note}", "arrears earn coupon", interest.arrears_earn))
        finals = [one._replace(value=dates.scheduled(one.value)) for one in self._statements(FINAL, note)]
        terms += filter(
            None,
            [self._expected(note, dates), stated(f"final date of {note}", finals, lambda day: f"final maturity {day}")],
        )
        holes = [] if self.roster.titles else [Hole(Gap.UNSTATED, "no note was found, and a deal must have one")]
        return Line(note, heading("note", note, self.roster.titles.get(note, "")), holes=holes, body=terms)

    def _expected(self, note: str, dates: Dates) -> Line | None:
        statements = self._statements(EXPECTED, note)
        at_speeds = [one for one in statements if one.value.prepay is not None]
        if not at_speeds:
            return stated(
                f"expected maturity of {note}", statements, lambda one: f"expected {dates.scheduled(one.day)}"
            )
        by_speed = {one.value.prepay: one.value.day for one in reversed(at_speeds)}
        entries = [
            f"{day} at prepay {figures.written_rate(prepay)}" for prepay, day in sorted(by_speed.items(), reverse=True)
        ]
        return Line(f"expected maturity of {note}", f"expected {', '.join(entries)}", at_speeds[0].quote)
