"""Cash that comes in, and what accrues with it: collections, fees, interest on accounts, ledgers."""

from datetime import date

from waterfall_dsl.core.arithmetic import RATE_SCALE, Rounding
from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.engine.compile import books, earnings, working
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.lowering import count_days
from waterfall_dsl.engine.compile.state import State, pool_cell
from waterfall_dsl.engine.compile.timeline import COLLECTION
from waterfall_dsl.engine.plan import Cell, Expr, Site, add, compare, excess, least, mul
from waterfall_dsl.model.figures import POOL_CASH, POOL_FLOWS
from waterfall_dsl.model.formula import Type, YearFraction
from waterfall_dsl.model.parties import ON_COLLECTION_DATES, ON_PAYMENT_DATES
from waterfall_dsl.model.waterfalls import Item, Payee


class Inflows:
    def __init__(self, state: State) -> None:
        self.state = state
        self.deal = state.deal
        self.build = state.build
        self._netted = {fee for account in self.deal.accounts.values() for fee in account.net_of}

    def own_context(self, program: str, days: list[date], first_since: date) -> Context:
        """The period of a program with its own dates runs from one of them to the next."""
        since = self.state.timeline.column(program, "since", [min([first_since, *days[:1]]), *days[:-1]])
        today = Cell(f"{program}:date")
        cash_date = Cell(f"{program}:cash_date")
        day_count = self.state.on_collection_dates(self.state.terms.day_count)
        return Context(today, cash_date, today, since, since, today, day_count, periods_ahead=1)

    def read_collection(self) -> None:
        state, build = self.state, self.build
        first_since_payment = compare(state.slot("pool", "rows_waiting"), "==", 0)
        for name, collected in state.collections.pools.items():
            for column, values in collected.columns.items():
                state.timeline.column(COLLECTION, f"{name}.{column}", values)
            for flow in POOL_FLOWS:
                for total in (flow, f"cumulative_{flow}", *([f"uncredited_{flow}"] if flow in POOL_CASH else [])):
                    build.increase(state.slot(name, total), pool_cell(name, flow))
            with build.when(first_since_payment):
                build.set(state.slot(name, "opening_balance"), pool_cell(name, "opening_balance"))
            for level in ("balance", "serious_delinquency", "to_come"):
                if level != "serious_delinquency" or not collected.delinquent_shares:
                    build.set(state.slot(name, level), pool_cell(name, level))
            if collected.delinquent_shares:
                share = state.timeline.column(COLLECTION, f"delinquent share of {name}", collected.delinquent_shares)
                with build.when(compare(share, ">=", 0)):
                    late = build.ratio([excess(state.slot(name, "balance")), share], [RATE_SCALE], Rounding.HALF_UP)
                    build.set(state.slot(name, "serious_delinquency"), late)
        build.set(state.slot("pool", "date"), Cell(f"{COLLECTION}:date"))
        build.increase(state.slot("pool", "rows_waiting"), 1)
        build.decrease(state.slot("pool", "rows_left"), 1)

    def start_next_period(self) -> None:
        state = self.state
        self.build.set(state.slot("pool", "rows_waiting"), 0)
        for name in self.deal.pools:
            for flow in POOL_FLOWS:
                self.build.set(state.slot(name, flow), 0)
            self.build.set(state.slot(name, "opening_balance"), state.slot(name, "balance"))
        for name, account in self.deal.accounts.items():
            if account.earns:
                self.build.set(state.slot(name, "interest"), 0)

    def credit_collections(self, at: Context, on_collection_dates: bool) -> None:
        state, build = self.state, self.build
        for name, account in sorted(self.deal.accounts.items()):
            receipts = [receipt for receipt in account.receipts if receipt.on_collection_dates == on_collection_dates]
            if not receipts:
                continue
            earnings.count_balance_days(state, name, at)
            waiting = [state.slot(receipt.pool, f"uncredited_{receipt.flow}") for receipt in receipts]
            left = build.temporary(add(*waiting) if account.net_of else None)
            for receipt, amount in zip(receipts, waiting, strict=True):
                detail = receipt.pool if len(self.deal.pools) > 1 else ""
                books.move(state, Site("move", name, receipt.flow, "pool", detail=detail), amount, amount)
                build.set(amount, 0)
            for fee in account.net_of:
                due = build.fixed(state.slot(fee, "due"))
                paid = build.fixed(least(due, left))
                books.move(state, Site("move", fee, "fee", name, detail="netted"), due, paid)
                books.book_payment(state, Payee(fee, Item.FEE), paid, at)
                build.decrease(left, paid)

    def fee_timing(self, name: str) -> Schedule | str:
        timing = self.deal.fees[name].timing
        return (
            ON_COLLECTION_DATES
            if name in self._netted
            else "at step"
            if self.state.dependencies.at_step(name)
            else timing
        )

    def _day_count(self, name: str) -> DayCount:
        """A fee's convention, as it applies between the dates on which the fee falls due."""
        terms, day_count, timing = self.deal.terms, self.deal.fees[name].day_count, self.fee_timing(name)
        if isinstance(timing, Schedule):
            return day_count.on_schedules([timing])
        if timing == ON_COLLECTION_DATES:
            return self.state.on_collection_dates(day_count)
        return terms.counting(day_count)

    def accrue_fee(self, name: str, at: Context) -> None:
        state, fee = self.state, self.deal.fees[name]
        at = at.but(day_count=self._day_count(name))
        amount = self.build.fixed(state.lower.amount(fee.amount, at))
        period: list[working.Piece] = []
        if fee.amount.has(YearFraction):
            days = count_days(at.day_count, at.accrual_start, at.accrual_end)
            period = [", for ", (Type.NUMBER, mul(days, RATE_SCALE)), f"/{fee.day_count.basis} of a year"]
        result: list[working.Piece] = [" = ", (Type.MONEY, amount)] if working.is_worked_out(fee.amount) else []
        working.explain(state, name, fee.amount, at, *period, *result)
        self.build.increase(state.slot(name, "due"), amount)

    def accrue_fees(self, timing: str, at: Context) -> None:
        for name in self.state.dependencies.accrual_order:
            if name in self.deal.fees and self.fee_timing(name) == timing:
                self.accrue_fee(name, at)

    def settle_fees_at_step(self, at: Context) -> None:
        """Fixes what each is still owed, now that the date's payments are all known."""
        names = [
            name
            for name, fee in self.deal.fees.items()
            if self.fee_timing(name) == "at step" and fee.timing == ON_PAYMENT_DATES
        ]
        owed = [self.build.fixed(self.state.figure(name, "due", at)) for name in names]
        for name, amount in zip(names, owed, strict=True):
            self.build.set(self.state.slot(name, "due"), amount)
            self.build.set(self.state.slot(name, "settled"), 1)

    def debit_ledgers(self, at: Context, on_collection_dates: bool) -> None:
        debits: dict[str, Expr] = {}
        for name, ledger in sorted(self.deal.ledgers.items()):
            if ledger.debit and ledger.on_collection_dates == on_collection_dates:
                working.explain(self.state, f"debit to {name}", ledger.debit, at)
                debits[name] = self.build.fixed(self.state.lower.amount(ledger.debit, at))
        for name, amount in debits.items():
            books.debit(self.state, name, amount, at)

    def add_own_calendars(self) -> None:
        state, timeline = self.state, self.state.timeline
        for name in state.dependencies.accrual_order:
            schedule = self.fee_timing(name) if name in self.deal.fees else None
            if not isinstance(schedule, Schedule):
                continue
            program, days = f"calendar {name}", timeline.own_dates(schedule, timeline.dates)
            timeline.add(program, days, timeline.dates)
            last_before = max(schedule.through(state.setup.start), default=state.terms.closing)
            at = self.own_context(program, days, last_before if state.setup.position else state.terms.closing)
            with self.build.program(program):
                self.accrue_fee(name, at.but(own_calendar=name))
                for last_time, running in state.last_seen.get(name, {}).values():
                    self.build.set(last_time, running)
