"""Reads who a step pays: payees, how they share, and their limits."""

from fractions import Fraction
from typing import assert_never

from waterfall_dsl.core.diagnostics import InputError, has_errors, refuse, warning
from waterfall_dsl.core.limits import MAX_DECLARATIONS
from waterfall_dsl.core.money import show_number
from waterfall_dsl.frontend.formulas.elaborate import Elaborator
from waterfall_dsl.frontend.formulas.references import GROUPABLE
from waterfall_dsl.frontend.known_rules import GUARDS, require_known, unknown_rule
from waterfall_dsl.frontend.scope import with_article
from waterfall_dsl.model.formula import AmountDue, Figure, Quantity, Type, of_kind
from waterfall_dsl.model.parties import CapPeriod
from waterfall_dsl.model.waterfalls import (
    Claim,
    Item,
    Limit,
    Limited,
    Payee,
    Sharing,
    SharingMode,
    claims_in,
    payees,
    takes_all,
)
from waterfall_dsl.syntax.tree import Node

_DEBTS = ("note", "facility")
# What each wording can pay, by the kind of payee.
_ITEMS: dict[str, dict[str, Item]] = {
    "pay": {"fee": Item.FEE, "hurdle": Item.HURDLE, "swap": Item.SWAP},
    "repay": dict.fromkeys(_DEBTS, Item.PRINCIPAL),
    "fill": {"account": Item.FILL},
    "write": {"note": Item.PRINCIPAL},
    "interest on": dict.fromkeys(_DEBTS, Item.INTEREST),
    "current interest on": dict.fromkeys(_DEBTS, Item.CURRENT_INTEREST),
    "arrears on": dict.fromkeys(_DEBTS, Item.ARREARS),
    "carry on": {"note": Item.CARRY},
    "losses on": {"note": Item.LOSSES},
    "principal of": dict.fromkeys(_DEBTS, Item.PRINCIPAL),
    "rest to": dict.fromkeys(("note", "party"), Item.RESIDUAL) | {"account": Item.TRANSFER},
    "to schedule": {"note": Item.SCHEDULED},
}
# In `pay interest on A then B`, B is paid interest too.
_CARRIED_ON = ("interest on", "current interest on", "arrears on", "carry on", "losses on", "principal of")
_MOST_ORDERS_DEEP = 8
LIMITS = ("up_to", "down_to")
_HOW_TO_PAY = {
    "note": "Say what: `pay interest on {0}`, `repay {0}` or `pay rest to {0}`.",
    "facility": "Say what: `pay interest on {0}` or `repay {0}`.",
    "party": "Nothing is due to a party: write `pay rest to {0}`, with `up to` for an amount.",
    "account": "Write `fill {0}` or `move rest to {0}`.",
    "fee": "Write `pay {0}`. For a fee that is whatever is left, declare a `party`.",
}
# Items that draw on the same amount owed.
_OWED = {
    Item.INTEREST: ("current", "arrears"),
    Item.CURRENT_INTEREST: ("current",),
    Item.ARREARS: ("arrears",),
    Item.SCHEDULED: (Item.PRINCIPAL,),
}


def amounts_owed(payee: Payee) -> list[tuple[str, str]]:
    if payee.item.takes_all:
        return []
    return [(payee.name, part) for part in _OWED.get(payee.item, (payee.item,))]


def cap_period(owner: Node) -> CapPeriod:
    return CapPeriod(owner.word("cap_period", CapPeriod.PER_DATE))


