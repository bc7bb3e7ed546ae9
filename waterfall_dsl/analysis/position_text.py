"""The state of a paused run, in the deal's own names: a `position` block, and a scenario that starts from it."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from fractions import Fraction

from waterfall_dsl.analysis.history import History
from waterfall_dsl.analysis.position_pools import block, pool_block, table
from waterfall_dsl.core.arithmetic import RATE_SCALE
from waterfall_dsl.core.diagnostics import Source
from waterfall_dsl.core.money import show_number
from waterfall_dsl.core.ratings import SCALE
from waterfall_dsl.engine.compile.carried import is_carried
from waterfall_dsl.engine.compile.figures import FINE_SCALE
from waterfall_dsl.engine.plan import SlotKey
from waterfall_dsl.frontend.checks.positions import needed_figures
from waterfall_dsl.model.dependencies import Dependencies, formulas_in
from waterfall_dsl.model.formula import (
    AtDate,
    Declared,
    Formula,
    Input,
    Let,
    Literal,
    Maximum,
    Minimum,
    Previous,
    Type,
    Window,
)
from waterfall_dsl.model.parties import CapPeriod, ResetRule
from waterfall_dsl.model.past import past_at_start
from waterfall_dsl.model.positions import (
    FINE_DECIMALS,
    POSITION_FIGURES,
    grace_limbs,
    grace_name,
    rates_of,
    running_limits,
)
from waterfall_dsl.syntax.formatting.formatter import formatted


def position_text(run: History, state: Mapping[SlotKey, int], carried: set[SlotKey], name: str, stops: bool) -> str:
    """`stops` says that the run's scenario has a `stop after`, which the new one must not trip over."""
    writer, scenario = _Writer(run, state, carried), run.setup.scenario
    collected_to = date.fromordinal(state["pool", "date"])
    lines = [f"collected to {collected_to}", *writer.figures(), *writer.events(), *writer.memories()]
    lines += [*writer.limits(), *writer.since_fees(), *writer.readings(collected_to)]
    for pool in run.deal.pools:
        lines += pool_block(run, pool)
    rests_on = "actual collections"
    if run.last.tick.first_unread_row > run.collections.actual_rows:
        rests_on = "a projection"
    text = [f"# Scenario {scenario.heading.name} on {rests_on}, after the payment of {run.last.tick.cash_date}."]
    text += block(f"position {name} on {run.last.tick.date}", lines)
    if not scenario.heading.span.text:
        # A deal has an empty `base` only as long as it declares no scenario.
        text.append(f"scenario {scenario.heading.name} {{}}")
    text += block(f"scenario {name} extends {scenario.heading.name}", list(_scenario_lines(run, name, stops)))
    return "\n" + formatted(Source("position", "\n".join(text)))


def _scenario_lines(run: History, name: str, stops: bool) -> Iterator[str]:
    setup = run.setup
    yield f"start from {name}"
    for index, shift in setup.scenario.index_shifts.items():
        if setup.scenario.index_shifts_from[index] is None:
            # It would otherwise begin again at the position.
            yield f"index {index} {shift.span.words} from {setup.start}"
    for value, formula in setup.set_by_user.items():
        yield f"set {value} = {formula.span.words}"
    stop_after = setup.deal.scenarios[setup.scenario.heading.name].stop_after
    later = [day for day in setup.deal.terms.payment_dates() if day > run.last.tick.date]
    if stops and stop_after and stop_after < later[0]:
        yield f"stop after {setup.deal.terms.legal_maturity}"


