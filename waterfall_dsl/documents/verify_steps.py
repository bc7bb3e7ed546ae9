"""Holds one payment of a document against one of a deal."""

from collections.abc import Iterator
from fractions import Fraction

import attrs

from waterfall_dsl.documents.clauses import Payment
from waterfall_dsl.documents.conditions import Condition
from waterfall_dsl.documents.linking import Linker
from waterfall_dsl.documents.mentions import Cap, Mention
from waterfall_dsl.model.constants import Constants, varying_part
from waterfall_dsl.model.formula import (
    And,
    Compare,
    Figure,
    Formula,
    Input,
    Let,
    Literal,
    Not,
    Or,
    Product,
    Today,
    Tripped,
    Type,
    as_fraction,
    is_formula,
    of_kind,
)
from waterfall_dsl.model.waterfalls import (
    Cover,
    Item,
    Limit,
    Limited,
    Pay,
    Payee,
    Sharing,
    Step,
    claims_in,
    may_hold_cash_back,
    payees,
    step_payees,
)
from waterfall_dsl.phrasing.fields import Phrases

Key = tuple[str, str]
COVER: Key = ("", "cover")
# Something named, or the notes that are outstanding; and whether that is so.
Atom = tuple[frozenset[str], bool]
_ITEMS = {Item.CURRENT_INTEREST: "interest", Item.ARREARS: "interest", Item.SCHEDULED: "scheduled", Item.SWAP: "fee"}


@attrs.define
class Verdict:
    """Ways in which the two differ, and things that could not be compared."""

    differences: list[str] = attrs.Factory(list)
    doubts: list[str] = attrs.Factory(list)
    remarks: list[str] = attrs.Factory(list)


