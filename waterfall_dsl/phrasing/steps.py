"""Steps and limbs in words."""

from typing import assert_never

from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.parties import CapPeriod
from waterfall_dsl.model.waterfalls import (
    BookEntry,
    BookVerb,
    Claim,
    Cover,
    Item,
    Limb,
    Limit,
    Limited,
    Pay,
    Payee,
    Sharing,
    SharingMode,
    Step,
)
from waterfall_dsl.phrasing.formulas import FormulaPhrases

_ITEMS = {
    Item.INTEREST: ("interest on {}", "{}的利息"),
    Item.CURRENT_INTEREST: ("current interest on {}", "{}的当期利息"),
    Item.ARREARS: ("arrears of interest on {}", "{}的应付未付利息"),
    Item.CARRY: ("interest carried forward on {}", "{}超出利率上限的结转利息"),
    Item.LOSSES: ("what has been written down on {}", "{}已核减的本金"),
    Item.PRINCIPAL: ("principal of {}", "{}的本金"),
    Item.SCHEDULED: ("scheduled principal of {}", "{}的计划摊还本金"),
    Item.FILL: ("{} up to its target", "{}至其目标金额"),
    Item.RESIDUAL: ("the rest to {}", "剩余资金予{}"),
    Item.TRANSFER: ("the rest to {}", "剩余资金至{}"),
}
_VERBS = {Item.FILL: ("fill", "补足"), Item.TRANSFER: ("transfer", "划转"), Item.PURCHASE: ("buy", "购买")}
_BOOK_ENTRY_VERBS = {"write down": "核减", "write up": "恢复", "debit": "借记", "credit": "贷记"}
# The fields of a step that `StepPhrases.modifiers` has words for, in the order in which a change to them is told.
MODIFIERS = ("sources", "keeping", "through", "crediting", "debiting")


