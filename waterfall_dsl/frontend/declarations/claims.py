"""Reads who a step pays: payees, how they share, and their limits."""

from fractions import Fraction

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.money import show_number
from waterfall_dsl.frontend.formulas.elaborate import Elaborator
from waterfall_dsl.frontend.formulas.references import GROUPABLE
from waterfall_dsl.frontend.scope import with_article
from waterfall_dsl.model.formula import AmountDue, Figure, Quantity, Type, of_kind
from waterfall_dsl.model.waterfalls import Claim, Item, Limit, Limited, Payee, Sharing, claims_in, payees, takes_all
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
    "principal of": dict.fromkeys(_DEBTS, Item.PRINCIPAL),
    "rest to": dict.fromkeys(("note", "party"), Item.RESIDUAL) | {"account": Item.TRANSFER},
    "to schedule": {"note": Item.SCHEDULED},
}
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
    return [] if payee.item.takes_all else [(payee.name, part) for part in _OWED.get(payee.item, (payee.item,))]


class ClaimReader:
    def __init__(self, formulas: Elaborator) -> None:
        self.formulas = formulas
        self.scope = formulas.scope
        self._last_item = ""

    def step_claim(self, node: Node, verb: str, limits: tuple[Limit, ...]) -> Claim:
        self._last_item = ""
        claim = self._claim(node, verb)
        claim = self._limited(claim, limits, node) if limits else claim
        # Members of a plain sequence are paid one by one. Anything else is weighed all at once.
        plain_sequence = isinstance(claim, Sharing) and claim.mode == "in order"
        for part in claim.members if isinstance(claim, Sharing) and plain_sequence else (claim,):
            _refuse_repeats(part)
        return claim

    def limits(self, owner: Node) -> tuple[Limit, ...]:
        return tuple(self._limit(node) for node in owner.all("up_to", "down_to"))

    def _limit(self, node: Node) -> Limit:
        if node.kind == "down_to":
            return Limit(self.formulas.formula(node[0], Type.MONEY), down_to=True)
        if node[0].kind == "name" and self.scope.kinds.get(node[0].text) == "cap":
            if period := node.find("cap_period"):
                raise refuse(
                    "conflict", "a named cap has its own period", period.span, "Give it where the cap is declared."
                )
            return Limit(Figure(node[0].text, "remaining", span=node[0].span), shared=node[0].text)
        return Limit(self.formulas.formula(node[0], Type.MONEY, allow=AmountDue), node.word("cap_period", "per date"))

    def _limited(self, claim: Claim, limits: tuple[Limit, ...], node: Node) -> Limited:
        for limit in limits:
            if limit.down_to and any(payee.item not in (Item.PRINCIPAL, Item.SCHEDULED) for payee in payees(claim)):
                raise refuse(
                    "conflict", "`down to` is a balance, so it needs a repayment", limit.amount.span, "Use `up to`."
                )
            if limit.amount.has(AmountDue) and any(p.item.takes_all for p in payees(claim)):
                hint = "For a share of the cash, write `10% of income.balance`."
                raise refuse("conflict", "nothing is `due` to a payee that takes the rest", node.span, hint)
        return Limited(claim, limits)

    def _claim(self, node: Node, verb: str) -> Claim:
        if node.kind == "sequence":
            return _sharing("in order", [self._claim(child, verb) for child in node.children])
        if node.kind in ("pro_rata", "in_order"):
            members = [member for child in node.children for member in self._members(child, verb)]
            if node.kind == "pro_rata" and any(map(takes_all, members)):
                hint = "Give each a percentage: `split (80%: rest to X, 20%: rest to Y)`."
                raise refuse("conflict", "pro rata goes by amounts due, and the rest has none", node.span, hint)
            return _sharing(node.kind.replace("_", " "), members)
        if node.kind == "split":
            return self._split(node, verb)
        if node.kind == "nested":
            inner = self._limited(self._claim(node[0], verb), self.limits(node), node)
            condition = self.formulas.condition(node.find("when", "unless"))
            return Limited(inner.claim, inner.limits, condition) if inner.limits or condition else inner.claim
        first, *others = self._members(node, verb)
        if others:
            hint = f"Write `pro rata {node.span.words}` or `{node.span.words} in order`."
            raise refuse("ambiguous-order", f"say how the members of `{node[-1].text}` share", node.span, hint)
        return first

    def _members(self, node: Node, verb: str) -> list[Claim]:
        if node.kind == "nested":
            return [self._claim(node, verb)]
        written = node[-1]
        wording = "to schedule" if node.kind == "scheduled" else node.word("item", verb)
        # In `interest on A then B`, B is paid interest too.
        first = self.scope.expand(written, *GROUPABLE)[0] if written.text in self.scope.all("group") else written.text
        if wording == "pay" and self._last_item and self.scope.kinds.get(first) in _DEBTS:
            wording = self._last_item
        self._last_item = wording if wording.endswith((" on", " of")) else ""
        if verb == "write" and wording != verb:
            raise refuse("conflict", "only a note's balance is written down or up", node.span, "Name the note alone.")
        items = _ITEMS[wording]
        kind = self.scope.kinds.get(written.text, "")
        if kind in _HOW_TO_PAY and kind not in items:
            message = f"`{written.text}` is {with_article(kind)}, and cannot be paid this way"
            raise refuse("wrong-kind", message, written.span, _HOW_TO_PAY[kind].format(written.text))
        names = self.scope.expand(written, *items)
        return [Payee(name, items[self.scope.kinds[name]], span=node.span) for name in names]

    def _split(self, node: Node, verb: str) -> Sharing:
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
        return Sharing("split", members, shares, node.word("split_end") == "until all are paid")


def _sharing(mode: str, members: list[Claim]) -> Claim:
    flat: list[Claim] = []
    for member in members:
        nested_sequence = mode == "in order" and isinstance(member, Sharing) and member.mode == mode
        flat += member.members if isinstance(member, Sharing) and nested_sequence else [member]
    return Sharing(mode, tuple(flat)) if len(flat) > 1 else flat[0]


def _refuse_repeats(claim: Claim) -> None:
    """One amount owed, or one cap, counted twice in the same sharing could be overpaid."""
    seen: set[tuple[str, str]] = set()
    for inner in claims_in(claim):
        if isinstance(inner, Payee):
            if seen.intersection(amounts_owed(inner)):
                raise refuse("duplicate", f"`{inner.name}` shares in this step twice", inner.span, "Use two steps.")
            seen.update(amounts_owed(inner))
        for limit in inner.limits if isinstance(inner, Limited) else ():
            if (limit.shared, "cap") in seen:
                hint = f"Put the payees under it together: `(pro rata x, y up to {limit.shared})`."
                raise refuse(
                    "duplicate", f"the cap `{limit.shared}` is used twice in this step", limit.amount.span, hint
                )
            if limit.shared:
                seen.add((limit.shared, "cap"))