class StepChecker:
    def __init__(self, linker: Linker, phrases: Phrases) -> None:
        self.linker = linker
        self.deal = linker.deal
        self.phrases = phrases
        self.constants = Constants(self.deal)

    def _key(self, step: Step, payee: Payee) -> Key:
        if payee.item is Item.TRANSFER:
            excess = any(
                isinstance(limit.amount, Figure) and limit.amount.attribute == "excess" for _, limit in _limits(step)
            )
            return (step.crediting, "ledger") if step.crediting else (payee.name, "excess" if excess else "rest")
        if payee.item is Item.PURCHASE:
            return "", "purchase"
        return payee.name, "fee" if payee.name in self.deal.parties else _ITEMS.get(payee.item, payee.item)

    def keys(self, step: Step) -> set[Key]:
        return {COVER} if isinstance(step.action, Cover) else {self._key(step, payee) for payee in step_payees(step)}

    def candidates(self, payment: Payment) -> list[set[Key]]:
        if payment.is_cover:
            return [{COVER}]
        excepted = {
            key for mention in payment.excepted if mention.kind != "debt" for key in self.linker.payees(mention)
        }
        return [
            self.linker.payees(one) - (excepted if one.word.concept == "all" and one.item != "expense" else set())
            for one in payment.mentions
        ]

    def likeness(self, payment: Payment, step: Step) -> float:
        """1 when they pay the same parties, and 0 when they have none in common."""
        keys, candidates = self.keys(step), self.candidates(payment)
        matched = sum(bool(keys & some) for some in candidates) + len(keys & set().union(*candidates))
        return matched / (len(candidates) + len(keys))

    def compare(self, payment: Payment, step: Step, earlier: list[Step], known: list[Atom]) -> Verdict:
        """`earlier` are the steps above it, and `known` is what the order's lead already says."""
        verdict = Verdict()
        self._conditions(payment, step, [*known, *self._repaid_above(step, earlier)], verdict)
        if not payment.is_cover:
            self._payees(payment, step, verdict)
            self._caps(payment, step, earlier, verdict)
        elif isinstance(step.action, Cover) and step.action.limits:
            verdict.differences.append("the deal limits it, and the document does not")
        if step.keeping:
            verdict.differences.append("the deal keeps a minimum back, and the document does not")
        elif may_hold_cash_back(step):
            verdict.differences.append("the deal qualifies this step in a way that was not found in the document")
        return verdict

    def _repaid_above(self, below: Step, earlier: list[Step]) -> list[Atom]:
        """Cash that gets past a step that repays a note without limit has repaid it, so saying so adds nothing."""
        whole = [step for step in earlier if not (step.condition or may_hold_cash_back(step) or _limits(step))]
        whole = [step for step in whole if {*step.sources} >= {*below.sources}]
        names = [name for step in whole for name, item in sorted(self.keys(step)) if item == "principal"]
        return [(frozenset(names[start:end]), False) for end in range(len(names) + 1) for start in range(end)]

    def _payees(self, payment: Payment, step: Step, verdict: Verdict) -> None:
        keys, candidates = self.keys(step), self.candidates(payment)
        for mention, some in zip(payment.mentions, candidates, strict=True):
            if not some and mention.kind in ("fee", "party", "account"):
                verdict.differences.append(f"no title or role in the deal fits “{mention.word.text}”")
            elif not (some and some <= keys if mention.kind == "debt" else some & keys):
                verdict.differences.append(f"the step does not pay {_called(mention)}")
        if extra := [
            payee for payee in step_payees(step) if not any(self._key(step, payee) in some for some in candidates)
        ]:
            verdict.differences.append(
                f"the step also pays {self.phrases.say.list(list(map(self.phrases.payee, extra)))}"
            )
        for account in (
            word for word in payment.accounts if word.concept in ("tax", f"={step.through}") or word.concept[0] == "="
        ):
            names = self.linker.accounts(account)
            if names and not names & {step.through, *step.sources, *(payee.name for payee in step_payees(step))}:
                verdict.differences.append(f"the step does not use “{account.text}”")
        for account in payment.drawn:
            names = self.linker.accounts(account) if account.section == "account" else self.linker.notes(account)
            covers = [
                one
                for waterfall, _, one in self.deal.steps()
                if isinstance(one.action, Cover) and names & {*waterfall.sources}
            ]
            if not (covers or names & {*step.sources}):
                verdict.differences.append(f"the step does not draw on “{account.text}”")
        modes = (
            {inner.mode for inner in claims_in(step.action.claim) if isinstance(inner, Sharing)}
            if isinstance(step.action, Pay)
            else set()
        )
        if modes - {"pro rata"} and "split" not in modes:
            verdict.differences.append("the step pays them in order, and the document pro rata")
        elif modes == {"pro rata"} and not payment.sharing:
            verdict.remarks.append("its payees share one step, which is read as pro rata")

    def _figure(self, formula: Formula) -> Fraction | None:
        return None if varying_part(formula) else self.constants.value(formula)

    def _fits(self, cap: Cap, limit: Limit) -> bool:
        amount, period = (
            (self.deal.caps[limit.shared].amount, self.deal.caps[limit.shared].period)
            if limit.shared
            else (limit.amount, limit.period)
        )
        if cap.kind in ("unstated", "named"):
            names = {part.name for part in amount.walk() if isinstance(part, Let | Input)} | {limit.shared}
            return cap.kind == "unstated" or cap.name in names
        if cap.yearly != ("year" in period) or limit.down_to:
            return False
        if cap.kind == "amount":
            return self._figure(amount) == cap.value
        factors = amount.bare.parts if isinstance(amount.bare, Product) else ()
        return len(factors) == 2 and any(one.type is Type.RATE and self._figure(one) == cap.value for one in factors)

    def _caps(self, payment: Payment, step: Step, earlier: list[Step], verdict: Verdict) -> None:
        limits = [
            (under, limit)
            for under, limit in _limits(step)
            if not isinstance(limit.amount, Figure)
            or limit.shared
            or limit.amount.attribute not in ("excess", "balance")
        ]
        sharing = (
            next((inner for inner in claims_in(step.action.claim) if isinstance(inner, Sharing) and inner.shares), None)
            if isinstance(step.action, Pay)
            else None
        )
        shares = (
            {
                self._key(step, payee): self._figure(share)
                for share, member in zip(sharing.shares, sharing.members, strict=True)
                for payee in payees(member)
            }
            if sharing
            else {}
        )
        unused = list(limits)
        for mention, some in zip(payment.mentions, self.candidates(payment), strict=True):
            if (cap := mention.cap) is None:
                continue
            own = [entry for entry in limits if any(self._key(step, payee) in some for payee in entry[0])]
            if cap.beyond:
                above = [
                    limit
                    for other in earlier
                    for under, limit in _limits(other)
                    if any(self._key(other, payee) in some for payee in under)
                ]
                skipped = cap.kind == "unstated" and any(
                    other.condition and some & self.keys(other) for other in earlier
                )
                if not (skipped or any(self._fits(cap, limit) for limit in above)):
                    verdict.differences.append(f"no earlier step has the limit “{cap.text}” on it")
            elif (cap.bare or mention.item == "fill") and not own and self._is_own_figure(cap, some):
                continue
            elif mention.item == "interest" and cap.kind == "percent" and not own:
                self._coupons(cap, some, verdict)
            elif some & shares.keys():
                if any(shares[key] != cap.value for key in some & shares.keys()):
                    verdict.differences.append(f"its share is not {cap.text}")
            elif fitting := [entry for entry in own if self._fits(cap, entry[1])]:
                unused = [entry for entry in unused if entry not in fitting[:1]]
                if cap.together and len(payment.mentions) > 1 and len(fitting[0][0]) == 1:
                    verdict.doubts.append(f"which payees share the limit “{cap.text}”")
            else:
                has = " and ".join(self.phrases.limit(limit) for _, limit in own) or "with no limit"
                verdict.differences.append(
                    f"the document limits it to {cap.text if cap.kind != 'unstated' else 'a cap'}, "
                    f"and the deal pays it {has}"
                )
                unused = [entry for entry in unused if entry not in own]
        if shares and not any(mention.cap for mention in payment.mentions):
            verdict.differences.append("the deal splits it by percentages, and the document does not")
        for under, limit in unused:
            # An incentive's share is commonly stated apart from the order, and is checked there.
            if not all(self.linker.things[payee.name].heading.role == "incentive" for payee in under):
                verdict.differences.append(
                    f"the deal pays it {self.phrases.limit(limit)}, and the document has no such limit"
                )

    def _is_own_figure(self, cap: Cap, some: set[Key]) -> bool:
        things = [self.linker.things[name] for name, _ in some if name]
        formulas = [getattr(thing, field, None) for thing in things for field in ("amount", "target", "rate")]
        parts = [part for formula in formulas if is_formula(formula) for part in formula.walk()]
        wanted = Type.RATE if cap.kind == "percent" else Type.MONEY
        return any(
            isinstance(part, Literal) and part.type is wanted and self._figure(part) == cap.value for part in parts
        )

    def _coupons(self, cap: Cap, some: set[Key], verdict: Verdict) -> None:
        for name, _ in some:
            coupon = (self.deal.notes.get(name) or self.deal.facilities[name]).coupon
            if coupon is None or self._figure(coupon.formula) != cap.value:
                verdict.differences.append(f"the coupon of {name} is not {cap.text}")

    def stated_atoms(self, conditions: list[Condition]) -> list[Atom]:
        def names(condition: Condition) -> frozenset[str]:
            find = self.linker.notes if condition.outstanding else self.linker.events
            return frozenset(name for word in condition.words for name in find(word))

        return [(names(condition), condition.holds) for condition in conditions]

    def atoms(self, condition: Formula, stated: set[str], holds: bool = True) -> Iterator[Atom | None]:
        """None stands for a part that no wording the reader knows could state."""
        if isinstance(condition, Not):
            yield from self.atoms(condition.parts[0], stated, not holds)
        elif isinstance(condition, Tripped) or (isinstance(condition, Let | Input) and condition.name in stated):
            yield frozenset([condition.name]), holds
        elif isinstance(condition, And | Or | Let):
            for arg in condition.parts:
                yield from self.atoms(arg, stated, holds)
        elif not isinstance(condition, Compare):
            yield None
        else:
            left, right = condition.parts
            figures = [part for part in left.walk() if not part.parts]
            if isinstance(left, Today) and isinstance(right, Input | Let) and condition.comparator in (">=", "<"):
                yield frozenset([right.name]), holds == (condition.comparator == ">=")
            elif (
                isinstance(right, Literal)
                and as_fraction(right) == 0
                and condition.comparator in (">", "=")
                and all(isinstance(part, Figure) for part in figures)
            ):
                yield (
                    frozenset(name for part in of_kind(Figure, figures) for name in self.deal.members(part.owner)),
                    holds == (condition.comparator == ">"),
                )
            else:
                yield None

    def _conditions(self, payment: Payment, step: Step, known: list[Atom], verdict: Verdict) -> None:
        stated = self.stated_atoms(payment.conditions)
        inner = (
            [
                claim.condition
                for claim in claims_in(step.action.claim)
                if isinstance(claim, Limited) and claim.condition
            ]
            if isinstance(step.action, Pay)
            else []
        )
        conditions = [*filter(None, [step.condition]), *inner]
        own = [
            atom
            for condition in conditions
            for atom in self.atoms(condition, {name for names, _ in stated for name in names})
        ]
        words = " and ".join(map(self.phrases.condition, conditions))
        if None in own and stated:
            verdict.doubts.append(f"whether its condition is the same as “{words}”")
        elif {*own, *known} != {*stated, *known}:
            has = f"the step runs {words}" if conditions else "the step always runs"
            verdict.differences.append(
                f"{has}, and the document {'gives another condition' if stated else 'gives no condition'}"
            )
        elif len(own) > 1 and payment.either != any(
            isinstance(part, Or) for one in conditions for part in (one, *one.parts)
        ):
            verdict.differences.append("one side needs all of the conditions, and the other any one")


def _limits(step: Step) -> list[tuple[list[Payee], Limit]]:
    claims = claims_in(step.action.claim) if isinstance(step.action, Pay) else ()
    return [(payees(claim), limit) for claim in claims if isinstance(claim, Limited) for limit in claim.limits]


def _called(mention: Mention) -> str:
    return f"the {mention.item} of “{mention.word.text}”" if mention.kind == "debt" else f"“{mention.word.text}”"
