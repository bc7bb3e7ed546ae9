"""Reads a collections file."""

from collections.abc import Mapping, Sequence
from datetime import date
from fractions import Fraction
from itertools import pairwise
from math import ceil
from statistics import median_low

from waterfall_dsl.core.arithmetic import RATE_SCALE, scaled
from waterfall_dsl.core.diagnostics import Diagnostic, refuse, warning
from waterfall_dsl.core.ratings import rating_rank
from waterfall_dsl.core.text import listing, plural, suggestion
from waterfall_dsl.model.collections import POOL_COLUMNS, Addition, Collections, PoolCollections, Rise
from waterfall_dsl.model.figures import POOL_CASH, POOL_FLOWS
from waterfall_dsl.model.formula import Type
from waterfall_dsl.model.setup import Readings, Setup
from waterfall_dsl.pool.headers import COLLECTION_HEADERS, FILE_COLUMNS
from waterfall_dsl.tables.cells import MOST_INTEREST_WITHOUT_SIGN, Cell
from waterfall_dsl.tables.inputs import TablePath
from waterfall_dsl.tables.names import column_key
from waterfall_dsl.tables.reader import read_table, rounding_slack

# A file whose figures are this far from the deal's pool is in another unit.
_FAR_OFF = 1_000
_RUN_DOWN = ("scheduled_principal", "prepayments", "defaults")
Row = dict[str, Cell]


