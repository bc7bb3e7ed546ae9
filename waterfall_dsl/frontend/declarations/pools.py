"""Reads the `pool` blocks of a deal and of its positions."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction

import attrs

from waterfall_dsl.core.diagnostics import error, refuse, warning
from waterfall_dsl.core.money import show_number
from waterfall_dsl.frontend import read_time
from waterfall_dsl.frontend.formulas.elaborate import Elaborator
from waterfall_dsl.frontend.scope import TermList
from waterfall_dsl.model.deal import Terms
from waterfall_dsl.model.formula import Formula, Sum, Type
from waterfall_dsl.model.scenarios import (
    CUTOFF,
    Ageing,
    DatedAmounts,
    Floating,
    LaterTape,
    Loans,
    Method,
    NamedFile,
    Pool,
)
from waterfall_dsl.syntax import literals
from waterfall_dsl.syntax.tree import Node

_DESCRIPTIONS = ("loans", "tape", "scheduled_file", "scheduled_row", "recovery_row")
_ROWS = ("loans", "scheduled_row", "recovery_row")
_HISTORY = ("aged", "curves", "bought", "earlier_balances", "defaulted")
_LOAN_DEFAULTS = ("average_term", "loan_age", "repayment")
# Published shares are rounded, so they may miss 100% by this much.
SHARE_SLACK = Fraction(1, 1000)


class PoolReader:
    def __init__(self, formulas: Elaborator, terms: Terms) -> None:
        self.formulas = formulas
        self.scope = formulas.scope
        self.terms = terms

    def pool(self, node: Node) -> Pool:
        terms = self.scope.terms(node, *_ROWS)
        for term in terms.all(*_HISTORY):
            message = f"`{term.text}` is for the pool of a position"
            self.scope.diagnostics.append(error("conflict", message, term.span, "Move it there, or remove it."))
        return self._pool(node, terms)

    def position_pool(self, node: Node) -> Pool:
        terms = self.scope.terms(node, *_ROWS)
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
        descriptions = terms.all(*_DESCRIPTIONS)
        for other in descriptions[1:]:
            if other.kind != descriptions[0].kind:
                message = f"the pool is already described by `{descriptions[0].text}`"
                raise refuse("conflict", message, other.span, "Use one description, or declare two named pools.")
        if descriptions and descriptions[0].kind != "loans" and not terms.get("new_loans"):
            unused = terms.get(*_LOAN_DEFAULTS, *(() if terms.get("tape") else ("loan_rate",)))
            if unused:
                message = f"`{unused.text}` has no effect beside `{descriptions[0].text}`"
                raise refuse("conflict", message, unused.span, "Remove it.")
        if (
            (rate := terms.get("loan_rate"))
            and terms.get("tape")
            and not (terms.get("new_loans") or rate.find("floating"))
        ):
            hint = "Beside a tape it only says how loans float: `rate 4%, floating on lpr_5y, reset yearly`."
            self.scope.diagnostics.append(warning("no-effect", "each loan has its rate in the tape", rate.span, hint))
        average, rate, new_loans = terms.get("average_term"), terms.get("loan_rate"), terms.get("new_loans")
        loans = []
        for line in terms.all("loans"):
            with self.scope.reporting():
                loans.append(self._loans(line, self.formulas.fixed(line[0], Type.MONEY), terms))
        if not descriptions and (average or (terms.get("loan_rate", *_LOAN_DEFAULTS) and not new_loans)):
            terms.need("balance", "balance 10亿")
            loans.append(self._loans(attrs.evolve(terms.owner, children=()), pool.balance, terms))
        if terms.get("recovery_row"):
            terms.need("balance", "balance 10亿")
        scheduled, recoveries = terms.all("scheduled_row"), terms.all("recovery_row")
        files = {
            kind: NamedFile(term[0].text, term.span) for kind in ("tape", "scheduled_file") if (term := terms.get(kind))
        }
        pool = attrs.evolve(
            pool,
            loans=tuple(loans),
            average_term=read_time.months(average[0]) if average else None,
            new_loans=self._loans(new_loans, None, terms) if new_loans else None,
            floating=self._floating(rate.find("floating")) if rate else None,
            tape=files.get("tape"),
            scheduled_file=files.get("scheduled_file"),
            scheduled=tuple(
                (day, self.formulas.fixed(row[1], Type.MONEY), self.formulas.fixed(row[2], Type.MONEY))
                for day, row in zip(_rising([row[0] for row in scheduled]), scheduled, strict=True)
            ),
            recoveries=tuple(
                (day, self.formulas.fixed(row[0], Type.MONEY))
                for day, row in zip(_rising([row[1] for row in recoveries]), recoveries, strict=True)
            ),
        )
        parts = (*(line.balance for line in pool.loans if line.balance), *(row[1] for row in pool.scheduled))
        if pool.balance is None and parts:
            total = Sum(Type.MONEY, parts, (1,) * len(parts), span=parts[0].span)
            pool = attrs.evolve(pool, balance=total if len(parts) > 1 else parts[0])
        return pool

    def _loans(self, line: Node, balance: Formula | None, pool: TermList) -> Loans:
        """What a line does not say, it takes from the pool's own terms."""
        for kinds in (("line_rate",), ("line_term",), ("line_age",), ("method",), ("floating", "fixed_rate")):
            if len(found := line.all(*kinds)) > 1:
                raise refuse("duplicate", "this is said twice of the same loans", found[1].span, "Keep one.")
        rate = line.find("line_rate") or pool.need("loan_rate", "rate 4.5%")
        term = line.find("line_term") or pool.need("average_term", "term 10 years")
        longest = read_time.months(term[-1])
        shortest = read_time.months(term[-1], term[0]) if len(term.children) > 1 else longest
        if longest < 1 or shortest > longest:
            raise refuse(
                "out-of-order", "this is not a remaining term", term.span, "Write the shorter first, as `3 to 6 years`."
            )
        age, method, pool_rate = (
            line.find("line_age") or pool.get("loan_age"),
            line.find("method"),
            pool.get("loan_rate"),
        )
        floating = line.find("floating") or (pool_rate.find("floating") if pool_rate else None)
        return Loans(
            balance,
            self.formulas.fixed(rate[0], Type.RATE),
            shortest,
            longest,
            round(read_time.months(age[0])) if age else 0,
            ((Fraction(1), _method(method)),) if method else _mix(pool.need("repayment", "repayment level payment")),
            None if line.find("fixed_rate") else self._floating(floating),
            line.span,
        )

    def _floating(self, node: Node | None) -> Floating | None:
        if node is None:
            return None
        index = self.scope.resolve(node[0], "index")
        fixing = node.find("last_fixing")
        last_fixing = self.formulas.fixed(fixing[0], Type.RATE) if fixing else None
        return Floating(index, read_time.schedule(node[1], self.terms.closing), last_fixing)


def _rising(written: Sequence[Node]) -> list[date]:
    days = [literals.day(node) for node in written]
    for earlier, later, node in zip(days, days[1:], written[1:], strict=False):
        if later <= earlier:
            raise refuse(
                "out-of-order", f"{later} does not come after the row before it", node.span, "List them rising."
            )
    return days


def _method(node: Node) -> Method:
    return Method(node.text, round(read_time.months(node[0])) if node.children else 0)


def _mix(term: Node) -> tuple[tuple[Fraction, Method], ...]:
    shares = [literals.number(part[0]).value if part.find("number") else Fraction(1) for part in term.children]
    total = sum(shares, Fraction(0))
    if abs(total - 1) > SHARE_SLACK:
        hint = "Write `repayment 70% level payment, 30% equal principal`."
        raise refuse("bad-shares", f"these shares add up to {show_number(total * 100)}%", term.span, hint)
    return tuple((share / total, _method(part[-1])) for share, part in zip(shares, term.children, strict=True))