class ClaimReader:
    def __init__(self, formulas: Elaborator) -> None:
        self.formulas = formulas
        self.scope = formulas.scope
        self._carried_wording = ""
        self._used_orders: set[str] = set()
        self._open_orders: list[str] = []

    def step_claim(self, node: Node, verb: str, limits: tuple[Limit, ...]) -> Claim:
        self._carried_wording = ""
        claim = self._claim(node, verb)
        if limits:
            _refuse_unfit_limits(claim, limits, node)
            claim = Limited(claim, limits)
        # Members of a plain sequence are paid one by one. Anything else is weighed all at once.
        for part in _in_sequence(claim):
            _refuse_repeats(part)
        return claim

    def limits(self, owner: Node) -> tuple[Limit, ...]:
        return tuple(self._limit(node) for node in owner.all(*LIMITS))

    def _limit(self, node: Node) -> Limit:
        amount = node[0]
        require_known(node.children[1:], "cap_period")
        if node.kind == "down_to":
            return Limit(self.formulas.formula(amount, Type.MONEY), down_to=True)
        if amount.kind == "name" and self.scope.kinds.get(amount.text) == "cap":
            if period := node.find("cap_period"):
                hint = "Give it where the cap is declared."
                raise refuse("conflict", "a named cap has its own period", period.span, hint)
            return Limit(Figure(amount.text, "remaining", span=amount.span), shared=amount.text)
        return Limit(self.formulas.formula(amount, Type.MONEY, allow=AmountDue), cap_period(node))

    def _claim(self, node: Node, verb: str) -> Claim:
        match node.kind:
            case "sequence":
                return _in_order([self._claim(child, verb) for child in node.children])
            case "in_order":
                return _in_order(self._members(node, verb))
            case "pro_rata":
                return _pro_rata(self._members(node, verb), node)
            case "split":
                return self._split(node, verb)
            case "nested":
                return self._nested(node, verb)
            case "payee" | "scheduled" if self._is_order(node):
                return self._order(node, verb)
            case "payee" | "scheduled":
                return self._only_payee(node, verb)
            case _:
                raise unknown_rule(node)

    def _is_order(self, payee: Node) -> bool:
        return payee[-1].text in self.scope.all("order")

    def _order(self, node: Node, verb: str) -> Claim:
        """A named order says who comes after whom. Each step that uses it says what they are paid."""
        name = node[-1].text
        if name in self._open_orders or len(self._open_orders) > _MOST_ORDERS_DEEP:
            raise refuse("circular", f"the order `{name}` contains itself", node.span, "List its payees.")
        wording = "to schedule" if node.kind == "scheduled" else node.word("item", verb)
        if verb == "write" and wording != verb:
            raise _only_balances_are_written(node)
        if wording == "pay" and self._carried_wording and self._starts_with_debt(name):
            wording = self._carried_wording
        self._used_orders.add(name)
        self._open_orders.append(name)
        try:
            claim = self._claim(self.scope.all("order")[name][-1], wording)
        finally:
            self._open_orders.pop()
        if len(payees(claim)) > MAX_DECLARATIONS:
            raise refuse("limit", f"the order `{name}` is too long", node.span, "Name each payee once.")
        self._carried_wording = wording if wording in _CARRIED_ON else ""
        return claim

    def _starts_with_debt(self, order: str) -> bool:
        first = next(node for node in self.scope.all("order")[order][-1].walk() if node.kind in ("payee", "scheduled"))
        name = first[-1].text
        if name in self.scope.all("group"):
            name = self.scope.expand(first[-1], *GROUPABLE)[0]
        return self.scope.kinds.get(name) in (*_DEBTS, "order")

    def report_unused_orders(self) -> None:
        """Call once every step has been read."""
        if has_errors(self.scope.diagnostics):
            return
        for name, node in self.scope.all("order").items():
            if name not in self._used_orders:
                unused = warning("unused", f"nothing uses `{name}`", node[0].span, "Use it or remove it.")
                self.scope.diagnostics.append(unused)

    def _nested(self, node: Node, verb: str) -> Claim:
        require_known(node.children[1:], *LIMITS, *GUARDS)
        claim = self._claim(node[0], verb)
        limits = self.limits(node)
        _refuse_unfit_limits(claim, limits, node)
        condition = self.formulas.condition(node.find(*GUARDS))
        return Limited(claim, limits, condition) if limits or condition else claim

    def _only_payee(self, node: Node, verb: str) -> Payee:
        first, *others = self._payees(node, verb)
        if others:
            hint = f"Write `pro rata {node.span.words}` or `{node.span.words} in order`."
            raise refuse("ambiguous-order", f"say how the members of `{node[-1].text}` share", node.span, hint)
        return first

    def _members(self, sharing: Node, verb: str) -> list[Claim]:
        members: list[Claim] = []
        for child in sharing.children:
            if child.kind in ("payee", "scheduled") and self._is_order(child) and len(sharing.children) == 1:
                message = f"`{child[-1].text}` already says how its payees share"
                raise refuse(
                    "conflict", message, sharing.span, "Name it alone. To share in another way, use a `group`."
                )
            if child.kind in ("payee", "scheduled") and not self._is_order(child):
                members += self._payees(child, verb)
            else:
                members.append(self._claim(child, verb))
        return members

    def _payees(self, node: Node, verb: str) -> list[Payee]:
        """One for each member, if the name is a group's."""
        written = node[-1]
        wording = self._wording(node, verb)
        if verb == "write" and wording != verb:
            raise _only_balances_are_written(node)
        items = _ITEMS[wording]
        kind = self.scope.kinds.get(written.text, "")
        if kind in _HOW_TO_PAY and kind not in items:
            message = f"`{written.text}` is {with_article(kind)}, and cannot be paid this way"
            raise refuse("wrong-kind", message, written.span, _HOW_TO_PAY[kind].format(written.text))
        names = self.scope.expand(written, *items)
        return [Payee(name, items[self.scope.kinds[name]], span=node.span) for name in names]

    def _wording(self, node: Node, verb: str) -> str:
        """The payee's own, or one carried on from the payee before it, or else the step's verb."""
        written = node[-1]
        wording = "to schedule" if node.kind == "scheduled" else node.word("item", verb)
        name = written.text
        if name in self.scope.all("group"):
            name = self.scope.expand(written, *GROUPABLE)[0]
        if wording == "pay" and self._carried_wording and self.scope.kinds.get(name) in _DEBTS:
            wording = self._carried_wording
        self._carried_wording = wording if wording in _CARRIED_ON else ""
        return wording

    def _split(self, node: Node, verb: str) -> Sharing:
        require_known(node.children, "part", "split_end")
        parts = node.all("part")
        shares = tuple(self.formulas.formula(part[0], Type.RATE) for part in parts)
        members = tuple(self._claim(part[1], verb) for part in parts)
        written_out = of_kind(Quantity, (share.bare for share in shares))
        if len(written_out) == len(shares):
            total = sum((share.value for share in written_out), Fraction(0))
            if total != 1:
                message = f"these shares add up to {show_number(total * 100)}%"
                raise refuse("bad-shares", message, node.span, "Make them add up to 100%.")
        if not node.find("split_end") and not all(map(takes_all, members)):
            hint = "Add `until one is paid` to keep the ratio, or `until all are paid` to pass on what one cannot take."
            raise refuse("ambiguous-order", "say what happens when one payee is paid in full", node.span, hint)
        return Sharing(
            SharingMode.SPLIT, members, shares, until_all_paid=node.word("split_end") == "until all are paid"
        )


