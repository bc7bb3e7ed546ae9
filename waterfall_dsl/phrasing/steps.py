"""Steps and limbs in words."""

from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.waterfalls import (
    BookEntry,
    Claim,
    Cover,
    Item,
    Limb,
    Limit,
    Limited,
    Pay,
    Payee,
    Sharing,
    Step,
    StepRange,
)
from waterfall_dsl.phrasing.formulas import FormulaPhrases

_ITEMS = {
    Item.INTEREST: ("interest on {}", "{}的利息"),
    Item.CURRENT_INTEREST: ("current interest on {}", "{}的当期利息"),
    Item.ARREARS: ("arrears of interest on {}", "{}的应付未付利息"),
    Item.PRINCIPAL: ("principal of {}", "{}的本金"),
    Item.SCHEDULED: ("scheduled principal of {}", "{}的计划摊还本金"),
    Item.FILL: ("{} up to its target", "{}至其目标金额"),
    Item.RESIDUAL: ("the rest to {}", "剩余资金予{}"),
    Item.TRANSFER: ("the rest to {}", "剩余资金至{}"),
}
_ENTRIES = {"write down": "核减", "write up": "恢复", "debit": "借记", "credit": "贷记"}


class StepPhrases(FormulaPhrases):
    def payee(self, payee: Payee) -> str:
        if payee.item is not Item.PURCHASE:
            return self.say(*_ITEMS.get(payee.item, ("{}", "{}"))).format(self.name(payee.name))
        seller, pool, price = self.name(payee.name), self.name(payee.pool), payee.price and self.operand(payee.price)
        return self.say(
            f"new loans for {pool} from {seller}{f' at {price}' if price else ''}",
            f"{seller}向{pool}转让的新贷款{f'（价格为{price}）' if price else ''}",
        )

    def limit(self, limit: Limit) -> str:
        amount = self.name(limit.shared) if limit.shared else self.formula(limit.amount)
        if limit.down_to:
            return self.say(f"down to a balance of {amount}", f"直至余额降至{amount}")
        period = "" if limit.period == "per date" else self.word(limit.period)
        return self.say(f"up to {amount} {period}".strip(), f"{period}以{amount}为限")

    def condition(self, condition: Formula) -> str:
        return self.say(f"if {self.formula(condition)}", f"如{self.formula(condition)}")

    def claim(self, claim: Claim) -> str:
        say = self.say
        if isinstance(claim, Payee):
            return self.payee(claim)
        if isinstance(claim, Limited):
            inner = self._member(claim.claim) if isinstance(claim.claim, Limited) else self.claim(claim.claim)
            together = say("together ", "合计") if isinstance(claim.claim, Sharing) and claim.limits else ""
            limits = [together + self.limit(limit) for limit in claim.limits]
            return say.clauses([inner, *limits, self.condition(claim.condition) if claim.condition else ""])
        members = [self._member(member) for member in claim.members]
        if claim.mode == "in order":
            return say(", then ", "，其次").join(members)
        if claim.mode == "pro rata":
            return say(f"{say.list(members)}, pro rata", f"{say.list(members)}（同顺序按比例）")
        shares = zip(map(self.operand, claim.shares), members, strict=True)
        parts = say.list([say(f"{share} for {member}", f"{share}用于{member}") for share, member in shares])
        ending = (
            say("until all are paid", "直至全部付清")
            if claim.until_all_paid
            else say("until one is paid", "直至其中之一付清")
        )
        return say.clauses([parts, ending])

    def _member(self, claim: Claim) -> str:
        return self.claim(claim) if isinstance(claim, Payee) else self.say.brackets(self.claim(claim))

    def steps(self, steps: StepRange) -> str:
        waterfall = self.deal.waterfalls[steps.waterfall]
        name, first, last = (
            self.name_of(("waterfall", steps.waterfall)),
            waterfall.steps[steps.first].label,
            waterfall.steps[steps.last].label,
        )
        if first == last:
            return self.say(f"item ({first}) of {name}", f"{name}第({first})项")
        return self.say(f"items ({first}) to ({last}) of {name}", f"{name}第({first})至({last})项")

    def action(self, action: Pay | Cover | BookEntry) -> str:
        say = self.say
        if isinstance(action, Cover):
            cover = say(f"cover any shortfall in {self.steps(action.steps)}", f"补足{self.steps(action.steps)}的差额")
            return say.clauses([cover, *map(self.limit, action.limits)])
        if isinstance(action, BookEntry):
            what = self.name(action.claim.name) if isinstance(action.claim, Payee) else self.claim(action.claim)
            amount = self.formula(action.amount)
            return say(f"{action.verb} {what} by {amount}", f"按{amount}{_ENTRIES[action.verb]}{what}")
        claim = action.claim
        only = claim.claim if isinstance(claim, Limited) else claim
        item = only.item if isinstance(only, Payee) else None
        if item is Item.TRANSFER and isinstance(claim, Limited) and isinstance(only, Payee) and _is_plain_amount(claim):
            amount, account = self.formula(claim.limits[0].amount), self.name(only.name)
            return say(f"transfer {amount} to {account}", f"将{amount}转入{account}")
        verbs: dict[Item | None, tuple[str, str]] = {
            Item.FILL: ("fill ", "补足"),
            Item.TRANSFER: ("transfer ", "划转"),
            Item.PURCHASE: ("buy ", "购买"),
        }
        return say(*verbs.get(item, ("pay ", "支付"))) + self.claim(claim)

    def modifiers(self, step: Step, usual_sources: tuple[str, ...]) -> dict[str, str]:
        """What else the step says, by the field that says it."""
        say, found = self.say, {}
        if step.sources and step.sources != usual_sources:
            sources = say(" and then ", "、").join(map(self.name, step.sources))
            found["sources"] = say(f"from {sources}", f"资金依次来自{sources}")
        if step.keeping:
            found["keeping"] = say(f"keeping {self.formula(step.keeping)}", f"留存{self.formula(step.keeping)}")
        for field, english, chinese in (
            ("through", "through", "经由"),
            ("crediting", "crediting", "并贷记"),
            ("debiting", "debiting", "并借记"),
        ):
            if name := getattr(step, field):
                found[field] = say(f"{english} {self.name(name)}", f"{chinese}{self.name(name)}")
        return found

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


def _is_plain_amount(claim: Limited) -> bool:
    limits = claim.limits
    plain = len(limits) == 1 and limits[0].period == "per date" and not limits[0].shared
    return plain and not claim.condition
