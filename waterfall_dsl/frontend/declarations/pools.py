"""Reads the `pool` blocks of a deal and of its positions.

A pool is described in one way only: by `loans` lines, by a tape, by its scheduled cash, by a table of recoveries, as
leases, or as receivables.

Its own `rate`, `term`, `age` and `repayment` fill in whatever a `loans` or `new loans` line leaves out. With no
description at all, they and its `balance` make one line of loans.
"""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction
from itertools import chain

import attrs

from waterfall_dsl.core.diagnostics import refuse, warning
from waterfall_dsl.core.money import show_number
from waterfall_dsl.core.text import suggestion
from waterfall_dsl.frontend import read_time
from waterfall_dsl.frontend.formulas.elaborate import Elaborator
from waterfall_dsl.frontend.known_rules import require_known
from waterfall_dsl.frontend.scope import TermList
from waterfall_dsl.model.deal import Terms
from waterfall_dsl.model.formula import Formula, Sum, Type
from waterfall_dsl.model.scenarios import (
    CUTOFF,
    WHOLE_POOL,
    Ageing,
    DatedAmounts,
    Floating,
    LaterTape,
    Leases,
    LeaseTable,
    Loans,
    Method,
    NamedFile,
    Pool,
    Receivables,
    ScheduledRow,
    Valuation,
    ValuationMeasure,
)
from waterfall_dsl.syntax import literals
from waterfall_dsl.syntax.tree import Node

_OTHER_ASSETS = ("leases", "lease_table", "receivables")
_DESCRIPTIONS = ("loans", "tape", "scheduled_file", "scheduled_row", "recovery_row", *_OTHER_ASSETS)
_ROWS = ("loans", "leases", "scheduled_row", "recovery_row")
_HISTORY = ("aged", "curves", "bought", "earlier_balances", "defaulted")
_LOAN_DEFAULTS = ("average_term", "loan_age", "repayment")
_ONCE = (
    "balance",
    "loan_rate",
    "new_loans",
    "tape",
    "scheduled_file",
    "lease_table",
    "receivables",
    *_LOAN_DEFAULTS,
    *_HISTORY,
)
# Beside a tape, `rate` may still say how the loans float.
_DEFAULTS_OF_USE = {
    "tape": ("loan_rate",),
    "leases": ("loan_rate", "average_term", "loan_age"),
    "lease_table": ("loan_age",),
}
# A line of loans may have one term from each of these.
_LOAN_TERMS = (
    ("line_rate",),
    ("line_term",),
    ("line_age",),
    ("method",),
    ("floating", "fixed_rate"),
    ("line_cutoff",),
    ("first_due",),
)
# Published shares are rounded, so they may miss 100% by this much.
SHARE_SLACK = Fraction(1, 1000)


