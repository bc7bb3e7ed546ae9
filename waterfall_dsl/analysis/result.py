"""The result of a run, as tables."""

import html
from collections import Counter
from datetime import date
from decimal import Decimal
from functools import cached_property

from waterfall_dsl.analysis.arrears import unpaid_after
from waterfall_dsl.analysis.assumptions import assumption_table
from waterfall_dsl.analysis.cautions import cautions, dates_on_projected_holidays
from waterfall_dsl.analysis.history import History, cash_totals
from waterfall_dsl.analysis.idle_lines import idle_lines
from waterfall_dsl.analysis.notes import note_outcomes
from waterfall_dsl.core.diagnostics import Diagnostic
from waterfall_dsl.core.text import plural, printable
from waterfall_dsl.model.collections import Collections, value_column
from waterfall_dsl.pool.headers import FILE_COLUMNS
from waterfall_dsl.tables.table import Kind, Table

_BALANCES = ("note", "account", "ledger", "facility", "pool")


def _columns(kind: Kind, names: str) -> dict[str, Kind]:
    return dict.fromkeys(names.split(), kind)


def _file_headers(collections: Collections) -> dict[str, str]:
    """The header of each column that is known. Principal that a file gave in one column goes back into one."""
    if collections.projected:
        return FILE_COLUMNS
    absent = frozenset.union(*(pool.absent for pool in collections.pools.values()))
    headers = {column: header for column, header in FILE_COLUMNS.items() if column not in absent}
    if {"scheduled_principal", "prepayments"} <= absent:
        return {"interest": "interest", "scheduled_principal": "principal"} | headers
    return headers


def _value_headers(history: History) -> dict[str, str]:
    absent = frozenset.union(*(pool.absent for pool in history.collections.pools.values()))
    return {value_column(name): name for name in history.deal.valuations if value_column(name) not in absent}


