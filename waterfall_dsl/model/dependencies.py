"""What each formula reads, and so the order in which a date's figures are worked out."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache, cached_property
from graphlib import CycleError, TopologicalSorter

import attrs

from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.figures import PAID_TODAY, POOL_FLOWS, POOL_SUMS
from waterfall_dsl.model.formula import (
    UNNAMED_TRIAL,
    AfterTrial,
    Figure,
    Formula,
    MostSenior,
    Previous,
    Tripped,
    Window,
    is_formula,
    previous,
)
from waterfall_dsl.model.parties import ON_PAYMENT_DATES, Heading
from waterfall_dsl.model.waterfalls import (
    AFTER_DISTRIBUTION,
    BEFORE_DISTRIBUTION,
    Event,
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
    | {"due", "received", "accreted"}
)
_OF_ONE_DATE = frozenset(
    {*PAID_TODAY, *POOL_FLOWS, *POOL_SUMS, "opening_balance", "interest_accrued", "accreted", "received"}
    | {"serious_delinquency", "serious_delinquency_rate"}
)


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


def _sorted(graph: Mapping[str, Iterable[str]], headings: Mapping[str, Heading]) -> list[str]:
    """Each name after those that it needs. Ties go by name, so the order of declarations never matters."""
    try:
        return list(TopologicalSorter({name: sorted(graph[name]) for name in sorted(graph)}).static_order())
    except CycleError as cycle:
        names: list[str] = cycle.args[1][::-1]
        others = [(headings[name].name_span, "part of the circle") for name in names[1:-1]]
        hint = "Break the circle; `previous` reads a figure as it stood after the last payment date."
        message = f"`{names[0]}` is defined by itself: {' -> '.join(names)}"
        raise refuse("circular", message, headings[names[0]].name_span, hint, others) from None


class Dependencies:
    def __init__(self, deal: Deal) -> None:
        self.deal = deal
        self._at_step: dict[str, bool] = {}

    def figures(self, part: Formula) -> list[tuple[str, str]]:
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
        if owner in deal.accounts and attribute in ("target", "shortfall", "excess"):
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

    def reads_payments(self, part: Formula) -> bool:
        return any(attribute in PAID_TODAY for _, attribute in self.figures(part))

    def at_step(self, name: str) -> bool:
        """Whether a fee is worked out when it is paid, because it depends on the day's distribution."""
        if name not in self._at_step:
            fee = self.deal.fees[name]
            self._at_step[name] = fee.timing == "in total"
            self._at_step[name] |= fee.timing == ON_PAYMENT_DATES and any(
                isinstance(part, AfterTrial) or self.reads_payments(part) for part in self.reads(fee.amount)
            )
        return self._at_step[name]

    def is_about_pool(self, window: Window) -> bool:
        """Whether it looks back over collection periods, and not over payment dates."""
        parts = list(self.reads(window.inner))
        figures = [key for part in parts for key in self.figures(part)]
        only_pool = bool(figures) and all(owner in self.deal.pools for owner, _ in figures)
        return only_pool and not any(isinstance(part, Previous | Tripped) for part in parts)

    def reads_state(self, formula: Formula) -> bool:
        """Whether its value depends on how the deal has fared, and not just on the date."""
        for part in self.reads(formula):
            if isinstance(part, Tripped | Previous | AfterTrial):
                return True
            if any(owner != "deal" and attribute != "original_balance" for owner, attribute in self.figures(part)):
                return True
        return False

    def follows_from_position(self, formula: Formula) -> bool:
        """Whether balances and running totals give its value after a payment date, without that date's own figures."""
        for part in self.reads(formula):
            if isinstance(part, Previous | AfterTrial | Window):
                return False
            if any(attribute in _OF_ONE_DATE for _, attribute in self.figures(part)):
                return False
        return True

    def read_on_own_dates(self, fee: str) -> list[tuple[str, str]]:
        """The pools' flows and opening balances that a fee with a schedule counts from its own last date."""
        found = []
        if isinstance(self.deal.fees[fee].timing, Schedule):
            for part in self.reads(self.deal.fees[fee].amount):
                for owner, attribute in self.figures(part):
                    if owner in self.deal.pools and attribute in (*POOL_FLOWS, *POOL_SUMS, "opening_balance"):
                        found += [(owner, flow) for flow in POOL_SUMS.get(attribute, (attribute,))]
        return list(dict.fromkeys(found))

    def is_steady(self, condition: Formula | None) -> bool:
        """Whether the condition is the same at every step of a date."""
        for part in self.reads(condition):
            for owner, _ in self.figures(part):
                if owner != "deal" and (owner not in self.deal.pools or self._buys_loans):
                    return False
            if isinstance(part, Tripped) and isinstance(self.deal.events[part.name].tested, StepRange):
                return False
        return True

    @cached_property
    def _buys_loans(self) -> bool:
        return any(payee.pool for _, _, step in self.deal.steps() for payee in step_payees(step))

    def step_formulas(self, step: Step) -> list[Formula]:
        """Those written in the step, and the targets, fees and facilities that it works out."""
        implied = {Item.FILL: "shortfall", Item.FEE: "due"}
        payees = [(payee.name, implied[payee.item]) for payee in step_payees(step) if payee.item in implied]
        facilities = [(source, "available") for source in step.sources if source in self.deal.facilities]
        return [*formulas_in(step), *(Figure(*key, span=step.span) for key in payees + facilities)]

    def check_definitions(self) -> None:
        deal = self.deal
        things = {**deal.tests, **deal.accounts, **deal.facilities, **deal.caps, **deal.fees}
        graph = {
            name: {
                key[0]
                for attribute in ("target", "available", "remaining", "next_due")
                for part in self.reads(self._definition(name, attribute), into_trials=True)
                for key in self.figures(part)
                if self._definition(*key)
            }
            for name in things
        }
        _sorted(graph, {name: thing.heading for name, thing in things.items()})  # type: ignore[attr-defined]

    @cached_property
    def accrual_order(self) -> list[str]:
        deal = self.deal
        inputs: dict[str, object] = {
            name: (note.coupon, note.notional, note.accretes) for name, note in deal.notes.items()
        }
        inputs |= {name: facility.coupon for name, facility in deal.facilities.items()}
        inputs |= deal.swaps
        inputs |= {name: None if self.at_step(name) else fee.amount for name, fee in deal.fees.items()}
        graph = {name: self._accruals_read(formulas) & inputs.keys() for name, formulas in inputs.items()}
        for name, note in deal.notes.items():
            graph[name] |= self._accruals_read(note.arrears_rate) & inputs.keys() - {name}
        things = {**deal.notes, **deal.facilities, **deal.swaps, **deal.fees}
        return _sorted(graph, {name: thing.heading for name, thing in things.items()})  # type: ignore[attr-defined]

    def _accruals_read(self, formulas: object) -> set[str]:
        return {
            owner for part in self.reads(formulas) for owner, attribute in self.figures(part) if attribute in ACCRUED
        }

    def _events_read(self, event: Event, *things: object) -> set[str]:
        """Only events tested at the same point can come before or after one another."""
        names = {part.name for part in self.reads(*things) if isinstance(part, Tripped)}
        return {name for name in names if _point(self.deal.events[name]) == _point(event)}

    @cached_property
    def event_order(self) -> list[Event]:
        events = self.deal.events
        graph = {name: self._events_read(event, event.limbs, event.cured_when) for name, event in events.items()}
        return [events[name] for name in _sorted(graph, {name: event.heading for name, event in events.items()})]

    @cached_property
    def everything(self) -> list[Formula]:
        """Every part of every formula that a run may work out."""
        deal = self.deal
        parties = (deal.notes, deal.accounts, deal.fees, deal.hurdles, deal.facilities, deal.swaps, deal.ledgers)
        rules = (deal.caps, deal.tests, deal.events, deal.waterfalls, deal.terms.pay, deal.expectations)
        return [part for formula in formulas_in((parties, rules)) for part in formula.walk()]

    @cached_property
    def limbs_beside_grace(self) -> list[Previous]:
        """As `previous` values: the limbs that must have held at the last test for a grace period to trip an event."""
        found = []
        for event in self.deal.events.values():
            if event.needs_all and event.tested == AFTER_DISTRIBUTION and any(limb.grace for limb in event.limbs):
                found += [previous(limb.condition) for limb in event.limbs if not limb.grace]
        return found

    @cached_property
    def trials(self) -> list[Trial]:
        """Those that are used, in the order in which they run. The one without a name runs last."""
        used = {part.trial for part in self.everything if isinstance(part, AfterTrial)}
        named = [*self.deal.trials.values(), Trial(Heading(UNNAMED_TRIAL))]
        return [trial for trial in named if trial.heading.name in used]

    @cached_property
    def stages(self) -> dict[tuple[str, Limb], int]:
        """How many trials run before each limb is tested, for events tested before the distribution."""
        after = {trial.heading.name: count for count, trial in enumerate(self.trials, start=1)}
        stages: dict[tuple[str, Limb], int] = {}
        settled: dict[str, int] = {}
        for event in self.event_order:
            if event.tested != BEFORE_DISTRIBUTION:
                continue
            name = event.heading.name
            for limb in event.limbs:
                trials = [
                    after[part.trial] for part in self.reads(limb, event.cured_when) if isinstance(part, AfterTrial)
                ]
                events = [settled[other] for other in self._events_read(event, limb, event.cured_when)]
                stages[name, limb] = max([0, *trials, *events])
            settled[name] = max((stages[name, limb] for limb in event.limbs), default=0)
            if event.curable or event.needs_all or event.sale:
                stages |= {(name, limb): settled[name] for limb in event.limbs}
        return stages


def _point(event: Event) -> object:
    return (event.tested.waterfall, event.tested.first) if isinstance(event.tested, StepRange) else event.tested