class CollectionsFile:
    """`starting` gives the balance at the cut-off of any pool for which the deal does not state one."""

    def __init__(self, path: TablePath, setup: Setup, starting: Mapping[str, int] | None = None) -> None:
        self.setup = setup
        self.starting = starting or {}
        # The last row that a position has already allowed for.
        self.last_passed_over: date | None = None
        self.pools_that_end_early: list[str] = []
        self.deal = setup.deal
        self.name = str(path)
        self.scale = self.deal.terms.currency.scale
        self.warnings: list[Diagnostic] = []
        self._rounded: list[Cell] = []
        standard = list(dict.fromkeys(COLLECTION_HEADERS.values()))
        self.series = {column_key(name): name for name in (*self.deal.values, *sorted(self.deal.declared))}
        self.series = {column: name for column, name in self.series.items() if column not in standard}
        self.table = read_table(path, COLLECTION_HEADERS | {column: column for column in self.series})
        self.table.require("date", *(["pool"] if len(self.deal.pools) > 1 else []))
        self.table.allow_only([*standard, *self.series])
        self.table.require_units(*FILE_COLUMNS.values(), "principal", "opening_balance", "total")
        columns = set(self.table.columns)
        for whole, parts in (
            ("principal", {"scheduled_principal", "prepayment"}),
            ("serious_delinquency_rate", {"serious_delinquency"}),
        ):
            if whole in columns and parts & columns:
                message = f"`{self.table.headers[whole]}` and `{self.table.headers[min(parts & columns)]}` overlap"
                hint = "If the first leaves out prepayments, name it `scheduled_principal` or 计划本金."
                raise refuse(
                    "unknown-column", message, self.table.header, hint if whole == "principal" else "Keep one."
                )
        if "recovery" not in columns or columns & {"interest", "principal", "scheduled_principal", "prepayment"}:
            self.table.require(
                "interest", "scheduled_principal" if columns & {"scheduled_principal", "prepayment"} else "principal"
            )

    def read(self) -> Collections:
        by_pool = self._rows_by_pool()
        dates = sorted({day for rows in by_pool.values() for day in rows})
        self._check_totals()
        if len(dates) > 1 and all(day.day == 1 for day in dates):
            message, hint = "every period ends on the 1st", "If these are months, write them as 2025-01."
            self.warnings.append(warning("doubtful", message, self.name, hint))
        self._warn_of_missing_periods(dates)
        pools = {name: self._pool(name, dates, rows) for name, rows in by_pool.items()}
        for name, rows in by_pool.items():
            self._check_rows_of_pool(name, pools[name], dates, rows)
        if self._rounded:
            count, first = plural(len(self._rounded), "amount"), self._rounded[0].line
            message = f"rounded {count} with too many decimals, the first on line {first}"
            self.warnings.append(
                warning("rounded-input", message, self.name, "Check that the file is in whole units of the currency.")
            )
        return Collections(
            dates,
            pools,
            self.name,
            actual_rows=len(dates),
            projected=False,
            readings=self._readings(),
            warnings=tuple(self.warnings),
        )

    def _warn_of_missing_periods(self, dates: list[date]) -> None:
        gaps = [(later - earlier).days for earlier, later in pairwise(dates)]
        usual = median_low(gaps) if gaps else 0
        # Daily rows skip weekends and holidays, so only weeks and longer are expected to be even.
        long = [place for place, gap in enumerate(gaps) if usual >= 7 and gap > 1.75 * usual]
        if long:
            between = listing([f"{dates[place]} and {dates[place + 1]}" for place in long], "nor", most=3)
            message = f"rows are about {usual} days apart, but there is none between {between}"
            hint = "Add any missing row. If the later row covers the whole gap, nothing is lost."
            self.warnings.append(warning("missing-period", message, self.name, hint))

    def _check_rows_of_pool(self, name: str, pool: PoolCollections, dates: list[date], rows: dict[date, Row]) -> None:
        """A pool that still has loans should have a row wherever another pool has one."""
        balances = [1] * len(dates) if "balance" in pool.absent else pool.columns["balance"]
        lacking = [day for day, balance in zip(dates, balances, strict=True) if balance > 0 and day not in rows]
        if not lacking:
            return
        if lacking[-1] == dates[-1]:
            self.pools_that_end_early.append(name)
        days = listing([str(day) for day in lacking], "or", most=3)
        message = f"the pool `{name}` has no row for {days}, so it is taken to yield nothing then"
        self.warnings.append(warning("missing-period", message, self.name, "Add the rows, with zeros if that is so."))

    def _check_totals(self) -> None:
        cash = [FILE_COLUMNS[flow] for flow in POOL_CASH] + ["principal"]
        for row in self.table.rows if "total" in self.table.columns else ():
            parts = sum(row[column].amount(self.scale) for column in cash if column in row)
            if abs(row["total"].amount(self.scale) - parts) > rounding_slack(row, self.scale):
                raise row["total"].refuse("this is not the sum of the row's cash", "Is a column missing?", "bad-total")

    def _refuse_other_unit(self, name: str, columns: dict[str, list[int]], first: Row) -> None:
        show = self.deal.terms.currency.show
        notes = sum(self.setup.money(note.balance) for note in self.deal.notes.values())
        pool = self.setup.starting_balance(name)
        if pool is None:
            pool = notes if len(self.deal.pools) == 1 else 0
        balances = [self._money(first[column]) for column in ("opening_balance", "balance") if column in first]
        cash = max(map(sum, zip(*(columns[flow] for flow in POOL_CASH), strict=True)))
        size = max([*balances, cash])
        # Late in life, recoveries can dwarf the little that is left of the pool.
        largest = max(pool, notes) if self.setup.position else pool
        least, most = (pool / _FAR_OFF, largest * _FAR_OFF) if balances else (pool / _FAR_OFF / 20, largest * 100)
        if pool > 0 and size and not least < size < most:
            what = "balance" if balances else "largest collection"
            message = f"the file does not fit the deal: its {what} is {show(size)}, and the deal's pool is {show(pool)}"
            hint = "Is the file in another unit? Give --in-units 万元, or put the unit in its title or headers."
            # One lean period proves nothing, and nor does the lean end of a file.
            if (balances or size >= most or len(columns["interest"]) > 1) and not self.last_passed_over:
                raise refuse("bad-total", message, self.name, hint)
            self.warnings.append(warning("doubtful", message, self.name, hint))

    def _rows_by_pool(self) -> dict[str, dict[date, Row]]:
        by_pool: dict[str, dict[date, Row]] = {name: {} for name in self.deal.pools}
        for row in self.table.rows:
            name = row["pool"].text if "pool" in row else next(iter(by_pool))
            if name not in by_pool:
                raise row["pool"].refuse(f"the deal has no pool `{name}`", suggestion(name, by_pool))
            day, earlier = row["date"].date(), next(reversed(by_pool[name]), None)
            if earlier and day <= earlier:
                raise row["date"].refuse(
                    f"{day} does not come after {earlier}", "Give one row for each period, in order."
                )
            if day < self.deal.terms.cutoff:
                hint = "Leave out the earlier rows, or check the deal's `cutoff`."
                raise row["date"].refuse(f"{day} is before the cut-off, {self.deal.terms.cutoff}", hint)
            by_pool[name][day] = row
        for name, rows in by_pool.items():
            if not rows and self.setup.starting_balance(name) != 0:
                raise refuse("empty-table", f"there are no rows for the pool `{name}`", self.name, "Add them.")
        return self._after_position(by_pool)

    def _after_position(self, by_pool: dict[str, dict[date, Row]]) -> dict[str, dict[date, Row]]:
        """A file may hold the deal's whole history, as long as none of its periods straddles the position."""
        position = self.setup.position
        if position is None:
            return by_pool
        end = position.collected_to
        earlier = {day: row for rows in by_pool.values() for day, row in rows.items() if day <= end}
        self.last_passed_over = max(earlier, default=None)
        goes_on = any(day > end for rows in by_pool.values() for day in rows)
        if self.last_passed_over and self.last_passed_over != end and goes_on:
            cause = f"the run starts from `{position.heading.name}`, collected to {end}, and no period ends on that day"
            hint = "Leave out the earlier rows, or choose a scenario that starts at closing."
            raise earlier[self.last_passed_over]["date"].refuse(cause, hint)
        return {name: {day: row for day, row in rows.items() if day > end} for name, rows in by_pool.items()}

    def _money(self, cell: Cell) -> int:
        amount = cell.amount(self.scale)
        rounded = scaled(amount, 1)
        # A spreadsheet's 0.30000000000000004 is no cause for a warning.
        if abs(amount - rounded) > Fraction(1, 100):
            self._rounded.append(cell)
        return rounded

    def _pool(self, name: str, dates: Sequence[date], rows: dict[date, Row]) -> PoolCollections:
        present = set(self.table.columns)
        absent = {column for column, header in FILE_COLUMNS.items() if header not in present}
        headers = FILE_COLUMNS | ({"scheduled_principal": "principal"} if "principal" in present else {})
        columns = {column: [0] * len(dates) for column in POOL_COLUMNS}
        for flow in POOL_FLOWS:
            if headers[flow] in present:
                columns[flow] = [self._money(rows[day][headers[flow]]) if day in rows else 0 for day in dates]
        start = self.setup.starting_balance(name)
        if start is None and not present & {"balance", "opening_balance"}:
            start = self.starting.get(name)
        buys, by_date = self.deal.buys_loans_for(name), [rows.get(day) for day in dates]
        # Without a `balance` column, only the run can tell the balance of a pool that buys loans.
        run_adds_purchases = buys and "balance" not in present
        if rows:
            self._refuse_other_unit(name, columns, next(iter(rows.values())))
        if present & {"balance", "opening_balance"} or start is not None:
            absent.discard("balance")
            start = self._balances(name, columns, by_date, start, buys)
        shares: list[int] = []
        if header := next((one for one in ("serious_delinquency", "serious_delinquency_rate") if one in present), None):
            absent.discard("serious_delinquency")
            shares = self._delinquency(name, header, columns, by_date)
        to_come = 0
        for place in reversed(range(len(dates))):
            columns["to_come"][place] = to_come
            to_come += sum(columns[flow][place] for flow in POOL_CASH)

        def additions(day: date, first_row: int) -> list[Addition]:
            later = range(first_row, len(dates))
            return [Addition(level, row, RATE_SCALE, 0) for level in ("opening_balance", "balance") for row in later]

        return PoolCollections(
            columns,
            start or 0,
            frozenset(absent),
            additions=additions if run_adds_purchases else None,
            delinquent_shares=shares if run_adds_purchases else (),
            rises=self._rises(columns, by_date, start or 0) if buys else (),
        )

    def _rises(self, columns: dict[str, list[int]], rows: list[Row | None], start: int) -> list[Rise]:
        rises, expected = [], start
        for place, row in enumerate(rows):
            run_down = sum(columns[flow][place] for flow in _RUN_DOWN)
            if row and ("balance" in row or "opening_balance" in row):
                opening = columns["opening_balance"][place] if "balance" in row else self._money(row["opening_balance"])
                rises.append(Rise(place, row["date"].line, opening - expected, ceil(rounding_slack(row, self.scale))))
                expected = opening
            expected -= run_down
        return rises

    def _balances(
        self, name: str, columns: dict[str, list[int]], rows: list[Row | None], start: int | None, buys: bool
    ) -> int:
        """Fills in the balances, and gives the one that the pool starts with."""
        show = self.deal.terms.currency.show
        # A non-performing pool's balance is a claim, which falls with recoveries.
        non_performing = bool(self.setup.pool(name).recoveries)
        balance = start
        breaks: list[str] = []
        for place, row in enumerate(rows):
            run_down = sum(columns[flow][place] for flow in (*_RUN_DOWN, *(["recoveries"] if non_performing else [])))
            if row and "opening_balance" in row:
                opening = self._money(row["opening_balance"])
                if balance is None:
                    balance = start = opening
                if abs(opening - balance) > rounding_slack(row, self.scale) and not (buys or non_performing):
                    breaks.append(f"line {row['date'].line} opens with {show(opening)}, after {show(balance)}")
                    balance = opening
            closing = self._money(row["balance"]) if row and "balance" in row else (balance or 0) - run_down
            if balance is None:
                balance = start = closing + run_down
            gap = closing + run_down - balance
            if row and abs(gap) > rounding_slack(row, self.scale) and not (buys or non_performing):
                breaks.append(
                    f"on line {row['date'].line}, {show(balance)} less {show(run_down)} is not {show(closing)}"
                )
            if row and closing < -rounding_slack(row, self.scale) * (place + 1) and not (buys or non_performing):
                breaks.append(
                    f"by line {row['date'].line}, more principal has come in than the pool's {show(start or 0)}"
                )
            # Purchases are added during the run, so until then a revolving pool's balance may be negative.
            balance = closing if buys else max(closing, 0)
            columns["opening_balance"][place] = closing + run_down
            columns["balance"][place] = balance
        if breaks:
            message = f"the pool's balance does not roll forward in {plural(len(breaks), 'row')}: {breaks[0]}"
            self.warnings.append(
                warning("balance-break", message, self.name, "Check for missing rows, and check the units.")
            )
        return start or 0

    def _delinquency(self, name: str, header: str, columns: dict[str, list[int]], rows: list[Row | None]) -> list[int]:
        """Fills in the column. If the file gives shares of the pool, this gives them too, with -1 for no row."""
        cells = [row[header] for row in self.table.rows]
        as_rate = header.endswith("rate") or any(cell.is_percentage for cell in cells)
        is_small = not as_rate and not cells[0].size and 0 < max(cell.amount(1) for cell in cells) < 1
        if is_small and max(columns["balance"], default=0) > 1000 * self.scale:
            as_rate = True
            message = "every `serious_delinquency` is below 1, so the column was read as a share of the pool"
            self.warnings.append(warning("read-as-rate", message, self.name, "Name it `serious_delinquency_rate`."))
        level = self.setup.stated(name, "serious_delinquency") or 0
        for place, row in enumerate(rows):
            if row and as_rate:
                level = scaled(row[header].rate(), max(columns["balance"][place], 0))
            elif row:
                level = self._money(row[header])
            columns["serious_delinquency"][place] = level
        return [scaled(row[header].rate(), RATE_SCALE) if row else -1 for row in rows] if as_rate else []

    def _readings(self) -> dict[str, Readings]:
        found: dict[str, Readings] = {}
        stated = self.setup.readings
        for column, name in self.series.items():
            # An empty rate or rating is unchanged, but an empty amount could as well mean nothing.
            is_money = name in self.deal.values and self.deal.values[name].formula.type is Type.MONEY
            values: dict[date, Fraction] = {}
            given: set[date] = set()
            for row in (
                sorted(self.table.rows, key=lambda row: row["date"].date()) if column in self.table.columns else ()
            ):
                day = row["date"].date()
                if is_money or not row[column].is_blank:
                    value = self._value(name, row[column])
                    if day in given and values[day] != value:
                        self._warn_of_two_values(name, day, row)
                    values[day] = value
                    given.add(day)
                elif values:
                    values[day] = next(reversed(values.values()))
                elif name in stated and day > max(stated[name]):
                    values[day] = stated[name][max(stated[name])]
            if values:
                found[name] = values
        return found

    def _warn_of_two_values(self, name: str, day: date, row: Row) -> None:
        message = f"the rows for {day} differ on `{name}`, and only that on line {row['date'].line} is used"
        hint = "It belongs to the deal, and not to a pool. Give the deal's figure on each row of the date."
        self.warnings.append(warning("doubtful", message, self.name, hint))

    def _value(self, name: str, cell: Cell) -> Fraction:
        type_ = self.deal.values[name].formula.type if name in self.deal.values else Type.CONDITION
        if type_ is Type.MONEY:
            return Fraction(self._money(cell), self.scale)
        if type_ in (Type.RATE, Type.NUMBER):
            most = MOST_INTEREST_WITHOUT_SIGN if self.deal.values[name].is_index else Fraction(1)
            return Fraction(scaled(cell.rate(most) if type_ is Type.RATE else cell.number(), RATE_SCALE), RATE_SCALE)
        if type_ is not Type.RATING:
            return Fraction(cell.date().toordinal() if type_ is Type.DATE else cell.flag())
        if (rank := rating_rank(cell.text)) is None:
            raise cell.refuse(f"`{cell.text}` is not a rating", "Write one such as AA-.")
        return Fraction(rank)
