"""Reads notes, fees and the other parties and books of a deal."""

from datetime import date
from fractions import Fraction

import attrs

from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.frontend import read_time
from waterfall_dsl.frontend.declarations.claims import cap_period
from waterfall_dsl.frontend.declarations.rates import RATE_OPTIONS, read_rate
from waterfall_dsl.frontend.declarations.scenarios import read_speed
from waterfall_dsl.frontend.declarations.terms import read_record_date
from waterfall_dsl.frontend.formulas.elaborate import Elaborator
from waterfall_dsl.frontend.formulas.references import GROUPABLE
from waterfall_dsl.frontend.known_rules import HEADING, require_known
from waterfall_dsl.frontend.scope import TermList
from waterfall_dsl.model.deal import Terms
from waterfall_dsl.model.formula import Formula, OwnCoupon, Type, Unknown, literal
from waterfall_dsl.model.parties import (
    Cap,
    Facility,
    Fee,
    FeeTiming,
    Group,
    Hurdle,
    HurdleBasis,
    InterestRate,
    Ledger,
    Note,
    Swap,
    Targets,
    UnpaidInterest,
)
from waterfall_dsl.syntax import literals
from waterfall_dsl.syntax.tree import Node
from waterfall_dsl.tables.names import column_key

_TARGET_TERMS = ("target_table", "target_instalments", "target_pac")
_NOTE_TERMS = (
    *("balance", "notional", "coupon", "arrears_rate", "accretes", "locked_out", "denomination", "expected"),
    *("final_maturity", "record_date", "carry_cap", "carry_rate"),
    *_TARGET_TERMS,
)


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
        return read_rate(term, self.formulas, self.terms) if term else None

    def note(self, node: Node) -> Note:
        terms = self.scope.terms(node, _NOTE_TERMS)
        coupon, arrears, carry = terms.get("coupon"), terms.get("arrears_rate"), terms.get("carry_rate")
        unpaid = coupon.find("unpaid") if coupon else None
        note = Note(
            heading=self.scope.heading(node),
            balance=self._note_balance(terms),
            notional=self._optional(terms.get("notional"), Type.MONEY),
            coupon=self._interest_rate(coupon),
            unpaid=UnpaidInterest(unpaid.text) if unpaid else UnpaidInterest.CARRIED,
            arrears_rate=self.formulas.formula(arrears[0], Type.RATE, allow=OwnCoupon) if arrears else None,
            accretes=self._optional(terms.get("accretes"), Type.CONDITION),
            carry_cap=self._optional(terms.get("carry_cap"), Type.RATE),
            carry_rate=self.formulas.formula(carry[0], Type.RATE, allow=OwnCoupon) if carry else None,
        )
        if (record_date := read_record_date(terms, self.scope)) != self.terms.record_date:
            note = attrs.evolve(note, record_date=record_date)
        with self.scope.reporting():
            if terms.get("notional", "arrears_rate", "accretes", "carry_cap"):
                terms.need("coupon", "coupon 4%")
            if carry and not note.carry_cap:
                hint = "Add a line such as `carries interest above 6%`."
                raise refuse("missing-term", "this note carries nothing forward", carry.span, hint)
            if arrears and note.unpaid in (UnpaidInterest.NON_CUMULATIVE, UnpaidInterest.CAPITALISING):
                message = f"a {note.unpaid} coupon leaves no arrears"
                raise refuse("conflict", message, arrears.span, "Keep one of the two.")
        with self.scope.reporting():
            note = attrs.evolve(note, targets=self._targets(terms))
        with self.scope.reporting():
            lockout, per, expected = terms.get("locked_out"), terms.get("denomination"), terms.get("expected")
            note = attrs.evolve(
                note,
                locked_until=literals.day(lockout[0]) if lockout else None,
                denomination=literals.whole_number(per[0], 1, 10**6) if per else None,
                expected=read_time.expected_dates(expected) if expected else (),
            )
            if final := terms.get("final_maturity"):
                note = attrs.evolve(note, final_maturity=literals.day(final[0]))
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
            table = self._target_table(term[0], terms.owner[0].text)
            return Targets(table, repayments=term.text != "schedule", span=term.span)
        if term.kind == "target_instalments":
            dates = read_time.schedule(term[1], self.terms.closing, skip_closing=True)
            return Targets(instalments=(self.formulas.fixed(term[0], Type.MONEY), dates), span=term.span)
        slow, fast = (read_speed(speed, "prepay", self.formulas) for speed in term.children)
        return Targets(band=(slow, fast), span=term.span)

    def _target_table(self, written: Node, note: str) -> tuple[tuple[date, Formula], ...]:
        if written.kind == "table":
            return self.formulas.dated_values(written, Type.MONEY)
        table = self.formulas.files.figures(written, self.terms.currency, usual_columns=(column_key(note),))
        if table.type is not Type.MONEY:
            raise refuse("wrong-type", "this column holds rates", written.span, "A schedule gives amounts.")
        return tuple(
            (day, literal(table.series.at(day) or Fraction(0), Type.MONEY, written.span)) for day in table.days
        )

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
        require_known(node.children[place + 1 :], "fixed", "adjustment", "net_of_coupons")
        net_of_coupons = node.find("net_of_coupons")
        if net_of_coupons and basis.text != HurdleBasis.SIMPLE:
            hint = "Write `IRR`, which compounds and counts every payment to the note."
            self.scope.report("conflict", "only a `simple` hurdle can be net of coupons", net_of_coupons.span, hint)
        with self.scope.reporting():
            self.scope.resolve(note, "note")
        return Hurdle(
            self.scope.heading(node),
            note.text,
            self.formulas.fixed(rate, Type.RATE),
            HurdleBasis(basis.text),
            fixed_when_repaid=node.find("fixed") is not None,
            adjusted=node.word("adjustment") != "unadjusted",
            net_of_coupons=net_of_coupons is not None,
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
        terms = self.scope.terms(node, ["notional", "pay_leg", "receive_leg", "into", "gross"])
        into = ""
        with self.scope.reporting():
            into = self.scope.resolve(terms.need("into", "into income")[0], "account")
            if not terms.get("pay_leg"):
                terms.need("receive_leg", "receive lpr_1y")
        pay, pay_amount = self._leg(terms.get("pay_leg"))
        receive, receive_amount = self._leg(terms.get("receive_leg"))
        notional = None
        if pay or receive or not (pay_amount or receive_amount):
            notional = self._required(terms, "notional", "notional A.balance")
        elif idle := terms.get("notional"):
            self.scope.report("conflict", "no leg is a rate, so a notional has no effect", idle.span, "Remove it.")
        gross = terms.get("gross") is not None
        return Swap(self.scope.heading(node), notional, pay, receive, into, pay_amount, receive_amount, gross)

    def _leg(self, term: Node | None) -> tuple[InterestRate | None, Formula | None]:
        """As a rate, or as an amount."""
        if term is None:
            return None, None
        if self.formulas.formula(term[0], None).type is not Type.MONEY:
            return self._interest_rate(term), None
        if option := term.find(*RATE_OPTIONS):
            self.scope.report("conflict", "this leg is an amount, and not a rate", option.span, "Leave this out.")
        return None, self.formulas.formula(term[0], Type.MONEY)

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
