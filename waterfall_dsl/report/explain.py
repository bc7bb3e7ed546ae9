"""One payment date, step by step."""

from datetime import date
from decimal import Decimal
from typing import Any

import attrs

from waterfall_dsl.analysis.assumptions import assumption_table
from waterfall_dsl.analysis.cautions import input_cautions
from waterfall_dsl.analysis.history import History, fill
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import listing, plural
from waterfall_dsl.engine.compile.timeline import COLLECTION, START
from waterfall_dsl.engine.plan import Site
from waterfall_dsl.report.formats import aligned, show_money
from waterfall_dsl.report.summary import run_heading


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


class Explanation:
    def __init__(self, history: History, day: date) -> None:
        self.history = history
        self.currency = history.deal.terms.currency
        place = next((n for n, one in enumerate(history.standings) if day in (one.tick.date, one.tick.cash_date)), None)
        if place is None:
            nearest = sorted(
                sorted((one.tick.cash_date for one in history.standings), key=lambda other: abs(other - day))[:2]
            )
            hint = f"The nearest {'are' if len(nearest) > 1 else 'is'} {listing(list(map(str, nearest)))}."
            raise refuse("impossible-date", f"{day} is not a payment date of this run", history.deal.source.name, hint)
        self.standing = history.standings[place]
        self.cash_in: list[dict[str, Any]] = []
        self.before: list[str] = []
        self.blocks: list[Block] = []
        self.after: list[str] = []
        ticks = history.plan.ticks
        first, last = (
            ticks.index(history.standings[place - 1].tick) + 1 if place else 0,
            ticks.index(self.standing.tick),
        )
        self._closed = False
        self._when: str | None = None
        for site_number, tick_number, *values in history.trace:
            if first <= tick_number <= last:
                tick = ticks[tick_number]
                when = "" if tick_number == last or tick.program == START else f"{self._own_date(tick_number)}: "
                self._read(history.plan.sites[site_number], values, when)

    def _own_date(self, tick_number: int) -> date:
        tick = self.history.plan.ticks[tick_number]
        return self.history.collections.dates[tick.row] if tick.program == COLLECTION else tick.date

    def _read(self, site: Site, values: list[Any], when: str) -> None:
        money = self.currency.major
        in_step = bool(self.blocks) and self._when == when
        notes = self.after if self._closed else self.blocks[-1].working if in_step else self.before
        if site.kind in ("waterfall", "step"):
            self._when = when
        if site.kind == "working":
            notes.append(f"{when}{site.name}: {fill(site.template, values, self.currency)}")
        elif site.kind == "event":
            limb, reason = (f" ({site.step})" if site.step else "", fill(site.template, values[1:], self.currency))
            (self.after if in_step else self.before).append(
                f"{when}{site.name}{limb} {site.item}{': ' if reason else ''}{reason}"
            )
        elif site.kind == "standing":
            self._closed = True
        elif site.kind == "waterfall" and not values[0]:
            span = self.history.deal.waterfalls[site.name].heading.span
            self.blocks.append(
                Block(site.name, "", "", span.line, True, condition=fill(site.template, values[1:], self.currency))
            )
        elif site.kind == "step":
            condition = fill(site.template, values[2:], self.currency)
            again, text = site.detail == "again", f"{when}{site.span.words}"
            self.blocks.append(
                Block(
                    site.waterfall,
                    site.step,
                    text,
                    site.span.line,
                    not values[0],
                    again,
                    money(values[1]),
                    condition,
                )
            )
        elif site.kind == "claim":
            amounts = {"due": money(values[0]), "paid": money(values[1]), "short": money(values[0] - values[1])}
            self.blocks[-1].payments.append({"to": site.name, "item": site.item, **amounts})
        elif site.kind == "move" and not site.waterfall:
            self.cash_in.append({"from": site.source, "to": site.name, "item": site.item, "paid": money(values[1])})

    @property
    def balances(self) -> list[dict[str, Any]]:
        kinds, figures = self.history.deal.kinds, self.standing.figures
        return [
            {"name": name, "kind": kinds[name], "figure": attribute, "amount": self.currency.major(amount)}
            for (name, attribute), amount in figures.items()
            if attribute == "balance" or (amount and attribute in ("due", "interest_due", "written_down"))
        ]

    @property
    def in_force(self) -> list[str]:
        states = dict.fromkeys(self.history.setup.position.tripped if self.history.setup.position else (), "tripped")
        states |= {one.event: one.state for one in self.history.events if one.date <= self.standing.tick.cash_date}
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
        cash_in = [
            ["", f"{one['from']} → {one['to']}", one["item"].replace("_", " "), show_money(one["paid"], unit)]
            for one in self.cash_in
        ]
        lines += ["", "Cash in", *(aligned(cash_in, [False, False, False, True]) or ["  none"])]
        lines += ["", "Accruals and tests", *(f"  {line}" for line in self.before)]
        lines += [f"  events in force: {listing(self.in_force) or 'none'}", *self._steps_text(unit)]
        if self.after:
            lines += ["", "During and after the distribution", *(f"  {line}" for line in self.after)]
        words = {"balance": "", "due": " unpaid", "interest_due": " unpaid interest", "written_down": " written down"}
        closing = [
            ["", one["kind"], f"{one['name']}{words[one['figure']]}", show_money(one["amount"], unit)]
            for one in self.balances
        ]
        lines += ["", "Closing balances", *aligned(closing, [False, False, False, True])]
        if count := len(self.history.assumptions):
            lines += ["", f"Rests on {plural(count, 'assumption')}."]
        return lines

    def _steps_text(self, unit: str) -> list[str]:
        rows = [["", "cash before", "due", "paid", "short"]]
        for block in self.blocks:
            for number, payment in enumerate(block.payments):
                cash = show_money(block.cash_before, unit) if block.cash_before is not None and not number else ""
                amounts = [
                    show_money(payment[key], unit) if payment[key] or key != "short" else ""
                    for key in ("due", "paid", "short")
                ]
                rows.append([f"      {payment['to']} {payment['item'].replace('_', ' ')}", cash, *amounts])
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
