"""One payment date, step by step.

A run that is asked to explain itself writes its working to the trace, among the movements of cash. The entries since
the payment date before are read in order, and sorted into what came before the steps, the steps, and what came after.
"""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import attrs

from waterfall_dsl.analysis.assumptions import assumption_table
from waterfall_dsl.analysis.cautions import input_cautions
from waterfall_dsl.analysis.history import History, fill
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import listing, plural
from waterfall_dsl.engine.plan import COLLECTION, START, Site, Tick
from waterfall_dsl.report.formats import aligned, show_money
from waterfall_dsl.report.summary import run_heading

# The closing figures that are shown, with the words that follow the owner's name.
_CLOSING_FIGURES = {
    "balance": "",
    "due": " unpaid",
    "interest_due": " unpaid interest",
    "written_down": " written down",
}


@attrs.define
class Block:
    """A step, or a waterfall that did not run."""

    waterfall: str
    step: str
    text: str
    line: int
    skipped: bool
    again: bool = False
    cash_before: Decimal | None = None
    condition: str = ""
    working: list[str] = attrs.Factory(list)
    payments: list[dict[str, Any]] = attrs.Factory(list)


def own_date(tick: Tick, history: History) -> date:
    """The date to show for something that happened between two payment dates."""
    return history.collections.dates[tick.row] if tick.program == COLLECTION else tick.date


def _place_of(day: date, history: History) -> int:
    """Which of the run's standings is on that day, as scheduled or as rolled."""
    ticks = [standing.tick for standing in history.standings]
    for place, tick in enumerate(ticks):
        if day in (tick.date, tick.cash_date):
            return place
    by_distance = sorted((tick.cash_date for tick in ticks), key=lambda other: abs(other - day))
    nearest = [str(other) for other in sorted(by_distance[:2])]
    hint = f"The nearest {'are' if len(nearest) > 1 else 'is'} {listing(nearest)}."
    raise refuse("impossible-date", f"{day} is not a payment date of this run", history.deal.source.name, hint)


