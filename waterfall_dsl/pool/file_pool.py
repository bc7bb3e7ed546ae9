"""One pool's columns, from its rows of a collections file.

The flows are taken as they stand. The balance is harder, since a file may give it as each period opens, as it closes,
both or not at all. A closing balance that is not given is the one before, less principal and defaults. One that is
given is believed, with a warning if it does not roll forward so.

The balance of a pool that buys loans cannot be checked here, because only the run can tell what was bought. If the file
gives balances, their rises are handed on, to be held against the run's purchases. Without a closing balance, the run
adds its purchases to the balance that is worked out here.
"""

from collections.abc import Mapping, Sequence
from datetime import date

from waterfall_dsl.core.arithmetic import RATE_SCALE, scaled
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import plural
from waterfall_dsl.model.collections import POOL_COLUMNS, Addition, PoolCollections, Rise, value_column
from waterfall_dsl.model.figures import POOL_CASH, POOL_FLOWS
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.file_table import FileTable, Row
from waterfall_dsl.pool.headers import FILE_COLUMNS

# A file whose figures are this far from the deal's pool is in another unit.
_FAR_OFF = 1_000
_RUN_DOWN = ("scheduled_principal", "prepayments", "defaults")
_BALANCES = ("opening_balance", "balance")
# Among delinquent shares, this stands for a date on which the pool has no row.
_NO_ROW = -1