class Result:
    """One scenario of one deal. Get one from `run`."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._deal = history.deal
        self._money = history.deal.terms.currency.major
        self.deal = history.deal.name
        self.scenario = history.setup.scenario.heading.name
        self.currency = history.deal.terms.currency.code

    def __getstate__(self) -> dict[str, object]:
        """The tables alone, since the compiled deal cannot be pickled."""
        return {name: getattr(self, name) for name in dir(self) if not name.startswith("_")}

    def __repr__(self) -> str:
        return f"<Result of {self.deal!r}, scenario {self.scenario}>"

    def _repr_html_(self) -> str:
        remarks = [f"Rests on {plural(len(self.assumptions), 'assumption')}."]
        remarks += [f"Warning: {warning.message}" for warning in self.warnings]
        heading = html.escape(printable(f"{self.deal}: {self.scenario}"))
        footer = "<br>".join(html.escape(printable(remark)) for remark in remarks)
        return f"<p><b>{heading}</b></p>{self.notes._repr_html_()}<p>{footer}</p>"

    @cached_property
    def cash(self) -> dict[str, Decimal]:
        """The whole run's `opening` cash, what came `in` and went `out`, and the `closing` cash."""
        return {name: self._money(amount) for name, amount in cash_totals(self._history).items()}

    @cached_property
    def notes(self) -> Table:
        """One row for each note: what it received and lost, its average life and its last date."""
        kinds = _columns("money", "balance interest principal residual loss outstanding unpaid_interest")
        rows = []
        for note in note_outcomes(self._history):
            received = (note.interest, note.principal, note.residual)
            amounts = (note.balance, *received, note.loss, note.outstanding, note.unpaid_interest)
            rows.append((note.name, *map(self._money, amounts), note.wal, note.retired))
        return Table({"name": "text", **kinds, "wal": "number", "retired": "date"}, rows)

    @cached_property
    def ledger(self) -> Table:
        """Every movement of cash, in order, and nothing else."""
        kinds = {**_columns("text", "waterfall step from to item"), **_columns("money", "due paid")}
        rows = []
        for day, site, due, paid in self._history.movements:
            texts = (site.waterfall, site.step, site.source, site.name, site.item)
            rows.append((day, *texts, self._money(due), self._money(paid), site.detail))
        return Table({"date": "date", **kinds, "detail": "text"}, rows)

    @cached_property
    def balances(self) -> Table:
        """Each note, account, ledger, facility and pool after each payment date."""
        kinds = self._deal.kinds
        unknown = {name for name, pool in self._history.collections.pools.items() if "balance" in pool.absent}
        rows = []
        for standing in self._history.standings:
            for (name, attribute), amount in standing.figures.items():
                if attribute == "balance" and kinds[name] in _BALANCES and name not in unknown:
                    rows.append((standing.tick.cash_date, name, kinds[name], self._money(amount)))
        return Table({"date": "date", "name": "text", "kind": "text", "balance": "money"}, rows)

    @cached_property
    def arrears(self) -> Table:
        """What is owed and unpaid after each payment date. A row with nothing owed is left out."""
        rows = []
        for standing in self._history.standings:
            for (name, item), amount in unpaid_after(self._history, standing).items():
                rows.append((standing.tick.cash_date, name, self._deal.kinds[name], item, self._money(amount)))
        return Table({"date": "date", **_columns("text", "name kind item"), "unpaid": "money"}, rows)

    @cached_property
    def ledgers(self) -> Table:
        """Each of the deal's ledgers on each payment date: what was debited and credited, and its balance."""
        rows = []
        before: dict[tuple[str, str], int] = {}
        for standing in self._history.standings:
            figures = standing.figures
            for name in self._deal.ledgers:
                totals = [(name, "cumulative_debited"), (name, "cumulative_credited")]
                amounts = [*(figures[total] - before.get(total, 0) for total in totals), figures[name, "balance"]]
                rows.append((standing.tick.cash_date, name, *map(self._money, amounts)))
            before = figures
        return Table({"date": "date", "name": "text", **_columns("money", "debited credited balance")}, rows)

    @cached_property
    def events(self) -> Table:
        """Each time that an event tripped or was cured, or a call became available, and why."""
        return Table({"date": "date", **_columns("text", "event limb state reason")}, self._history.events)

    @cached_property
    def payments(self) -> Table:
        """One row for each payment date, with each note's interest, principal, any residual, and balance."""
        history = self._history
        with_residual = {move.site.name for move in history.movements if move.site.item == "residual"}
        keys = []
        for name in self._deal.notes:
            keys += [(name, "interest"), (name, "principal")]
            if name in with_residual:
                keys.append((name, "residual"))
            keys.append((name, "balance"))
        rows = []
        for standing, moves in history.by_date():
            amounts = Counter(standing.figures)
            for _, site, _, paid in moves:
                amounts[site.name, site.item] += paid
            rows.append((standing.tick.cash_date, *(self._money(amounts[key]) for key in keys)))
        return Table({"date": "date", **{f"{name}.{item}": "money" for name, item in keys}}, rows)

    @cached_property
    def collections(self) -> Table:
        """The collections that the run used, in the form that a collections file takes."""
        history, pools = self._history, self._history.collections.pools
        headers = _file_headers(history.collections) | _value_headers(history)
        rows: list[tuple[date | str | Decimal, ...]] = []
        for name in pools:
            nothing = [0] * history.last.tick.first_unread_row
            columns = [
                history.pool_column(name, column) if column in pools[name].columns else nothing for column in headers
            ]
            for day, *amounts in zip(history.collections.dates, *columns, strict=False):
                labels = (day, name) if len(pools) > 1 else (day,)
                rows.append((*labels, *map(self._money, amounts)))
        kinds: dict[str, Kind] = {"date": "date"}
        if len(pools) > 1:
            kinds["pool"] = "text"
        kinds |= dict.fromkeys(headers.values(), "money")
        return Table(kinds, sorted(rows, key=lambda row: row[0]))

    @cached_property
    def assumptions(self) -> Table:
        """The statements marked `assumed` that this run rests on."""
        return assumption_table(self._history.assumptions)

    @cached_property
    def warnings(self) -> tuple[Diagnostic, ...]:
        history = self._history
        idle = idle_lines(history, history.request) if history.request else ()
        return (*cautions(history), *idle)

    @cached_property
    def projected_dates(self) -> tuple[date, ...]:
        """Payment dates that rest on holidays which have not been announced."""
        return tuple(dates_on_projected_holidays(self._history))