class PoolReader:
    def __init__(self, formulas: Elaborator, terms: Terms) -> None:
        self.formulas = formulas
        self.scope = formulas.scope
        self.terms = terms

    def pool(self, node: Node) -> Pool:
        terms = self.scope.terms(node, _ONCE, _ROWS)
        for term in terms.all(*_HISTORY):
            message = f"`{term.text}` is for the pool of a position"
            self.scope.report("conflict", message, term.span, "Move it there, or remove it.")
        return self._pool(node, terms)

    def one_pool(self, written: Node) -> str:
        """The name of the pool that is meant. A deal's only pool may be called `pool`, whatever its name."""
        pools = self.scope.pool_names()
        name = self.scope.resolve(written, "pool")
        if name == WHOLE_POOL and len(pools) > 1:
            raise refuse("missing-term", "say which pool this is", written.span, suggestion("", pools))
        return pools[0] if name == WHOLE_POOL else name

    def pool_of_block(self, block: Node) -> str:
        return self.one_pool(block.find("name") or attrs.evolve(block, text=WHOLE_POOL))

    def position_pool(self, node: Node) -> Pool:
        terms = self.scope.terms(node, _ONCE, _ROWS)
        pool = self._pool(node, terms)
        with self.scope.reporting():
            pool = self._with_history(pool, terms)
        return pool

    def _pool(self, node: Node, terms: TermList) -> Pool:
        balance = terms.get("balance")
        pool = Pool(self.scope.heading(node), self.formulas.fixed(balance[0], Type.MONEY) if balance else None)
        with self.scope.reporting():
            pool = self._described(pool, terms)
        return pool

    def _with_history(self, pool: Pool, terms: TermList) -> Pool:
        aged, curves = terms.get("aged"), terms.get("curves")
        if aged:
            terms.need("balance", "balance 10亿")
            if other := terms.get(*_DESCRIPTIONS, *_LOAN_DEFAULTS, "loan_rate", "new_loans", "curves"):
                message = f"`{other.text}` has no effect beside `aged from`"
                raise refuse("conflict", message, other.span, "Either describe the loans here, or age earlier ones.")
        elif curves and not pool.can_be_projected:
            message = "`curves from` has no effect without a description of the loans"
            raise refuse("conflict", message, curves.span, "Aged loans keep their place on the curves. Remove it.")
        elif other := terms.get("bought", "earlier_balances"):
            message = f"`{other.text}` has no effect without `aged from`"
            raise refuse("conflict", message, other.span, "The position's own lines already hold those loans.")
        return attrs.evolve(
            pool,
            aged=self._ageing(aged) if aged else None,
            curves_from=self._origin(curves[0]) if curves else None,
            bought=self._amounts(terms.get("bought")),
            earlier_balances=self._amounts(terms.get("earlier_balances")),
            defaulted=self._amounts(terms.get("defaulted")),
        )

    def _origin(self, node: Node) -> str:
        return self.scope.resolve(node[0], "position") if node.children else CUTOFF

    def _ageing(self, term: Node) -> Ageing:
        tape = None
        if written := term.find("later_tape"):
            balance = self.formulas.fixed(written[1], Type.MONEY)
            tape = LaterTape(NamedFile(written[0].text, written.span), balance, literals.day(written[2]))
        return Ageing(self._origin(term[0]), tape)

    def _amounts(self, term: Node | None) -> DatedAmounts:
        return self.formulas.dated_values(term[0], Type.MONEY) if term else ()

    def _described(self, pool: Pool, terms: TermList) -> Pool:
        _refuse_mixed_descriptions(terms)
        self._warn_of_rate_beside_tape(terms)
        loans = self._present_loans(pool, terms)
        if terms.get("recovery_row"):
            terms.need("balance", "balance 10亿")
        average, rate, new_loans = terms.get("average_term"), terms.get("loan_rate"), terms.get("new_loans")
        pool = attrs.evolve(
            pool,
            loans=loans,
            average_term=read_time.months(average[0]) if average else None,
            new_loans=self._loans(new_loans, None, terms) if new_loans else None,
            floating=self._floating(rate.find("floating")) if rate else None,
            tape=_named_file(terms.get("tape")),
            scheduled_file=_named_file(terms.get("scheduled_file")),
            scheduled=self._scheduled(terms.all("scheduled_row")),
            recoveries=self._recoveries(terms.all("recovery_row")),
            leases=tuple(self._leases(line, terms) for line in terms.all("leases")),
            lease_table=self._lease_table(terms),
        )
        if receivables := terms.get("receivables"):
            if balance := terms.get("balance"):
                raise refuse("duplicate", "`receivables` gives the balance", balance.span, "Remove this line.")
            pool = attrs.evolve(
                pool,
                balance=self.formulas.fixed(receivables[0], Type.MONEY),
                receivables=Receivables(replenished=receivables.find("replenished") is not None),
            )
        if pool.balance is None and pool.line_balances:
            pool = attrs.evolve(pool, balance=_total(pool.line_balances))
        return pool

    def _warn_of_rate_beside_tape(self, terms: TermList) -> None:
        rate = terms.get("loan_rate")
        if rate and terms.get("tape") and not terms.get("new_loans") and not rate.find("floating"):
            hint = "Beside a tape it only says how loans float: `rate 4%, floating on lpr_5y, reset yearly`."
            self.scope.diagnostics.append(warning("no-effect", "each loan has its rate in the tape", rate.span, hint))

    def _present_loans(self, pool: Pool, terms: TermList) -> tuple[Loans, ...]:
        if _is_one_line_of_loans(terms):
            terms.need("balance", "balance 10亿")
            line_without_terms = attrs.evolve(terms.owner, children=())
            return (self._loans(line_without_terms, pool.balance, terms),)
        loans = []
        for line in terms.all("loans"):
            with self.scope.reporting():
                loans.append(self._loans(line, self.formulas.fixed(line[0], Type.MONEY), terms))
        return tuple(loans)

    def _scheduled(self, rows: list[Node]) -> tuple[ScheduledRow, ...]:
        scheduled = []
        for day, row in zip(_rising([row[0] for row in rows]), rows, strict=True):
            principal = self.formulas.fixed(row[1], Type.MONEY)
            interest = self.formulas.fixed(row[2], Type.MONEY)
            scheduled.append(ScheduledRow(day, principal, interest))
        return tuple(scheduled)

    def _recoveries(self, rows: list[Node]) -> DatedAmounts:
        days = _rising([row[1] for row in rows])
        amounts = [self.formulas.fixed(row[0], Type.MONEY) for row in rows]
        return tuple(zip(days, amounts, strict=True))

    def _loans(self, line: Node, balance: Formula | None, pool: TermList) -> Loans:
        """What a line does not say, it takes from the pool's own terms."""
        after_balance = line.children[1:] if line.kind == "loans" else line.children
        require_known(after_balance, *chain.from_iterable(_LOAN_TERMS))
        for kinds in _LOAN_TERMS:
            if len(found := line.all(*kinds)) > 1:
                raise refuse("duplicate", "this is said twice of the same loans", found[1].span, "Keep one.")
        rate = line.find("line_rate") or pool.need("loan_rate", "rate 4.5%")
        shortest, longest = _remaining_term(line.find("line_term") or pool.need("average_term", "term 10 years"))
        return Loans(
            balance=balance,
            rate=self.formulas.fixed(rate[0], Type.RATE),
            shortest=shortest,
            longest=longest,
            age=_age(line.find("line_age") or pool.get("loan_age")),
            methods=_methods(line, pool),
            floating=self._floating(_floating_term(line, pool)),
            is_said_to_be_fixed=line.find("fixed_rate") is not None,
            span=line.span,
            cutoff=_own_date(line, "line_cutoff"),
            first_due=_own_date(line, "first_due"),
        )

    def _leases(self, line: Node, pool: TermList) -> Leases:
        size, residual, *terms = line.children
        for term in terms:
            if term.kind not in ("line_rate", "line_term", "line_age") or len(line.all(term.kind)) > 1:
                hint = "Give the rate, the months of rent that are left and the age, each once."
                raise refuse("conflict", "this does not fit a line of leases", term.span, hint)
        rate = line.find("line_rate") or pool.need("loan_rate", "rate 9%")
        term = line.find("line_term") or pool.need("average_term", "term 24 months")
        shortest, longest = _remaining_term(term)
        if shortest != longest:
            raise refuse("conflict", "leases of one line end together", term.span, "Give each term its own line.")
        lag = residual.find("lag")
        months_later = read_time.months(lag[0]) if lag else 0
        if months_later not in (0, 1):
            hint = 'For other timings, give a table: `leases from "FILE" at RATE`.'
            raise refuse("bad-number", "a residual comes with the last rent, or a month after", residual.span, hint)
        is_by_rent = size.kind == "rent"
        return Leases(
            balance=None if is_by_rent else self.formulas.fixed(size, Type.MONEY),
            rent=self.formulas.fixed(size[0], Type.MONEY) if is_by_rent else None,
            residual=self.formulas.fixed(residual[0], Type.MONEY),
            residual_lag=int(months_later),
            rate=self.formulas.fixed(rate[0], Type.RATE),
            months=round(longest),
            age=_age(line.find("line_age") or pool.get("loan_age")),
            span=line.span,
        )

    def _lease_table(self, pool: TermList) -> LeaseTable | None:
        term = pool.get("lease_table")
        if term is None:
            return None
        rate = self.formulas.fixed(term[1][0], Type.RATE)
        return LeaseTable(NamedFile(term[0].text, term.span), rate, _age(pool.get("loan_age")))

    def valuation(self, node: Node) -> Valuation:
        discounting = node.find("discounting")
        if discounting is None:
            return self._yearly_interest(node)
        place = node.children.index(discounting)
        require_known(node.children[place + 2 :], "starting")
        pool = WHOLE_POOL
        with self.scope.reporting():
            pool = self.scope.resolve(node[place - 1], "pool")
        starting = node.find("starting")
        return Valuation(
            # A rate that is written as a name or a text is not part of the heading.
            self.scope.heading(attrs.evolve(node, children=node.children[: place - 1])),
            pool,
            ValuationMeasure.PRESENT_VALUE,
            discount_rate=self.formulas.fixed(node[place + 1], Type.RATE),
            own_rate_if_higher=discounting.text != "at",
            starting=self.formulas.fixed(starting[0], Type.MONEY) if starting else None,
        )

    def _yearly_interest(self, node: Node) -> Valuation:
        *heading, pool_name = (child for child in node.children if child.kind not in ("least_rate", "starting"))
        pool = WHOLE_POOL
        with self.scope.reporting():
            pool = self.scope.resolve(pool_name, "pool")
        starting = node.find("starting")
        return Valuation(
            self.scope.heading(attrs.evolve(node, children=tuple(heading))),
            pool,
            ValuationMeasure.YEARLY_INTEREST,
            discount_rate=None,
            own_rate_if_higher=None,
            starting=self.formulas.fixed(starting[0], Type.MONEY) if starting else None,
            least_rate=self._fixed_rate(node, "least_rate"),
        )

    def _fixed_rate(self, node: Node, kind: str) -> Formula | None:
        terms = node.all(kind)
        if len(terms) > 1:
            raise refuse("duplicate", f"`{terms[1].text}` is given twice", terms[1].span, "Keep one.")
        return self.formulas.fixed(terms[0][0], Type.RATE) if terms else None

    def _floating(self, node: Node | None) -> Floating | None:
        if node is None:
            return None
        bounds = ("rate_floor", "rate_cap", "largest_move")
        require_known(node.children, "name", "shift", "lag", "schedule", "last_fixing", *bounds)
        fixing, shift, lag = node.find("last_fixing"), node.find("shift"), node.find("lag")
        margin = None
        if shift:
            if fixing:
                raise refuse("conflict", "the margin is given, so this has no effect", fixing.span, "Remove it.")
            sign = 1 if shift[0].text == "+" else -1
            margin = Sum(Type.RATE, (self.formulas.fixed(shift[1], Type.RATE),), (sign,), span=shift.span)
        elif lag:
            hint = f"Write `floating on {node[0].text} + 2% {lag.span.words}`."
            raise refuse("missing-term", "say what margin the loans have once they float", node.span, hint)
        return Floating(
            self.scope.resolve(node[0], "index"),
            read_time.schedule(node.one("schedule"), self.terms.closing),
            last_fixing=self._fixed_rate(node, "last_fixing"),
            margin=margin,
            fixed_months=round(read_time.months(lag[0])) if lag else 0,
            floor=self._fixed_rate(node, "rate_floor"),
            cap=self._fixed_rate(node, "rate_cap"),
            largest_move=self._fixed_rate(node, "largest_move"),
        )