class StepPhrases(FormulaPhrases):
    def payee(self, payee: Payee) -> str:
        if payee.item is Item.PURCHASE:
            return self._purchase(payee)
        name = self.name(payee.name)
        if payee.item in _ITEMS:
            return self.say(*_ITEMS[payee.item]).format(name)
        return name

    def _purchase(self, purchase: Payee) -> str:
        seller, pool = self.name(purchase.name), self.name(purchase.pool)
        words = self.say(f"new loans for {pool} from {seller}", f"{seller}向{pool}转让的新贷款")
        if purchase.price:
            price = self.operand(purchase.price)
            words += self.say(f" at {price}", f"（价格为{price}）")
        return words

    def limit(self, limit: Limit) -> str:
        amount = self.name(limit.shared) if limit.shared else self.formula(limit.amount)
        if limit.down_to:
            return self.say(f"down to a balance of {amount}", f"直至余额降至{amount}")
        period = "" if limit.period is CapPeriod.PER_DATE else self.word(limit.period)
        return self.say(f"up to {amount} {period}".strip(), f"{period}以{amount}为限")

    def condition(self, condition: Formula) -> str:
        return self.say(f"if {self.formula(condition)}", f"如{self.formula(condition)}")

    def claim(self, claim: Claim) -> str:
        match claim:
            case Payee():
                return self.payee(claim)
            case Sharing():
                return self._sharing(claim)
            case Limited():
                return self._limited(claim)
            case _:
                assert_never(claim)

    def _limited(self, limited: Limited) -> str:
        say, inner = self.say, limited.claim
        words = self.claim(inner)
        parts = [say.brackets(words) if isinstance(inner, Limited) else words]
        together = say("together ", "合计") if isinstance(inner, Sharing) else ""
        parts += [together + self.limit(limit) for limit in limited.limits]
        if limited.condition:
            parts.append(self.condition(limited.condition))
        return say.clauses(parts)

    def _sharing(self, sharing: Sharing) -> str:
        say = self.say
        members = [self._member(member) for member in sharing.members]
        if sharing.mode is SharingMode.IN_ORDER:
            return say(", then ", "，其次").join(members)
        if sharing.mode is SharingMode.PRO_RATA:
            return say(f"{say.list(members)}, pro rata", f"{say.list(members)}（同顺序按比例）")
        shares = zip(map(self.operand, sharing.shares), members, strict=True)
        split = say.list([say(f"{share} for {member}", f"{share}用于{member}") for share, member in shares])
        if sharing.until_all_paid:
            return say.clauses([split, say("until all are paid", "直至全部付清")])
        return say.clauses([split, say("until one is paid", "直至其中之一付清")])

    def _member(self, claim: Claim) -> str:
        return self.claim(claim) if isinstance(claim, Payee) else self.say.brackets(self.claim(claim))

    def action(self, action: Pay | Cover | BookEntry) -> str:
        match action:
            case Pay():
                return self._pay(action.claim)
            case Cover():
                return self._cover(action)
            case BookEntry():
                return self._book_entry(action)
            case _:
                assert_never(action)

    def _pay(self, claim: Claim) -> str:
        say, payee = self.say, _sole_payee(claim)
        if payee and payee.item is Item.TRANSFER and (limit := _plain_limit(claim)):
            amount, account = self.formula(limit.amount), self.name(payee.name)
            return say(f"transfer {amount} to {account}", f"将{amount}转入{account}")
        verb = say("pay", "支付")
        if payee and payee.item in _VERBS:
            verb = say(*_VERBS[payee.item])
        return say.spaced(verb, self.claim(claim))

    def _cover(self, cover: Cover) -> str:
        steps = self.steps(cover.steps)
        words = self.say(f"cover any shortfall in {steps}", f"补足{steps}的差额")
        return self.say.clauses([words, *map(self.limit, cover.limits)])

    def _book_entry(self, entry: BookEntry) -> str:
        amount = self.formula(entry.amount)
        if entry.verb is BookVerb.ADD_LOANS:
            loans = self.claim(entry.claim)
            return self.say(f"add {amount} of {loans}, for no cash", f"受让{loans}，金额为{amount}，不支付现金")
        what = self.name(entry.claim.name) if isinstance(entry.claim, Payee) else self.claim(entry.claim)
        return self.say(f"{entry.verb} {what} by {amount}", f"按{amount}{_BOOK_ENTRY_VERBS[entry.verb]}{what}")

    def modifiers(self, step: Step, usual_sources: tuple[str, ...]) -> dict[str, str]:
        """What the step says besides its condition and its action, by the field that says it."""
        say = self.say
        words = {}
        if step.sources and step.sources != usual_sources:
            sources = say(" and then ", "、").join(map(self.name, step.sources))
            words["sources"] = say(f"from {sources}", f"资金依次来自{sources}")
        if step.keeping:
            words["keeping"] = say.spaced(say("keeping", "留存"), self.formula(step.keeping))
        if step.through:
            words["through"] = say.spaced(say("through", "经由"), self.name(step.through))
        if step.crediting:
            words["crediting"] = say.spaced(say("crediting", "并贷记"), self.name(step.crediting))
        if step.debiting:
            words["debiting"] = say.spaced(say("debiting", "并借记"), self.name(step.debiting))
        return words

    def step(self, step: Step, usual_sources: tuple[str, ...]) -> str:
        assert step.action, "only a deal with errors has a step without an action"
        condition = self.condition(step.condition) if step.condition else ""
        return self.say.clauses([condition, self.action(step.action), *self.modifiers(step, usual_sources).values()])

    def limb(self, limb: Limb) -> str:
        condition = self.formula(limb.condition)
        if limb.grace is None:
            return condition
        grace = self.duration(limb.grace)
        return self.say(
            f"{condition}, and this lasts for {grace} after a payment date", f"{condition}，且在支付日后持续{grace}"
        )


def _sole_payee(claim: Claim) -> Payee | None:
    """The payee of a claim that is one payee, with or without limits."""
    match claim:
        case Payee():
            return claim
        case Limited():
            return claim.claim if isinstance(claim.claim, Payee) else None
        case Sharing():
            return None
        case _:
            assert_never(claim)


def _plain_limit(claim: Claim) -> Limit | None:
    """The claim's one limit, if an amount is all that it says. Then the amount alone leaves nothing unsaid."""
    if not isinstance(claim, Limited) or claim.condition or len(claim.limits) != 1:
        return None
    (limit,) = claim.limits
    return limit if limit == Limit(limit.amount) else None