class PoolReader:
    """`dates` are those of the whole file, and this pool need not have a row for each."""

    def __init__(
        self, table: FileTable, setup: Setup, name: str, dates: Sequence[date], rows: Mapping[date, Row]
    ) -> None:
        self._table, self._setup, self._name = table, setup, name
        self._show = setup.deal.terms.currency.show
        self._buys_loans = setup.deal.buys_loans_for(name)
        self._rows = [rows.get(day) for day in dates]
        self._columns = {column: [0] * len(dates) for column in POOL_COLUMNS}

    def read(self, described_balance: int | None, rows_passed_over: bool) -> PoolCollections:
        """`described_balance` is the start if neither the deal nor the file states one.

        `rows_passed_over` says that earlier rows were passed over for a position.
        """
        present = self._table.columns
        absent = {column for column, header in FILE_COLUMNS.items() if header not in present}
        self._read_flows()
        self._refuse_other_unit(rows_passed_over)

        has_balances = "balance" in present or "opening_balance" in present
        start = self._setup.starting_balance(self._name)
        if start is None and not has_balances:
            start = described_balance
        if has_balances or start is not None:
            absent.discard("balance")
            is_replenished = self._setup.pool(self._name).is_replenished
            start = self._fill_replenished_balances(start) if is_replenished else self._fill_balances(start)

        shares: list[int] = []
        for header in ("serious_delinquency", "serious_delinquency_rate"):
            if header in present:
                absent.discard("serious_delinquency")
                shares = self._fill_delinquency(header)
        self._fill_cash_to_come()
        for name in self._setup.deal.valuations_of(self._name):
            if not self._fill_value(name):
                absent.add(value_column(name))

        run_adds_purchases = self._buys_loans and "balance" not in present
        return PoolCollections(
            self._columns,
            start or 0,
            frozenset(absent),
            additions=self._additions if run_adds_purchases else None,
            delinquent_shares=shares if run_adds_purchases else (),
            rises=self._rises(start or 0)
            if self._buys_loans and not self._setup.pool(self._name).is_replenished
            else (),
        )

    def _total(self, flows: Sequence[str], place: int) -> int:
        return sum(self._columns[flow][place] for flow in flows)

    def _read_flows(self) -> None:
        table, headers = self._table, dict(FILE_COLUMNS)
        if "principal" in table.columns:
            headers["scheduled_principal"] = "principal"
        for flow in POOL_FLOWS:
            if headers[flow] in table.columns:
                self._columns[flow] = [table.money(row[headers[flow]]) if row else 0 for row in self._rows]

    def _refuse_other_unit(self, rows_passed_over: bool) -> None:
        first = next((row for row in self._rows if row), None)
        if first is None:
            return
        setup, table, show = self._setup, self._table, self._show
        notes = sum(setup.money(note.balance) for note in setup.deal.notes.values())
        pool = setup.starting_balance(self._name)
        if pool is None:
            pool = notes if len(setup.deal.pools) == 1 else 0
        balances = [table.money(first[column]) for column in ("opening_balance", "balance") if column in first]
        cash = max(self._total(POOL_CASH, place) for place in range(len(self._rows)))
        size = max([*balances, cash])
        # Late in life, recoveries can dwarf the little that is left of the pool.
        largest = max(pool, notes) if setup.position else pool
        if balances:
            what, least, most = "balance", pool / _FAR_OFF, largest * _FAR_OFF
        else:
            what, least, most = "largest collection", pool / _FAR_OFF / 20, largest * 100
        if pool <= 0 or not size or least < size < most:
            return
        message = f"the file does not fit the deal: its {what} is {show(size)}, and the deal's pool is {show(pool)}"
        hint = "Is the file in another unit? Give --in-units 万元, or put the unit in its title or headers."
        # One lean period proves nothing, and nor does the lean end of a file.
        is_one_lean_period = not balances and size < most and len(self._rows) == 1
        if not (is_one_lean_period or rows_passed_over):
            raise refuse("bad-total", message, table.name, hint)
        table.warn("doubtful", message, hint)

    def _fill_balances(self, start: int | None) -> int:
        """Gives the balance that the pool starts with. If that is not known, it is read off the first row."""
        table, show = self._table, self._show
        # A non-performing pool's balance is a claim, which falls with recoveries.
        non_performing = bool(self._setup.pool(self._name).recoveries)
        falls_by = (*_RUN_DOWN, "recoveries") if non_performing else _RUN_DOWN
        should_roll_forward = not (self._buys_loans or non_performing)
        balance = start
        breaks: list[str] = []
        for place, row in enumerate(self._rows):
            fall = self._total(falls_by, place)
            if row and "opening_balance" in row:
                opening = table.money(row["opening_balance"])
                if balance is None:
                    balance = start = opening
                if should_roll_forward and abs(opening - balance) > table.slack(row):
                    breaks.append(f"line {row['date'].line} opens with {show(opening)}, after {show(balance)}")
                    balance = opening
            closing = table.money(row["balance"]) if row and "balance" in row else (balance or 0) - fall
            if balance is None:
                balance = start = closing + fall
            if row and should_roll_forward:
                line, slack = row["date"].line, table.slack(row)
                if abs(closing + fall - balance) > slack:
                    breaks.append(f"on line {line}, {show(balance)} less {show(fall)} is not {show(closing)}")
                if closing < -slack * (place + 1):
                    breaks.append(f"by line {line}, more principal has come in than the pool's {show(start or 0)}")
            # Purchases are added during the run, so until then a revolving pool's balance may be negative.
            balance = closing if self._buys_loans else max(closing, 0)
            self._columns["opening_balance"][place] = closing + fall
            self._columns["balance"][place] = balance
        if breaks:
            message = f"the pool's balance does not roll forward in {plural(len(breaks), 'row')}: {breaks[0]}"
            table.warn("balance-break", message, "Check for missing rows, and check the units.")
        return start or 0

    def _fill_replenished_balances(self, start: int | None) -> int:
        """New receivables come from outside the deal, so nothing has to roll forward. Without balances it is level."""
        balance = start
        for place, row in enumerate(self._rows):
            given = {column: self._table.money(row[column]) for column in _BALANCES if row and column in row}
            if balance is None and given:
                balance = start = given.get("opening_balance", given.get("balance"))
            opening = given.get("opening_balance", balance or 0)
            balance = given.get("balance", opening)
            self._columns["opening_balance"][place], self._columns["balance"][place] = opening, balance
        return start or 0

    def _fill_value(self, valuation: str) -> bool:
        """Whether the file gives it. A date with no row keeps the value before it."""
        header, value = self._table.valuations.get(valuation), 0
        values = self._columns[value_column(valuation)] = [0] * len(self._rows)
        if header is None or header not in self._table.columns:
            return False
        for place, row in enumerate(self._rows):
            value = self._table.money(row[header]) if row else value
            values[place] = value
        return True

    def _fill_delinquency(self, header: str) -> list[int]:
        """A date with no row keeps the amount before it. If the file has shares of the pool, this gives them too."""
        as_shares = self._has_shares(header)
        amount = self._setup.stated(self._name, "serious_delinquency") or 0
        for place, row in enumerate(self._rows):
            if row and as_shares:
                amount = scaled(row[header].rate(), max(self._columns["balance"][place], 0))
            elif row:
                amount = self._table.money(row[header])
            self._columns["serious_delinquency"][place] = amount
        if not as_shares:
            return []
        return [scaled(row[header].rate(), RATE_SCALE) if row else _NO_ROW for row in self._rows]

    def _has_shares(self, header: str) -> bool:
        """Whether delinquency is given as a share of the pool, and not as an amount."""
        table = self._table
        cells = [row[header] for row in table.rows]
        if header == "serious_delinquency_rate" or any(cell.is_percentage for cell in cells):
            return True
        all_below_one = not cells[0].size and 0 < max(cell.amount(1) for cell in cells) < 1
        if all_below_one and max(self._columns["balance"], default=0) > 1000 * table.scale:
            message = "every `serious_delinquency` is below 1, so the column was read as a share of the pool"
            table.warn("read-as-rate", message, "Name it `serious_delinquency_rate`.")
            return True
        return False

    def _fill_cash_to_come(self) -> None:
        to_come = 0
        for place in reversed(range(len(self._rows))):
            self._columns["to_come"][place] = to_come
            to_come += self._total(POOL_CASH, place)

    def _additions(self, day: date, first_row: int) -> list[Addition]:
        """A purchase raises every later balance by its whole amount. Its cash is in the file's flows already."""
        later = range(first_row, len(self._rows))
        return [Addition(column, row, RATE_SCALE, 0) for column in ("opening_balance", "balance") for row in later]

    def _rises(self, start: int) -> list[Rise]:
        rises, expected = [], start
        for place, row in enumerate(self._rows):
            if row and ("balance" in row or "opening_balance" in row):
                if "balance" in row:
                    opening = self._columns["opening_balance"][place]
                else:
                    opening = self._table.money(row["opening_balance"])
                rises.append(Rise(place, row["date"].line, opening - expected, self._table.slack(row)))
                expected = opening
            expected -= self._total(_RUN_DOWN, place)
        return rises
