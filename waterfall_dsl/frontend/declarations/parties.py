"""Reads notes, fees, accounts and the other parties and books of a deal."""

from fractions import Fraction

import attrs

from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import suggestion
from waterfall_dsl.frontend import read_time
from waterfall_dsl.frontend.declarations.claims import cap_period
from waterfall_dsl.frontend.declarations.scenarios import read_speed
from waterfall_dsl.frontend.formulas.elaborate import Elaborator
from waterfall_dsl.frontend.formulas.references import GROUPABLE, dotted_path
from waterfall_dsl.frontend.known_rules import HEADING, require_known
from waterfall_dsl.frontend.scope import TermList
from waterfall_dsl.model.deal import Terms
from waterfall_dsl.model.figures import POOL_CASH, POOL_SUMS
from waterfall_dsl.model.formula import Formula, Maximum, Minimum, OwnCoupon, Type, Unknown, literal
from waterfall_dsl.model.parties import (
    Account,
    Cap,
    Earnings,
    Facility,
    Fee,
    FeeTiming,
    Group,
    Hurdle,
    HurdleBasis,
    InterestRate,
    Ledger,
    Note,
    Receipt,
    ResetRule,
    Swap,
    Targets,
    UnpaidInterest,
)
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.syntax import literals
from waterfall_dsl.syntax.tree import Node

_TARGET_TERMS = ("target_table", "target_instalments", "target_pac")
_NOTE_TERMS = (
    *("balance", "notional", "coupon", "arrears_rate", "accretes", "lockout", "denomination", "expected"),
    *_TARGET_TERMS,
)
_RATE_MODIFIERS = ("day_count", "rate_floor", "rate_cap", "reset", "observed")


