"""What a position leaves out, though the run that starts from it reads it.

The checker refuses a position that lacks a balance or a running total. The things here can be estimated, so the run
goes on, and says what it took. The projection speaks for the pool itself, in `pool/doubts.py`.
"""

from collections.abc import Iterator
from datetime import date

from waterfall_dsl.analysis.history import History
from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.core.diagnostics import Diagnostic, Span, warning
from waterfall_dsl.engine.compile.carried import carried_keys, is_carried
from waterfall_dsl.engine.compile.start import is_first_time_known, periods_since
from waterfall_dsl.engine.compile.timeline import Timeline
from waterfall_dsl.model.dependencies import Dependencies
from waterfall_dsl.model.formula import Formula, Previous, RecurringLet, Window
from waterfall_dsl.model.parties import InterestRate, ResetRule
from waterfall_dsl.model.positions import POSITION_FIGURES, Position, grace_limbs, grace_name


def omissions(history: History) -> Iterator[Diagnostic]:
    position = history.setup.position
    if position is None:
        return
    left_out = _Omissions(history, position)
    yield from left_out.averages()
    yield from left_out.previous_values()
    yield from left_out.account_interest()
    yield from left_out.fee_flows()
    yield from left_out.rates()
    yield from left_out.grace_clocks()
    yield from left_out.conditional_dates()
    yield from left_out.other_figures()