class Explanation:
    def __init__(self, history: History, day: date) -> None:
        self.history = history
        self.currency = history.deal.terms.currency
        place = _place_of(day, history)
        self.standing = history.standings[place]
        self.cash_in: list[dict[str, Any]] = []
        self.before: list[str] = []
        self.blocks: list[Block] = []
        self.after: list[str] = []
        self._distribution_is_over = False
        self._when_of_last_step: str | None = None

        ticks = history.plan.ticks
        first = ticks.index(history.standings[place - 1].tick) + 1 if place else 0
        last = ticks.index(self.standing.tick)
        for site_number, tick_number, *values in history.trace:
            if first <= tick_number <= last:
                tick = ticks[tick_number]
                when = "" if tick_number == last or tick.program == START else f"{own_date(tick, history)}: "
                self._read(history.plan.sites[site_number], values, when)

    def _read(self, site: Site, values: Sequence[Any], when: str) -> None:
        """`when` is empty on the payment date itself. On an earlier day, it is a prefix that gives the date."""
        match site.kind:
            case "working":
                self._read_working(site, values, when)
            case "event":
                self._read_event(site, values, when)
            case "waterfall":
                self._read_waterfall(site, values, when)
            case "step":
                self._read_step(site, values, when)
            case "claim":
                due, paid = values
                money = self.currency.major
                amounts = {"due": money(due), "paid": money(paid), "short": money(due - paid)}
                payment = {"to": site.name, "item": site.item, **amounts}
                if (site.item, site.detail) in _PARTS:
                    payment["detail"] = site.detail
                self.blocks[-1].payments.append(payment)
            case "move" if not site.waterfall:
                _, paid = values
                amount = self.currency.major(paid)
                self.cash_in.append({"from": site.source, "to": site.name, "item": site.item, "paid": amount})
            case "standing":
                self._distribution_is_over = True

    def _steps_have_begun(self, when: str) -> bool:
        return bool(self.blocks) and self._when_of_last_step == when

    def _read_working(self, site: Site, values: Sequence[Any], when: str) -> None:
        line = f"{when}{site.name}: {fill(site.template, values, self.currency)}"
        if self._distribution_is_over:
            self.after.append(line)
        elif self._steps_have_begun(when):
            self.blocks[-1].working.append(line)
        else:
            self.before.append(line)

    def _read_event(self, site: Site, values: Sequence[Any], when: str) -> None:
        _day, *figures = values
        limb = f" ({site.step})" if site.step else ""
        line = f"{when}{site.name}{limb} {site.item}"
        if reason := fill(site.template, figures, self.currency):
            line += f": {reason}"
        if self._steps_have_begun(when):
            self.after.append(line)
        else:
            self.before.append(line)

    def _read_waterfall(self, site: Site, values: Sequence[Any], when: str) -> None:
        self._when_of_last_step = when
        runs, *figures = values
        if not runs:
            line = self.history.deal.waterfalls[site.name].heading.span.line
            condition = fill(site.template, figures, self.currency)
            self.blocks.append(Block(site.name, step="", text="", line=line, skipped=True, condition=condition))

    def _read_step(self, site: Site, values: Sequence[Any], when: str) -> None:
        self._when_of_last_step = when
        runs, cash, *figures = values
        block = Block(
            waterfall=site.waterfall,
            step=site.step,
            text=f"{when}{site.span.words}",
            line=site.span.line,
            skipped=not runs,
            again=site.detail == "again",
            cash_before=self.currency.major(cash),
            condition=fill(site.template, figures, self.currency),
        )
        self.blocks.append(block)

    @property
    def balances(self) -> list[dict[str, Any]]:
        kinds, figures = self.history.deal.kinds, self.standing.figures
        return [
            {"name": name, "kind": kinds[name], "figure": attribute, "amount": self.currency.major(amount)}
            for (name, attribute), amount in figures.items()
            if attribute == "balance" or (amount and attribute in _CLOSING_FIGURES)
        ]

    @property
    def in_force(self) -> list[str]:
        position = self.history.setup.position
        states = dict.fromkeys(position.tripped, "tripped") if position else {}
        for change in self.history.events:
            if change.date <= self.standing.tick.cash_date:
                states[change.event] = change.state
        return [name for name, state in states.items() if state == "tripped"]

    def as_json(self) -> dict[str, object]:
        tick = self.standing.tick
        return {
            "deal": self.history.deal.name,
            "date": tick.cash_date,
            "scheduled_date": tick.date,
            "scenario": self.history.setup.scenario.heading.name,
            "cash_in": self.cash_in,
            "before": self.before,
            "steps": [attrs.asdict(block) for block in self.blocks],
            "after": self.after,
            "events": self.in_force,
            "balances": self.balances,
            "assumptions": assumption_table(self.history.assumptions),
            "warnings": input_cautions(self.history),
        }

    def as_text(self, unit: str) -> list[str]:
        tick, calendar = self.standing.tick, self.history.deal.terms.calendar
        rolled = f", rolled from {tick.date}" if tick.cash_date != tick.date else ""
        projected = " (holidays projected)" if calendar.is_projected(tick.cash_date) else ""
        lines = [
            *run_heading(self.history, unit)[:2],
            f"{'Payment date' if tick.row else 'Closing'} {tick.cash_date}{rolled}{projected}.",
        ]
        lines += ["", "Cash in", *self._cash_in_text(unit)]
        lines += ["", "Accruals and tests", *(f"  {line}" for line in self.before)]
        lines += [f"  events in force: {listing(self.in_force) or 'none'}", *self._steps_text(unit)]
        if self.after:
            lines += ["", "During and after the distribution", *(f"  {line}" for line in self.after)]
        lines += ["", "Closing balances", *self._balances_text(unit)]
        if count := len(self.history.assumptions):
            lines += ["", f"Rests on {plural(count, 'assumption')}."]
        return lines

    def _cash_in_text(self, unit: str) -> list[str]:
        rows = []
        for move in self.cash_in:
            route = f"{move['from']} → {move['to']}"
            rows.append(["", route, move["item"].replace("_", " "), show_money(move["paid"], unit)])
        return aligned(rows, [False, False, False, True]) or ["  none"]

    def _balances_text(self, unit: str) -> list[str]:
        rows = []
        for balance in self.balances:
            label = balance["name"] + _CLOSING_FIGURES[balance["figure"]]
            rows.append(["", balance["kind"], label, show_money(balance["amount"], unit)])
        return aligned(rows, [False, False, False, True])

    def _steps_text(self, unit: str) -> list[str]:
        # All the steps' payments are aligned as one table, and its lines are then dealt out among the steps.
        rows = [["", "cash before", "due", "paid", "short"]]
        for block in self.blocks:
            rows += _payment_rows(block, unit)
        header, *payments = aligned(rows, [False, True, True, True, True])
        lines: list[str] = []
        section: tuple[str, bool] | None = None
        for block in self.blocks:
            if not block.step:
                lines += ["", f"Waterfall {block.waterfall} does not run: {block.condition}"]
                continue
            if section != (block.waterfall, block.again):
                section = block.waterfall, block.again
                lines += ["", f"Waterfall {block.waterfall}{', again with the cover' if block.again else ''}", header]
            lines.append(f"  {block.text}")
            if block.skipped:
                lines.append(f"      skipped: {block.condition}")
            lines += [f"      {line}" for line in block.working]
            lines += [payments.pop(0) for _ in block.payments]
        return lines


_PARTS = {("interest", "carry"): " carried forward", ("principal", "losses"): " written down"}


def _payment_rows(block: Block, unit: str) -> list[list[str]]:
    rows = []
    for place, payment in enumerate(block.payments):
        payee = f"      {payment['to']} {payment['item'].replace('_', ' ')}"
        payee += _PARTS.get((payment["item"], payment.get("detail", "")), "")
        cash = show_money(block.cash_before, unit) if place == 0 and block.cash_before is not None else ""
        short = show_money(payment["short"], unit) if payment["short"] else ""
        rows.append([payee, cash, show_money(payment["due"], unit), show_money(payment["paid"], unit), short])
    return rows