class PartyReader:
    """Each method gives its declaration even after an error, so that later checks can go on."""

    def __init__(self, formulas: Elaborator, terms: Terms) -> None:
        self.formulas = formulas
        self.scope = formulas.scope
        self.terms = terms

    def _optional(self, term: Node | None, type_: Type, fixed: bool = False) -> Formula | None:
        return self.formulas.formula(term[0], type_, fixed=fixed) if term else None

    def _required(self, terms: TermList, kind: str, example: str, fixed: bool = False) -> Formula:
        with self.scope.reporting():
            return self.formulas.formula(terms.need(kind, example)[0], Type.MONEY, fixed=fixed)
        return Unknown(Type.MONEY)

    def _interest_rate(self, term: Node | None) -> InterestRate | None:
        if term is None:
            return None
        # `unpaid` is read with the note.
        require_known(term.children[1:], *_RATE_MODIFIERS, "unpaid")
        rate = self.formulas.formula(term[0], Type.RATE)
        reset: Schedule | ResetRule = ResetRule.EACH_PERIOD
        observed_before = None
        with self.scope.reporting():
            for kind in _RATE_MODIFIERS:
                if len(found := term.all(kind)) > 1:
                    raise refuse("duplicate", "this is said twice for one rate", found[1].span, "Keep one.")
            bounds = term.all("rate_floor", "rate_cap")
            span = rate.span.to(bounds[-1].span) if bounds else rate.span
            if floor := self._optional(term.find("rate_floor"), Type.RATE):
                rate = Maximum(Type.RATE, (rate, floor), span=span)
            if cap := self._optional(term.find("rate_cap"), Type.RATE):
                rate = Minimum(Type.RATE, (rate, cap), span=span)
            if when := term.find("reset"):
                reset = self._reset(when[0])
            if observed := term.find("observed"):
                observed_before = read_time.duration(observed[0])
        return InterestRate(rate, read_time.day_count(term, self.terms.day_count), reset, observed_before, term.span)

    def _reset(self, when: Node) -> Schedule | ResetRule:
        if when.kind == "reset_rule":
            return ResetRule(when.text)
        return read_time.schedule(when, self.terms.closing)

    def note(self, node: Node) -> Note:
        terms = self.scope.terms(node, _NOTE_TERMS)
        coupon, arrears = terms.get("coupon"), terms.get("arrears_rate")
        unpaid = coupon.find("unpaid") if coupon else None
        note = Note(
            heading=self.scope.heading(node),
            balance=self._note_balance(terms),
            notional=self._optional(terms.get("notional"), Type.MONEY),
            coupon=self._interest_rate(coupon),
            unpaid=UnpaidInterest(unpaid.text) if unpaid else UnpaidInterest.CARRIED,
            arrears_rate=self.formulas.formula(arrears[0], Type.RATE, allow=OwnCoupon) if arrears else None,
            accretes=self._optional(terms.get("accretes"), Type.CONDITION),
        )
        with self.scope.reporting():
            if terms.get("notional", "arrears_rate", "accretes"):
                terms.need("coupon", "coupon 4%")
            if arrears and note.unpaid in (UnpaidInterest.NON_CUMULATIVE, UnpaidInterest.CAPITALISING):
                message = f"a {note.unpaid} coupon leaves no arrears"
                raise refuse("conflict", message, arrears.span, "Keep one of the two.")
        with self.scope.reporting():
            note = attrs.evolve(note, targets=self._targets(terms))
        with self.scope.reporting():
            lockout, per, expected = terms.get("lockout"), terms.get("denomination"), terms.get("expected")
            note = attrs.evolve(
                note,
                locked_until=literals.day(lockout[0]) if lockout else None,
                denomination=literals.whole_number(per[0], 1, 10**6) if per else None,
                expected=read_time.expected_dates(expected) if expected else (),
            )
        return note

    def _note_balance(self, terms: TermList) -> Formula:
        is_interest_only = terms.get("notional") and not terms.get("balance")
        if is_interest_only:
            return literal(Fraction(0), Type.MONEY)
        return self._required(terms, "balance", "balance 1,000万", fixed=True)

    def _targets(self, terms: TermList) -> Targets | None:
        if not terms.get(*_TARGET_TERMS):
            return None
        term, *others = terms.all(*_TARGET_TERMS)
        if others and others[0].kind != term.kind:
            raise refuse("duplicate", "the note has two schedules", others[0].span, "Keep one.")
        if term.kind == "target_table":
            table = self.formulas.dated_values(term[0], Type.MONEY)
            return Targets(table, repayments=term.text != "schedule", span=term.span)
        if term.kind == "target_instalments":
            dates = read_time.schedule(term[1], self.terms.closing, skip_closing=True)
            return Targets(instalments=(self.formulas.fixed(term[0], Type.MONEY), dates), span=term.span)
        slow, fast = (read_speed(speed, "prepay", self.formulas) for speed in term.children)
        return Targets(band=(slow, fast), span=term.span)

    def group(self, node: Node) -> Group:
        members: list[str] = []
        with self.scope.reporting():
            # This is the group's own list, so a member of the wrong kind is blamed where it stands.
            members = self.scope.expand(node[0], *GROUPABLE, inside=("",))
        return Group(self.scope.heading(node), tuple(members))

    def fee(self, node: Node) -> Fee:
        options = node.all("day_count", "schedule", "on_collections", "fee_basis")
        *heading, written = [child for child in node.children if child not in options]
        require_known(heading, *HEADING)
        amount = self.formulas.formula(written, Type.MONEY)
        timing: Schedule | FeeTiming = FeeTiming.PAYMENT_DATES
        if stated := node.find("fee_basis", "on_collections"):
            timing = FeeTiming(stated.text)
        if dates := node.find("schedule"):
            with self.scope.reporting():
                timing = read_time.schedule(dates, self.terms.closing, skip_closing=True)
        return Fee(self.scope.heading(node), amount, read_time.day_count(node, self.terms.day_count), timing)

    def hurdle(self, node: Node) -> Hurdle:
        basis = node.one("hurdle_basis")
        place = node.children.index(basis)
        note, rate = node[place - 2], node[place - 1]
        require_known(node.children[place + 1 :], "fixed", "adjustment")
        with self.scope.reporting():
            self.scope.resolve(note, "note")
        return Hurdle(
            self.scope.heading(node),
            note.text,
            self.formulas.fixed(rate, Type.RATE),
            HurdleBasis(basis.text),
            fixed_when_repaid=node.find("fixed") is not None,
            adjusted=node.word("adjustment") != "unadjusted",
        )

    def facility(self, node: Node) -> Facility:
        terms = self.scope.terms(node, ["facility_limit", "expires", "available", "coupon"])
        limit, expires, available = terms.get("facility_limit"), terms.get("expires"), terms.get("available")
        if limit:
            require_known(limit.children[1:], "in_total")
        last_day = None
        with self.scope.reporting():
            last_day = literals.day(expires[0]) if expires else None
        return Facility(
            heading=self.scope.heading(node),
            limit=self._optional(limit, Type.MONEY),
            limit_in_total=limit is not None and limit.find("in_total") is not None,
            expires=last_day,
            available=self.formulas.condition(available[0]) if available else None,
            coupon=self._interest_rate(terms.get("coupon")),
        )

    def swap(self, node: Node) -> Swap:
        terms = self.scope.terms(node, ["notional", "pay_leg", "receive_leg", "into"])
        into = ""
        with self.scope.reporting():
            into = self.scope.resolve(terms.need("into", "into income")[0], "account")
            if not terms.get("pay_leg"):
                terms.need("receive_leg", "receive lpr_1y")
        notional = self._required(terms, "notional", "notional A.balance")
        pay = self._interest_rate(terms.get("pay_leg"))
        receive = self._interest_rate(terms.get("receive_leg"))
        return Swap(self.scope.heading(node), notional, pay, receive, into)

    def account(self, node: Node) -> Account:
        terms = self.scope.terms(node, ["opening", "target", "earns"], repeatable=["receives"])
        receipts: list[Receipt] = []
        net_of: tuple[str, ...] = ()
        for term in terms.all("receives"):
            require_known(term.children, "reference", "net_of", "on_collections")
            on_collection_dates = term.find("on_collections") is not None
            for reference in term.all("reference"):
                with self.scope.reporting():
                    receipts += self._receipts(reference, on_collection_dates)
            if fees := term.find("net_of"):
                with self.scope.reporting():
                    net_of += self.scope.resolve_all(fees[0], "fee")
        earns = None
        if interest := terms.get("earns"):
            with self.scope.reporting():
                earns = self._earnings(interest)
        opening = self._optional(terms.get("opening"), Type.MONEY, fixed=True)
        target = self._optional(terms.get("target"), Type.MONEY)
        return Account(self.scope.heading(node), tuple(receipts), net_of, opening, target, earns)

    def _earnings(self, term: Node) -> Earnings:
        require_known(term.children[1:], "day_count", "credited")
        credited = term.find("credited")
        return Earnings(
            self.formulas.formula(term[0], Type.RATE),
            read_time.day_count(term, self.terms.day_count),
            read_time.schedule(credited[0], self.terms.closing, skip_closing=True) if credited else None,
        )

    def _receipts(self, reference: Node, on_collection_dates: bool) -> list[Receipt]:
        owner = self.scope.resolve(reference[0], "pool")
        flow = dotted_path(reference)
        if flow not in (*POOL_CASH, *POOL_SUMS):
            hint = suggestion(flow, (*POOL_CASH, *POOL_SUMS))
            raise refuse("unknown-name", f"`{flow}` is not cash that the pool yields", reference.span, hint)
        pools = sorted(self.scope.pool_names()) if owner == WHOLE_POOL else [owner]
        flows = POOL_SUMS.get(flow, (flow,))
        return [Receipt(pool, part, on_collection_dates, reference.span) for pool in pools for part in flows]

    def ledger(self, node: Node) -> Ledger:
        terms = self.scope.terms(node, ["debited", "overflow"])
        debit, overflow = terms.get("debited"), terms.get("overflow")
        if debit:
            require_known(debit.children[1:], "on_collections")
        overflow_to = ""
        if overflow:
            with self.scope.reporting():
                overflow_to = self.scope.resolve(overflow[1], "ledger")
        return Ledger(
            heading=self.scope.heading(node),
            limit=self._optional(overflow, Type.MONEY),
            overflow_to=overflow_to,
            debit=self._optional(debit, Type.MONEY),
            on_collection_dates=debit is not None and debit.find("on_collections") is not None,
        )

    def cap(self, node: Node) -> Cap:
        *heading, written = [child for child in node.children if child.kind != "cap_period"]
        require_known(heading, *HEADING)
        amount = self.formulas.formula(written, Type.MONEY)
        return Cap(self.scope.heading(node), amount, cap_period(node))