def _only_balances_are_written(payee: Node) -> InputError:
    return refuse("conflict", "only a note's balance is written down or up", payee.span, "Name the note alone.")


def _in_sequence(claim: Claim) -> tuple[Claim, ...]:
    """The members of `A then B`, or else the claim alone."""
    if isinstance(claim, Sharing) and claim.mode is SharingMode.IN_ORDER:
        return claim.members
    return (claim,)


def _in_order(members: list[Claim]) -> Claim:
    flat = [claim for member in members for claim in _in_sequence(member)]
    return Sharing(SharingMode.IN_ORDER, tuple(flat)) if len(flat) > 1 else flat[0]


def _pro_rata(members: list[Claim], node: Node) -> Claim:
    if any(map(takes_all, members)):
        hint = "Give each a percentage: `split (80%: rest to X, 20%: rest to Y)`."
        raise refuse("conflict", "pro rata goes by amounts due, and the rest has none", node.span, hint)
    return Sharing(SharingMode.PRO_RATA, tuple(members)) if len(members) > 1 else members[0]


def _refuse_unfit_limits(claim: Claim, limits: tuple[Limit, ...], node: Node) -> None:
    for limit in limits:
        if limit.down_to and not all(payee.item.is_repayment for payee in payees(claim)):
            message = "`down to` is a balance, so it needs a repayment"
            raise refuse("conflict", message, limit.amount.span, "Use `up to`.")
        if limit.amount.has(AmountDue) and any(payee.item.takes_all for payee in payees(claim)):
            hint = "For a share of the cash, write `10% of income.balance`."
            raise refuse("conflict", "nothing is `due` to a payee that takes the rest", node.span, hint)


def _refuse_repeats(claim: Claim) -> None:
    """One amount owed, or one cap, counted twice in the same sharing could be overpaid."""
    owed: set[tuple[str, str]] = set()
    caps: set[str] = set()
    for inner in claims_in(claim):
        match inner:
            case Payee():
                if owed.intersection(amounts_owed(inner)):
                    raise refuse("duplicate", f"`{inner.name}` shares in this step twice", inner.span, "Use two steps.")
                owed.update(amounts_owed(inner))
            case Limited():
                for limit in inner.limits:
                    if limit.shared in caps:
                        message = f"the cap `{limit.shared}` is used twice in this step"
                        hint = f"Put the payees under it together: `(pro rata x, y up to {limit.shared})`."
                        raise refuse("duplicate", message, limit.amount.span, hint)
                    if limit.shared:
                        caps.add(limit.shared)
            case Sharing():
                pass
            case _:
                assert_never(inner)
