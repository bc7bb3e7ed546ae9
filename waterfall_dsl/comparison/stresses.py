"""The small scenarios that a search tries, whatever it is looking for.

A stress is written in the right-hand deal's names, and in the left's for what only the left has. Each deal takes the
lines about the things that it has.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from waterfall_dsl.core.dates import add_months
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.formula import Type
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.proof.first_dates import Row


class Line(NamedTuple):
    """`text` has `{}` for the `name` of the thing of that `kind`, if the line is about one."""

    text: str
    kind: str = ""
    name: str = ""


class Stress(NamedTuple):
    """With `rows`, it runs on that table of collections. It `extends` that scenario, in place of the usual one."""

    family: str
    lines: tuple[Line, ...]
    rows: tuple[Row, ...] = ()
    extends: str = ""

    def plus(self, other: "Stress") -> "Stress":
        """Of two lines that set the same thing, this one's is kept."""
        own = set(map(_subject, self.lines))
        return Stress("combinations", (*self.lines, *(line for line in other.lines if _subject(line) not in own)))

    def written_for(self, deal: Deal, names: Mapping[tuple[str, str], str]) -> list[str]:
        """`names` are the deal's own, by kind and the name that the stress uses."""
        written = []
        for text, kind, name in self.lines:
            name = names.get((kind, name), name)
            if not kind or name in names_of(deal, kind):
                written.append(text.replace("{}", name))
        return written


def _subject(line: Line) -> tuple[str, str]:
    return line.text.split()[0], line.name


def names_of(deal: Deal, kind: str) -> list[str]:
    return sorted(deal.declared) if kind == "declared" else deal.of_kind(kind)


def about_the_pool(family: str, *lines: str) -> Stress:
    return Stress(family, tuple(map(Line, lines)))


def _about(family: str, text: str, kind: str, *names: str) -> Stress:
    return Stress(family, tuple(Line(text, kind, name) for name in names))


