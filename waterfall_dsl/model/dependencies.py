"""What each formula reads, and so the order in which a date's figures are worked out.

A formula reads more than it names. `reserve.shortfall` is not stored: it is worked out from the account's target each
time, so it also reads whatever the target reads. `Dependencies.reads` follows such definitions, and most questions
here are put to the parts that it gives. It stops at `previous` and `after`, whose values come from another moment of
the run. That is why `previous` breaks a circle.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache, cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Protocol

import attrs

from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.figures import OF_TARGET, PAID_TODAY, POOL_FLOWS, POOL_SUMS
from waterfall_dsl.model.formula import (
    UNNAMED_TRIAL,
    AfterTrial,
    Figure,
    Formula,
    MostSenior,
    Previous,
    RecurringLet,
    StepAmount,
    Tripped,
    Window,
    is_formula,
    of_kind,
    previous,
)
from waterfall_dsl.model.parties import FeeTiming, Heading
from waterfall_dsl.model.waterfalls import (
    Event,
    EventTiming,
    Item,
    Limb,
    Step,
    StepRange,
    Trial,
    step_payees,
)

# Figures that change when interest and fees accrue.
ACCRUED = frozenset(
    {"rate", "interest_due", "interest_accrued", "current_interest", "arrears_interest", "next_interest"}
    | {"due", "received", "accreted", "carry"}
)
# Figures that tell of one payment date, and cannot be had from balances and running totals.
_OF_ONE_DATE = frozenset(
    {*PAID_TODAY, *POOL_FLOWS, *POOL_SUMS, "opening_balance", "interest_accrued", "accreted", "received"}
    | {"serious_delinquency", "serious_delinquency_rate", "opening_value"}
)


# The figure that a step works out in order to pay each of these.
_FIGURE_OWED = {Item.FILL: "shortfall", Item.FEE: "due"}


class _Declaration(Protocol):
    @property
    def heading(self) -> Heading: ...


def formulas_in(thing: object) -> Iterator[Formula]:
    """Every formula that a declaration, or a collection of them, holds."""
    if is_formula(thing):
        yield thing
    elif isinstance(thing, Mapping):
        yield from formulas_in(tuple(thing.values()))
    elif isinstance(thing, tuple | list):
        for part in thing:
            yield from formulas_in(part)
    else:
        kind: type = type(thing)
        for name in _fields_with_meaning(kind):
            yield from formulas_in(getattr(thing, name))


@cache
def _fields_with_meaning(kind: type) -> tuple[str, ...]:
    if not attrs.has(kind) or kind is Heading:
        return ()
    return tuple(field.name for field in attrs.fields(kind) if field.eq)


def _sorted(graph: Mapping[str, Iterable[str]], declarations: Mapping[str, _Declaration]) -> list[str]:
    """Each name after those that it needs. Ties go by name, so the order of declarations never matters."""
    try:
        return list(TopologicalSorter({name: sorted(graph[name]) for name in sorted(graph)}).static_order())
    except CycleError as cycle:
        names: list[str] = cycle.args[1][::-1]
        others = [(declarations[name].heading.name_span, "part of the circle") for name in names[1:-1]]
        hint = "Break the circle; `previous` reads a figure as it stood after the last payment date."
        message = f"`{names[0]}` is defined by itself: {' -> '.join(names)}"
        raise refuse("circular", message, declarations[names[0]].heading.name_span, hint, others) from None


class Dependencies:
    def __init__(self, deal: Deal) -> None:
        self.deal = deal
        self._at_step: dict[str, bool] = {}

    def figures(self, part: Formula) -> list[tuple[str, str]]:
        """The owner and attribute that this part names. A group's figure is that of each member."""
        if not isinstance(part, Figure | MostSenior):
            return []
        return [(member, part.attribute) for member in self.deal.members(part.owner)]

    def _definition(self, owner: str, attribute: str) -> list[Formula]:
        """The formulas behind a figure that is worked out afresh each time that it is read."""
        deal = self.deal
        if owner in deal.tests:
            test = deal.tests[owner]
            read = "current_interest" if test.over_interest else "balance"
            return [test.numerator, test.minimum, *(Figure(note, read) for note in test.notes)]
        if owner in deal.accounts and attribute in OF_TARGET:
            return list(formulas_in(deal.accounts[owner].target))
        if owner in deal.facilities and attribute == "available":
            return list(formulas_in((deal.facilities[owner].limit, deal.facilities[owner].available)))
        if owner in deal.caps and attribute == "remaining":
            return [deal.caps[owner].amount]
        if owner in deal.fees and (attribute == "next_due" or (attribute == "due" and self.at_step(owner))):
            return [deal.fees[owner].amount]
        return []

    def reads(self, *things: object, into_trials: bool = False) -> Iterator[Formula]:
        """Every part that working these out touches: none inside `previous`, and inside `after` only if asked."""
        pending = list(formulas_in(things))[::-1]
        seen: set[tuple[str, str]] = set()
        while pending:
            part = pending.pop()
            yield part
            is_of_another_moment = isinstance(part, Previous) or (isinstance(part, AfterTrial) and not into_trials)
            if not is_of_another_moment:
                pending += part.parts[::-1]
            for key in self.figures(part):
                if key not in seen:
                    seen.add(key)
                    pending += self._definition(*key)

    def figures_read(self, *things: object, into_trials: bool = False) -> Iterator[tuple[str, str]]:
        for part in self.reads(*things, into_trials=into_trials):
            yield from self.figures(part)

    def reads_payments(self, part: Formula) -> bool:
        return isinstance(part, StepAmount) or any(attribute in PAID_TODAY for _, attribute in self.figures(part))

    def at_step(self, name: str) -> bool:
        """Whether a fee is worked out when it is paid, because it depends on the day's distribution."""
        if name not in self._at_step:
            fee = self.deal.fees[name]
            # An answer is stored first, because reading a fee that names its own `due` asks this again.
            self._at_step[name] = fee.timing is FeeTiming.IN_TOTAL
            if fee.timing is FeeTiming.PAYMENT_DATES:
                parts = self.reads(fee.amount)
                self._at_step[name] = any(isinstance(part, AfterTrial) or self.reads_payments(part) for part in parts)
        return self._at_step[name]

    def is_about_pool(self, window: Window) -> bool:
        """Whether it looks back over collection periods, and not over payment dates."""
        parts = list(self.reads(window.inner))
        figures = [key for part in parts for key in self.figures(part)]
        only_pool = bool(figures) and all(owner in self.deal.pools for owner, _ in figures)
        return only_pool and not any(isinstance(part, Previous | Tripped | StepAmount) for part in parts)

    def reads_state(self, formula: Formula) -> bool:
        """Whether its value depends on how the deal has fared, and not just on the date."""
        for part in self.reads(formula):
            if isinstance(part, Tripped | Previous | AfterTrial | StepAmount):
                return True
            if any(owner != "deal" and attribute != "original_balance" for owner, attribute in self.figures(part)):
                return True
        return False

    def follows_from_position(self, formula: Formula) -> bool:
        """Whether balances and running totals give its value after a payment date, without that date's own figures."""
        for part in self.reads(formula):
            if isinstance(part, Previous | AfterTrial | Window | RecurringLet | StepAmount):
                return False
            if any(attribute in _OF_ONE_DATE for _, attribute in self.figures(part)):
                return False
        return True

    def read_on_own_dates(self, fee: str) -> list[tuple[str, str]]:
        """The pools' flows and opening balances that a fee with a schedule counts from its own last date."""
        if not isinstance(self.deal.fees[fee].timing, Schedule):
            return []
        found = []
        for owner, attribute in self.figures_read(self.deal.fees[fee].amount):
            if owner in self.deal.pools and attribute in (*POOL_FLOWS, *POOL_SUMS, "opening_balance"):
                found += [(owner, flow) for flow in POOL_SUMS.get(attribute, (attribute,))]
        return list(dict.fromkeys(found))

    def is_steady(self, condition: Formula | None) -> bool:
        """Whether the condition is the same at every step of a date."""
        for part in self.reads(condition):
            for owner, _ in self.figures(part):
                if owner != "deal" and (owner not in self.deal.pools or self._buys_loans):
                    return False
            if isinstance(part, StepAmount):
                return False
            if isinstance(part, Tripped) and isinstance(self.deal.events[part.name].tested, StepRange):
                return False
        return True

    @cached_property
    def _buys_loans(self) -> bool:
        return any(payee.pool for payee in self.deal.payees())

    def step_formulas(self, step: Step) -> list[Formula]:
        """Those written in the step, and the targets, fees and facilities that it works out."""
        formulas = list(formulas_in(step))
        for payee in step_payees(step):
            if payee.item in _FIGURE_OWED:
                formulas.append(Figure(payee.name, _FIGURE_OWED[payee.item], span=step.span))
        for source in step.sources:
            if source in self.deal.facilities:
                formulas.append(Figure(source, "available", span=step.span))
        return formulas

    def check_definitions(self) -> None:
        """Refuses a test, a target, a limit, a cap or a fee that is defined by itself."""
        deal = self.deal
        defined: dict[str, _Declaration] = {**deal.tests, **deal.accounts, **deal.facilities, **deal.caps, **deal.fees}
        _sorted({name: self._definitions_read(name) for name in defined}, defined)

    def _definitions_read(self, name: str) -> set[str]:
        owners = set()
        # Between them, these attributes reach the definition of every kind of owner.
        for defining in ("target", "available", "remaining", "next_due"):
            for owner, attribute in self.figures_read(self._definition(name, defining), into_trials=True):
                if self._definition(owner, attribute):
                    owners.add(owner)
        return owners

    @cached_property
    def accrual_order(self) -> list[str]:
        """Notes, facilities, swaps and fees, each after those whose accrued figures it reads."""
        deal = self.deal
        accruing: dict[str, _Declaration] = {**deal.notes, **deal.facilities, **deal.swaps, **deal.fees}
        formulas: dict[str, object] = {}
        formulas |= {
            name: (note.coupon, note.notional, note.accretes, note.carry_cap) for name, note in deal.notes.items()
        }
        formulas |= {name: facility.coupon for name, facility in deal.facilities.items()}
        formulas |= deal.swaps
        formulas |= {name: None if self.at_step(name) else fee.amount for name, fee in deal.fees.items()}
        graph = {name: self._accruals_read(formulas[name]) & accruing.keys() for name in accruing}
        for name, note in deal.notes.items():
            # Arrears may earn the note's own rate, and that is no circle.
            graph[name] |= (self._accruals_read((note.arrears_rate, note.carry_rate)) & accruing.keys()) - {name}
        return _sorted(graph, accruing)

    def _accruals_read(self, formulas: object) -> set[str]:
        return {owner for owner, attribute in self.figures_read(formulas) if attribute in ACCRUED}

    def _events_read(self, event: Event, *things: object) -> set[str]:
        """Only events tested at the same point can come before or after one another."""
        names = {tripped.name for tripped in of_kind(Tripped, self.reads(*things))}
        return {name for name in names if _test_point(self.deal.events[name]) == _test_point(event)}

    @cached_property
    def event_order(self) -> list[Event]:
        events = self.deal.events
        graph = {name: self._events_read(event, event.limbs, event.cured_when) for name, event in events.items()}
        return [events[name] for name in _sorted(graph, events)]

    @cached_property
    def everything(self) -> list[Formula]:
        """Every part of every formula that a run may work out."""
        deal = self.deal
        parties = (deal.notes, deal.accounts, deal.fees, deal.hurdles, deal.facilities, deal.swaps, deal.ledgers)
        rules = (deal.caps, deal.tests, deal.events, deal.waterfalls, deal.terms.pay, deal.expectations, deal.promises)
        parts = list(_distinct_parts(formulas_in((parties, rules))))
        # A `let` that reads its own previous value is worked out after each date, wherever else it is used.
        followed: set[str] = set()
        while waiting := {let.name for let in of_kind(RecurringLet, parts)}.intersection(deal.lets) - followed:
            followed |= waiting
            for name in sorted(waiting):
                parts += deal.lets[name].formula.walk()
        return parts

    @cached_property
    def limbs_beside_grace(self) -> list[Previous]:
        """As `previous` values: the limbs that must have held at the last test for a grace period to trip an event."""
        found = []
        for event in self.deal.events.values():
            has_grace = any(limb.grace for limb in event.limbs)
            if has_grace and event.needs_all and event.tested is EventTiming.AFTER_DISTRIBUTION:
                found += [previous(limb.condition) for limb in event.limbs if not limb.grace]
        return found

    @cached_property
    def trials(self) -> list[Trial]:
        """Those that are used, in the order in which they run. The one without a name runs last."""
        used = {result.trial for result in of_kind(AfterTrial, self.everything)}
        named = [*self.deal.trials.values(), Trial(Heading(UNNAMED_TRIAL))]
        return [trial for trial in named if trial.heading.name in used]

    @cached_property
    def stages(self) -> dict[tuple[str, Limb], int]:
        """How many trials run before each limb is tested, for events tested before the distribution.

        A limb waits for the trials that it reads, and for the last limb of each event that it reads. The limbs of a
        call, or of an event that is curable or needs them all, are weighed together, so each waits for the last.
        """
        stage_after_trial = {trial.heading.name: count for count, trial in enumerate(self.trials, start=1)}
        stages: dict[tuple[str, Limb], int] = {}
        last_stage: dict[str, int] = {}
        for event in self.event_order:
            if event.tested is not EventTiming.BEFORE_DISTRIBUTION:
                continue
            name = event.heading.name
            for limb in event.limbs:
                results = of_kind(AfterTrial, self.reads(limb, event.cured_when))
                waits = [stage_after_trial[result.trial] for result in results]
                waits += [last_stage[other] for other in self._events_read(event, limb, event.cured_when)]
                stages[name, limb] = max(waits, default=0)
            last_stage[name] = max((stages[name, limb] for limb in event.limbs), default=0)
            if event.curable or event.needs_all or event.sale:
                stages |= {(name, limb): last_stage[name] for limb in event.limbs}
        return stages


def _distinct_parts(formulas: Iterable[Formula]) -> Iterator[Formula]:
    """In the order of `walk`. A `let` is one object wherever it is used, so its parts come only once."""
    seen: set[int] = set()
    waiting = list(formulas)[::-1]
    while waiting:
        formula = waiting.pop()
        if id(formula) not in seen:
            seen.add(id(formula))
            yield formula
            waiting += reversed(formula.parts)


def _test_point(event: Event) -> tuple[str, int] | EventTiming:
    if isinstance(event.tested, StepRange):
        return event.tested.waterfall, event.tested.first
    return event.tested