def _age(term: Node | None) -> int:
    return round(read_time.months(term[0])) if term else 0


def _own_date(line: Node, kind: str) -> date | None:
    term = line.find(kind)
    if term and line.kind == "new_loans":
        raise refuse("conflict", "new loans start on the day that they are bought", term.span, "Leave this out.")
    return literals.day(term[0]) if term else None


def _refuse_mixed_descriptions(terms: TermList) -> None:
    if not terms.get(*_DESCRIPTIONS):
        return
    description, *others = terms.all(*_DESCRIPTIONS)
    for other in others:
        if other.kind != description.kind:
            message = f"the pool is already described by `{description.text}`"
            raise refuse("conflict", message, other.span, "Use one description, or declare two named pools.")
    if description.kind == "loans" or (terms.get("new_loans") and description.kind != "receivables"):
        return
    idle_kinds = {*_LOAN_DEFAULTS, "loan_rate", "new_loans"}.difference(_DEFAULTS_OF_USE.get(description.kind, ()))
    rate = terms.get("loan_rate")
    if description.kind == "leases" and rate and (floating := rate.find("floating")):
        raise refuse("conflict", "the rate of a lease does not float", floating.span, "Remove it.")
    if idle := terms.get(*idle_kinds):
        raise refuse("conflict", f"`{idle.text}` has no effect beside `{description.text}`", idle.span, "Remove it.")