class _Writer:
    def __init__(self, run: History, state: Mapping[SlotKey, int], carried: set[SlotKey]) -> None:
        self.run, self.deal, self.state, self.carried = run, run.deal, state, carried
        self.dependencies = Dependencies(run.deal)
        self.currency = run.deal.terms.currency

    def _get(self, *key: object) -> int:
        return int(self.state.get(key, 0))

    def _show(self, value: int, type_: Type) -> str:
        """With every digit, and no comma, which in a list could be taken for the end of a value."""
        match type_:
            case Type.MONEY:
                return f"{self.currency.major(value):f}"
            case Type.RATE:
                return show_number(Fraction(value * 100, RATE_SCALE), 10).replace(",", "") + "%"
            case Type.NUMBER:
                return show_number(Fraction(value, RATE_SCALE), 12).replace(",", "")
            case Type.DATE:
                return date.fromordinal(value).isoformat()
            case Type.RATING:
                return f'"{SCALE[value]}"'
        return "true" if value else "false"

    def figures(self) -> Iterator[str]:
        """Like figures stand together, with the running totals last."""
        always = self._stated_even_if_zero()
        lines: dict[str, list[str]] = {}
        for kind, figures in POSITION_FIGURES.items():
            for owner in self.deal.of_kind(kind):
                for figure, statable in figures.items():
                    value = self._figure(owner, figure)
                    if statable.of_last_date:
                        is_wanted = is_carried(owner, figure, self.carried)
                    else:
                        is_wanted = bool(value) or (owner, figure) in always
                    if value is not None and is_wanted:
                        shown = self._show_figure(value, statable.type, statable.is_fine)
                        lines.setdefault(figure, []).append(f"{owner}.{figure} = {shown}")
        for figure in sorted(lines, key=lambda figure: figure.startswith("cumulative_")):
            yield from lines[figure]

    def _show_figure(self, value: int, type_: Type, is_fine: bool = False) -> str:
        if is_fine and value % FINE_SCALE:
            return show_number(
                Fraction(value, self.currency.scale * FINE_SCALE), self.currency.decimals + FINE_DECIMALS
            )
        if is_fine:
            return self.currency.show(value // FINE_SCALE)
        return self.currency.show(value) if type_ is Type.MONEY else self._show(value, type_)

    def _stated_even_if_zero(self) -> set[tuple[str, str]]:
        """What the checker asks for, and what a run would otherwise have to guess."""
        deal = self.deal
        always = {*needed_figures(deal), *rates_of(deal)}
        always |= {(name, "balance") for name in deal.notes if self.run.setup.money(deal.notes[name].balance)}
        always |= {(name, "written_down") for name in deal.notes_written_up()}
        always |= {(name, "balance_days") for name, one in deal.accounts.items() if one.earns and one.earns.credited}
        always |= {(name, "carry") for name, note in deal.notes.items() if note.carry_cap}
        for name, pool in self.run.collections.pools.items():
            if "defaults" not in pool.absent:
                always.add((name, "cumulative_defaults"))
            if deal.buys_loans_for(name):
                always.add((name, "cumulative_purchases"))
            if (name, "serious_delinquency") in self.carried:
                always.add((name, "serious_delinquency"))
        return always

    def _figure(self, owner: str, figure: str) -> int | None:
        """In the units in which a position's figures are read. None if there is nothing to state."""
        deal = self.deal
        if figure in ("rate", "pay_rate", "receive_rate"):
            return self._rate(owner, figure)
        if figure == "period":
            return self._get(owner, figure) * RATE_SCALE
        if figure == "balance_days":
            return self._get(owner, figure) * FINE_SCALE
        if figure == "due" and owner in deal.hurdles:
            return self._get(owner, "due_exactly")
        if owner in deal.pools and figure in past_at_start(self.run.setup, owner).unknown_totals:
            # The run has counted it only from its own position, so to state it would pass a part off as the whole.
            return None
        if figure == "used" and deal.caps[owner].period is CapPeriod.PER_DATE:
            return None
        if figure == "original_balance":
            pool, stated = self.run.collections.pools[owner], self.run.setup.original_balance(owner)
            if deal.pools[owner].balance or (stated is None and (self.run.setup.position or "balance" in pool.absent)):
                return None
            return pool.starting_balance if stated is None else int(stated * self.currency.scale)
        return self._get(owner, figure)

    def _rate(self, owner: str, figure: str) -> int | None:
        """Before any shift by the scenario, since the new scenario shifts it too."""
        found = self.run.setup.rates().get((owner, figure))
        if found is None:
            return None
        holder, terms = found
        if owner in self.run.setup.scenario.flat_coupons:
            return None  # the new scenario sets it too
        rate = self._get(holder, "rate") - self._get(holder, "rate_shift")
        if terms.reset is ResetRule.AT_PERIOD_END:
            return rate if (holder, "rate") in self.carried else None
        is_plain = all(isinstance(part, Literal | Minimum | Maximum | Let) for part in terms.formula.walk())
        # An earlier position may have stated another rate, which runs until the next reset.
        goes_without_saying = is_plain and rate == self.run.setup.units(terms.formula)
        return None if goes_without_saying else rate

    def events(self) -> Iterator[str]:
        events = self.deal.events
        if tripped := [name for name in events if self._get(name, "tripped")]:
            yield f"tripped {', '.join(tripped)}"
        if available := [name for name in events if events[name].sale and self._get(name, "available")]:
            yield f"available calls {', '.join(available)}"
        for name, event in events.items():
            for label, limb in grace_limbs(event).items():
                ends = self._get("grace ends", name, limb)
                yield f"{grace_name(name, label)} {f'until {date.fromordinal(ends)}' if ends else 'not running'}"

    def memories(self) -> Iterator[str]:
        parts = self.dependencies.everything
        previous = {part: f"({part.inner.span.words})" for part in self.dependencies.limbs_beside_grace}
        previous |= {part: part.inner.span.words for part in parts if isinstance(part, Previous)}
        for part, words in previous.items():
            yield f"previous {words} = {self._show_figure(self._get('remembered', part), part.type)}"
        # Windows of different lengths over one formula hold the same samples, so the longest stands for all.
        windows = sorted((part for part in parts if isinstance(part, Window)), key=lambda window: window.periods)
        for formula, window in {window.inner: window for window in windows}.items():
            newest_first = [self._get("sample", window, age) for age in range(self._get("samples", window))]
            if newest_first:
                values = [self._show(value, formula.type) for value in reversed(newest_first)]
                yield from table(f"recent values of {formula.span.words} =", values)

    def limits(self) -> Iterator[str]:
        for name, waterfall in self.deal.waterfalls.items():
            for clause, limits in running_limits(waterfall).items():
                used = [self._get("limit used", name, index, place) for index, place, _ in limits]
                yield f"used by {name}({clause}) = {', '.join(self._show(amount, Type.MONEY) for amount in used)}"

    def since_fees(self) -> Iterator[str]:
        for fee in self.deal.fees:
            for pool, figure in self.dependencies.read_on_own_dates(fee):
                amount = self._get("as last seen", fee, pool, figure)
                if figure != "opening_balance":
                    amount = self._get(pool, f"cumulative_{figure}") - amount
                yield f"since last {fee}: {pool}.{figure} = {self.currency.show(amount)}"

    def readings(self, collected_to: date) -> Iterator[str]:
        setup = self.run.setup
        for name, readings in setup.readings.items():
            days = sorted(day for day in readings if day <= collected_to)
            if not days:
                continue
            first_needed = max((day for day in days if day <= self._earliest_read(name)), default=days[0])
            type_ = self.deal.values[name].formula.type if name in self.deal.values else Type.CONDITION
            entries, last = [], None
            for day in days[days.index(first_needed) :]:
                # The last date says how far the readings go, even if nothing changed on it.
                if readings[day] != last or day == days[-1]:
                    entries.append(f"{day}: {self._show(int(readings[day] * setup.scale(type_)), type_)}")
                last = readings[day]
            yield from table(f"reported {'values' if name in self.deal.values else 'declarations'} of {name}", entries)

    def _earliest_read(self, name: str) -> date:
        """The first day for which any later date may look the value up."""
        deal, today = self.deal, self.run.last.tick.date
        fixed = [*formulas_in((deal.pools, deal.positions, deal.values, self.run.setup.scenario))]
        fixed += formulas_in([(note.balance, note.targets) for note in deal.notes.values()])
        looked_up = [part for part in self.dependencies.everything if isinstance(part, AtDate)]
        pools = [*deal.pools.values(), *(pool for one in deal.positions.values() for pool in one.pools.values())]
        floating = [one for pool in pools for one in pool.floating_terms]
        floating += [pool.new_loans.floating for pool in pools if pool.new_loans and pool.new_loans.floating]
        floats = any(one.index == name for one in floating)
        averaged = [terms.formula for _, terms in rates_of(deal).values() if terms.overnight]
        if floats or any(_reads(formula, name) for formula in (*fixed, *looked_up, *averaged)):
            return date.min
        # A date that rolls back, or a period's first day, may come a little before the position's.
        earliest = min(today, self.run.last.tick.cash_date) - timedelta(1)
        lags = [terms.observed_before for _, terms in rates_of(deal).values() if _reads(terms.formula, name)]
        return min([earliest, *(deal.terms.shift(earliest, -lag) for lag in lags if lag)])


def _reads(formula: Formula, name: str) -> bool:
    return any(isinstance(part, Input | Declared) and part.name == name for part in formula.walk())