class Stresses:
    """`deals` have the same names for the same things. `setup` is that of the scenario which the stresses extend."""

    def __init__(self, deals: Sequence[Deal], setup: Setup, projected: bool) -> None:
        self.deals, self.setup = deals, setup
        pools = [setup.pool(name) for name in setup.deal.pools] if projected else []
        self.has_loans = any(not pool.recoveries for pool in pools)
        self.has_recovery_table = any(pool.recoveries for pool in pools)

    def _names(self, kind: str) -> list[str]:
        """Those that not every deal has come first."""
        names = dict.fromkeys(name for deal in self.deals for name in names_of(deal, kind))
        return sorted(names, key=lambda name: self._is_in_all(kind, name))

    def _is_in_all(self, kind: str, name: str) -> bool:
        return all(name in names_of(deal, kind) for deal in self.deals)

    def own_scenarios(self) -> Iterator[Stress]:
        """Their author chose them to reach the deal's rarer steps."""
        for name, scenario in self.setup.deal.scenarios.items() if self.has_loans or self.has_recovery_table else ():
            if name != self.setup.scenario.heading.name and not scenario.position:
                yield Stress("the deal's scenarios", (), extends=name)

    def switches(self) -> Iterator[Stress]:
        """Things from outside that can change which steps run."""
        for name in self._names("declared"):
            yield _about("declared events", f"declare {{}} on {self.setup.start}", "declared", name)
        for name in self._names("call"):
            yield _about("calls", "exercise {}", "call", name)
        for name in self._names("input"):
            for value in self._values_to_try(name):
                yield _about("inputs", f"set {{}} = {value}", "input", name)

    def _values_to_try(self, name: str) -> list[str]:
        deal = self.setup.deal
        type_ = next(one.values[name].formula.type for one in self.deals if name in one.values)
        if type_ is Type.RATING:
            return ['"A"', '"D"']
        if type_ is Type.CONDITION:
            return ["true", "false"]
        # An amount that is set in one deal alone would make a difference of itself.
        if type_ is Type.MONEY and self._is_in_all("input", name):
            all_notes = sum(self.setup.money(note.balance) for note in deal.notes.values()) // deal.terms.currency.scale
            return [str(all_notes // 5000 + 1), str(all_notes // 200 + 1)]
        return []

    def in_mid_life(self, switch: Stress) -> Iterator[Stress]:
        """A declared event that comes once the deal has run for a while, and one that goes away again."""
        (line,) = switch.lines
        if line.kind == "declared":
            for first, last in ((4, None), (14, None), (2, 4)):
                days = f"on {add_months(self.setup.start, first)}"
                days += f" until {add_months(self.setup.start, last)}" if last else ""
                yield _about("declared events", f"declare {{}} {days}", "declared", line.name)

    def pressures(self) -> Iterator[Stress]:
        """Things that can leave the deal short of cash, mildest first."""
        if self.has_loans:
            yield from _stresses_of_loans()
        if self.has_recovery_table:
            yield from _stresses_of_recoveries()
        for shift in ("+300bp", "+3000bp"):
            yield from self._coupon_shift(shift)
        for name in self._indexes():
            for shift in ("+500bp", "-500bp"):
                yield _about("rate shifts", f"index {{}} {shift}", "index", name)

    def passing_troubles(self) -> Iterator[Stress]:
        """Spikes that cure, and indexes that move, for what depends on the path and not on the level."""
        if self.has_loans:
            for share in ("0.5%", "1.4%", "1.9%", "5%"):
                timing, recovery = "default timing by month (100%)", "recovery 50% after 6 months"
                yield about_the_pool("spikes", f"defaults {share} in total", timing, recovery)
            for share in ("4%", "12%"):
                yield about_the_pool("spikes", f"delinquency by month (0%, 4: {share}, 5: 0%)")
            yield about_the_pool("spikes", "delinquency by month (100%, 3: 0%) for 3 months")
        rising = ", ".join(f"{month * 5}bp" for month in range(26))
        for name in self._indexes():
            yield _about("rate shifts", f"index {{}} +by month ({rising})", "index", name)

    def reliefs(self) -> Iterator[Stress]:
        """More to spare, for where two deals' events differ and there is no cash that could show it."""
        reliefs = list(self._coupon_shift("-200bp"))
        if self.has_loans:
            reliefs.append(about_the_pool("pool stresses", "prepay 0% a year", "recovery 90% after 1 month"))
        yield from reliefs
        if len(reliefs) > 1:
            yield reliefs[0].plus(reliefs[1])

    def _coupon_shift(self, shift: str) -> Iterator[Stress]:
        """Of all the notes together that have a coupon in every deal."""
        notes = [name for name in self._names("note") if self._is_in_all("note", name)]
        if with_coupons := [name for name in notes if all(deal.notes[name].coupon for deal in self.deals)]:
            yield _about("rate shifts", f"coupon {{}} {shift}", "note", *with_coupons)

    def _indexes(self) -> list[str]:
        """Every deal has the built-in ones, so only those that some deal mentions are tried."""
        return [name for name in self._names("index") if any(name in deal.source.text for deal in self.deals)]


def _stresses_of_loans() -> Iterator[Stress]:
    family = "pool stresses"
    for share in (2, 4, 8, 15, 30, 60):
        yield about_the_pool(family, f"defaults {share}% in total", "default timing (60%, 40%)", "recovery 0%")
    for speed in (0, 40):
        yield about_the_pool(family, f"prepay {speed}% a year")
    for speed in (1, 3):
        yield about_the_pool(family, f"defaults {speed}% a year")
    yield about_the_pool(family, "delinquency 5%")
    for share, months in ((70, 12), (95, 6), (100, 3)):
        yield about_the_pool(family, f"delinquency {share}% for {months} months")


def _stresses_of_recoveries() -> Iterator[Stress]:
    yield about_the_pool("pool stresses", "recoveries up 50%")
    for share in (30, 60, 95):
        yield about_the_pool("pool stresses", f"recoveries down {share}%")
    for months in (3, 9, 18):
        yield about_the_pool("pool stresses", f"recoveries delayed {months} months")