def _is_one_line_of_loans(terms: TermList) -> bool:
    if terms.get(*_DESCRIPTIONS):
        return False
    if terms.get("new_loans"):
        # A rate, an age or a way of repaying may be meant only for the new loans.
        return terms.get("average_term") is not None
    return terms.get("loan_rate", *_LOAN_DEFAULTS) is not None


def _named_file(term: Node | None) -> NamedFile | None:
    return NamedFile(term[0].text, term.span) if term else None


def _total(amounts: list[Formula]) -> Formula:
    if len(amounts) == 1:
        return amounts[0]
    return Sum(Type.MONEY, tuple(amounts), (1,) * len(amounts), span=amounts[0].span)


def _remaining_term(term: Node) -> tuple[Fraction, Fraction]:
    """The shortest and the longest in months, from `10 years` or from `3 to 6 years`."""
    longest = read_time.months(term[-1])
    shortest = read_time.months(term[-1], term[0]) if len(term.children) > 1 else longest
    if longest < 1 or shortest > longest:
        hint = "Write the shorter first, as `3 to 6 years`."
        raise refuse("out-of-order", "this is not a remaining term", term.span, hint)
    return shortest, longest


def _floating_term(line: Node, pool: TermList) -> Node | None:
    if line.find("fixed_rate"):
        return None
    if own := line.find("floating"):
        return own
    pool_rate = pool.get("loan_rate")
    return pool_rate.find("floating") if pool_rate else None


def _rising(written: Sequence[Node]) -> list[date]:
    days = [literals.day(node) for node in written]
    for earlier, later, node in zip(days, days[1:], written[1:], strict=False):
        if later <= earlier:
            message = f"{later} does not come after the row before it"
            raise refuse("out-of-order", message, node.span, "List them rising.")
    return days


def _methods(line: Node, pool: TermList) -> tuple[tuple[Fraction, Method], ...]:
    if method := line.find("method"):
        return ((Fraction(1), _method(method)),)
    return _mix(pool.need("repayment", "repayment level payment"))


def _method(node: Node) -> Method:
    return Method(node.text, round(read_time.months(node[0])) if node.children else 0)


def _mix(term: Node) -> tuple[tuple[Fraction, Method], ...]:
    shares = [literals.number(part[0]).value if part.find("number") else Fraction(1) for part in term.children]
    total = sum(shares, Fraction(0))
    if abs(total - 1) > SHARE_SLACK:
        hint = "Write `repayment 70% level payment, 30% equal principal`."
        raise refuse("bad-shares", f"these shares add up to {show_number(total * 100)}%", term.span, hint)
    return tuple((share / total, _method(part[-1])) for share, part in zip(shares, term.children, strict=True))