class _Omissions:
    def __init__(self, history: History, position: Position) -> None:
        self.history, self.position = history, position
        self.setup, self.deal = history.setup, history.deal
        self.dependencies = Dependencies(history.deal)
        self.carried = carried_keys(history.plan)

    def _warning(self, what: str, so: str, hint: str, reader: Span | None = None) -> Diagnostic:
        also = [(reader, "read here")] if reader else []
        message = f"the position leaves out `{what}`, so {so}"
        return warning("position-incomplete", message, self.position.heading.name_span, hint, also)

    def _lacks(self, owner: str, figure: str) -> bool:
        return (owner, figure) not in self.position.figures

    def averages(self) -> Iterator[Diagnostic]:
        nothing_collected = self.position.collected_to == self.deal.terms.cutoff
        windows: dict[Formula, Window] = {}
        for part in self.dependencies.everything:
            if isinstance(part, Window) and part.periods > 1:
                windows[part.inner] = part
        for formula, window in windows.items():
            is_empty = nothing_collected and self.dependencies.is_about_pool(window)
            if self.position.recent_values(formula) is None and not is_empty:
                hint = (
                    f"At first it looks back over fewer periods. Add `recent values of {formula.span.words} = (...)`."
                )
                yield warning("doubtful", "this starts afresh at the position", window.span, hint)

    def previous_values(self) -> Iterator[Diagnostic]:
        beside_grace = self.dependencies.limbs_beside_grace
        for part in dict.fromkeys([*self.dependencies.everything, *beside_grace]):
            if not isinstance(part, Previous) or self.position.previous_value(part.inner):
                continue
            if part in beside_grace or not self.dependencies.follows_from_position(part.inner):
                what = f"previous {part.inner.span.words}"
                so = "it is worked out as if nothing had been collected or paid"
                if isinstance(part.inner, RecurringLet):
                    so = "it starts again as it did at closing"
                yield self._warning(what, so, f"Add `{what} = VALUE`.", part.span)

    def account_interest(self) -> Iterator[Diagnostic]:
        today = Timeline(self.setup).cash_dates[0]
        for name, account in self.deal.accounts.items():
            earns = account.earns
            if (
                earns
                and (credited := earns.credited)
                and self._lacks(name, "accrued_interest")
                and self._lacks(name, "balance_days")
            ):
                since = max([earns.accrues_from or self.deal.terms.closing, *credited.through(today)])
                if since < today:
                    so = f"the account is taken to have had its present balance since {since}"
                    yield self._warning(f"{name}.accrued_interest", so, "Give the interest that is not yet credited.")

    def fee_flows(self) -> Iterator[Diagnostic]:
        for name, fee in self.deal.fees.items():
            schedule = fee.timing
            if not isinstance(schedule, Schedule) or not periods_since(self.setup, schedule):
                continue
            if max(schedule.through(self.setup.end), default=date.min) <= self.setup.start:
                continue
            for pool, figure in self.dependencies.read_on_own_dates(name):
                is_stated = self.position.since_fee(name, pool, figure)
                if is_stated or is_first_time_known(self.setup, schedule, pool, figure):
                    continue
                so = "each period that is missed is taken to be like the run's first"
                if figure == "opening_balance":
                    so = "it is taken to be the pool's present balance"
                what = f"since last {name}: {pool}.{figure}"
                yield self._warning(what, so, f"Add `{what} = AMOUNT`.", fee.amount.span)

    def rates(self) -> Iterator[Diagnostic]:
        for (owner, figure), (holder, terms) in self.setup.rates().items():
            stated = self.position.figures.get((owner, figure))
            is_needed = (holder, "rate") in self.carried
            if stated and not is_needed and terms.reset is ResetRule.AT_PERIOD_END:
                hint = "For a rate that is set as the period starts, leave out `reset at period end`."
                message = "this rate is set at the end of each period, so the one stated is not used"
                yield warning("no-effect", message, stated.span, hint, [(terms.span, "")])
            elif is_needed and not stated and (so := self._how_estimated(terms)):
                yield self._warning(f"{owner}.{figure}", so, "Give the rate that is running.", terms.span)

    def _how_estimated(self, terms: InterestRate) -> str | None:
        """What stands in for a running rate that is left out. None if it can be worked out exactly."""
        if terms.reset is ResetRule.AT_PERIOD_END:
            return "it is 0% until the first payment date"
        if isinstance(terms.reset, Schedule):
            is_exact = not self.dependencies.reads_state(terms.formula)
        else:
            is_exact = self.dependencies.follows_from_position(terms.formula)
        return None if is_exact else "it is worked out from the position, and not as things stood when it was set"

    def grace_clocks(self) -> Iterator[Diagnostic]:
        for name, event in self.deal.events.items():
            for label, limb in grace_limbs(event).items():
                if self.position.clock(name, label) or (name in self.position.tripped and not event.curable):
                    continue
                what = grace_name(name, label)
                hint = f"Add `{what} until DATE`, with its last day, or `{what} not running`."
                if ends := self.history.assumed_clocks.get((name, label)):
                    so = f"it is taken to start on that date, and to end on {ends}"
                    yield self._warning(what, so, hint, limb.span)
                elif not self.dependencies.follows_from_position(limb.condition):
                    yield self._warning(what, "it is taken not to be running", hint, limb.span)

    def conditional_dates(self) -> Iterator[Diagnostic]:
        """Whether a date with a condition was a payment date cannot be told afterwards."""
        certain, start = Timeline(self.setup).certain_dates(), self.setup.start
        doubtful = [day for day in self.deal.terms.payment_dates() if day < start and day not in certain]
        so = "no earlier date with a condition is counted"
        if doubtful and self._lacks("deal", "period") and ("deal", "period") in self.carried:
            yield self._warning("deal.period", so, "Give the number of payment dates so far, with the position's own.")
        if doubtful and self._lacks("deal", "previous_date") and is_carried("deal", "previous_date", self.carried):
            yield self._warning("deal.previous_date", so, "Give the payment date before the position's.")

    def other_figures(self) -> Iterator[Diagnostic]:
        wanted = [(name, "written_down") for name in self.deal.notes_written_up()]
        wanted += [(name, "carry") for name, note in self.deal.notes.items() if note.carry_cap]
        for owner, kind in self.deal.kinds.items():
            if kind == "deal":
                continue
            for figure, statable in POSITION_FIGURES.get(kind, {}).items():
                if statable.of_last_date and (owner, figure) in self.carried:
                    wanted.append((owner, figure))
        for name in self.deal.pools:
            key = (name, "serious_delinquency")
            is_read_at_once = not self.history.standings[0].new_rows or ("as the period began", key) in self.carried
            if key in self.carried and is_read_at_once:
                wanted.append(key)
        by_figure: dict[str, list[str]] = {}
        for owner, figure in wanted:
            if self._lacks(owner, figure):
                by_figure.setdefault(figure, []).append(f"{owner}.{figure}")
        for figure, names in by_figure.items():
            taken = "the present balance" if figure == "opening_balance" else "0"
            so = f"{'each' if len(names) > 1 else 'it'} is taken to be {taken}"
            yield self._warning("`, `".join(names), so, "Give it, even if that is right.")
