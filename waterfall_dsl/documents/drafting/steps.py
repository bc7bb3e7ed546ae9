"""Writes each clause of an order as a step."""

from waterfall_dsl.core.text import listing
from waterfall_dsl.documents.clauses import Payment
from waterfall_dsl.documents.drafting.cast import RECEIPTS, Cast
from waterfall_dsl.documents.drafting.covers import covered_steps
from waterfall_dsl.documents.drafting.events import Events
from waterfall_dsl.documents.drafting.facts import settle
from waterfall_dsl.documents.drafting.limits import limit
from waterfall_dsl.documents.drafting.outline import Outline, Step, guard, mentions_in
from waterfall_dsl.documents.drafting.spelling import identifier, percent
from waterfall_dsl.documents.mentions import Cap, Mention
from waterfall_dsl.documents.vocabulary import Word

# Who "the parties to the deal" are taken to be, beside those that the document names.
_USUAL_PARTIES = ("trustee", "custodian", "servicer")
_ITEMS = {"interest": "interest on {}", "principal": "principal of {}", "scheduled": "principal of {}"}


class _UnwritableError(Exception):
    """What the reader made of a clause is no step. The argument says why."""


class StepWriter:
    """Writes one step, and marks on it whatever it had to suppose."""

    def __init__(self, step: Step, outline: Outline, outlines: list[Outline], cast: Cast, events: Events) -> None:
        self.step = step
        self.outline = outline
        self.outlines = outlines
        self.cast = cast
        self.events = events
        self.passage = step.clause.passage
        self.doubt = step.entry.doubt

    def write(self) -> None:
        step, reading = self.step, self.step.clause.reading
        stand_in = self.cast.stand_in(identifier(f"{self.outline.name}_{step.label}"), step.entry.about)
        placeholder, doubts = (
            f"({step.label}) pay {stand_in}",
            list(dict.fromkeys([*reading.doubts, *reading.conflicts])),
        )
        try:
            lines = [line for payment in reading.payments for line in self._lines(payment)]
        except _UnwritableError as fault:
            lines, doubts = [], [*doubts, str(fault)]
            step.entry.holes.clear()
            step.pays.clear()
        if lines:
            # A line without a condition would be taken to share the one above it.
            guarded = [any(line.startswith(("if ", "unless ")) for line in lines[: at + 1]) for at in range(len(lines))]
            lines = [
                f"if true: {line}" if is_guarded and not line.startswith(("if ", "unless ")) else line
                for line, is_guarded in zip(lines, guarded, strict=True)
            ]
            indent = "\n" + " " * (len(step.label) + 3)
            step.entry.code, step.entry.fallback = f"({step.label}) {indent.join(lines)}", placeholder
        elif doubts:
            step.entry.code, step.entry.rejected = placeholder, True
        if doubts:
            step.is_understood = False
            outcome = "check the step against the clause" if lines else "the step pays nothing until you write it"
            step.entry.holes.insert(0, f"not understood: {listing(doubts, most=4)}; {outcome}")

    def _lines(self, payment: Payment) -> list[str]:
        stated = [self.events.formula(condition, self.passage) for condition in payment.conditions]
        conditions = [one for one in dict.fromkeys(stated) if payment.either or one not in self.outline.guards]
        if any(mention.kind == "purchase" for mention in payment.mentions) and not conditions:
            conditions = ["declared buying_loans"]
            self.doubt("say when loans are bought, and at what price")
        actions = [self._cover(payment)] if payment.is_cover else self._actions(payment, bool(conditions))
        condition = guard(conditions, "or" if payment.either else "and")
        return [f"{condition}: {action}" if condition else action for action in actions]

    def _cover(self, payment: Payment) -> str:
        steps = covered_steps(payment, self.outline, self.outlines, self.cast, self.doubt)
        if not steps:
            raise _UnwritableError("which steps it covers")
        ledgers = [
            (mention, step)
            for one in self.outlines
            for step in one.steps
            for paid in step.clause.reading.payments
            for mention in paid.mentions
            if mention.kind == "ledger"
        ]
        if ledgers and self.outline.sources == ["principal"]:
            mention, step = ledgers[0]
            return f"cover {steps}, debiting {self.cast.ledger(mention.word, step.clause.passage)}"
        return f"cover {steps}"

    def _actions(self, payment: Payment, is_conditional: bool) -> list[str]:
        if split := self._split(payment.mentions):
            return [split]
        owed = [mention for mention in payment.mentions if self._is_owed(mention)]
        actions = [self._pay(owed, payment)] if owed else []
        for mention in (one for one in payment.mentions if not self._is_owed(one)):
            action = self._other_action(mention)
            later = self.outline.steps[self.outline.steps.index(self.step) + 1 :]
            takes_all = " rest " in action and " up to " not in action and not is_conditional
            if takes_all and any(step.clause.reading.payments for step in later):
                raise _UnwritableError(f"how much goes to “{mention.word.text}”, since later steps need cash too")
            actions.append(action)
        if len(actions) > 1:
            self.doubt("its payments are taken to be made one after the other")
        return actions

    def _split(self, mentions: list[Mention]) -> str:
        """For payees that share all the rest by percentages."""
        shares = [one.cap.value for one in mentions if one.cap and one.cap.kind == "percent" and one.cap.value]
        takes_rest = all(one.kind in ("party", "fee", "debt") and not self._is_owed(one) for one in mentions)
        if len(mentions) < 2 or len(shares) < len(mentions) or sum(shares) != 1 or not takes_rest:
            return ""
        parts = [f"{percent(share)}: rest to {self._taker(one)}" for share, one in zip(shares, mentions, strict=True)]
        return f"pay split ({', '.join(parts)})"

    def _taker(self, mention: Mention) -> str:
        """The note or party that takes the rest."""
        word = mention.word
        if mention.kind != "debt":
            return self.cast.party(word, self.passage)
        names = self.cast.notes.named(word) if word.section == "note" else []
        if len(names) != 1:
            raise _UnwritableError(f"which of “{word.text}” takes the rest")
        return names[0]

    def _is_owed(self, mention: Mention) -> bool:
        if mention.kind == "fee":
            return mention.word.concept != "incentive" or not self._share(mention)
        return mention.kind == "hurdle" or (mention.kind == "debt" and mention.item != "residual")

    def _share(self, mention: Mention) -> str:
        """The part of the remaining cash that is paid to it, if the document gives one."""
        if mention.cap and mention.cap.kind == "percent" and mention.cap.value is not None:
            return percent(mention.cap.value)
        stated = settle(self.cast.contents.statements, "incentive") if mention.word.concept == "incentive" else None
        for rival in stated.holes if stated else ():
            self.doubt(rival)
        return percent(stated.number) if stated else ""

    def _pay(self, mentions: list[Mention], payment: Payment) -> str:
        limits: dict[str, str] = {}
        for mention in mentions:
            payees, cap, up_to = self._payees(mention, payment), mention.cap, ""
            if cap and not self._is_coupon(mention, cap):
                up_to = self._limit(cap, payees[0].split()[-1])
                if up_to and (len(payees) > 1 or (cap.together and len(mentions) > 1)):
                    self.doubt(f"check which payees share the limit “{cap.text}”")
            for payee in [f"pro rata {', '.join(payees)}"] if up_to and len(payees) > 1 else payees:
                limits[payee] = limits.get(payee) or up_to
        items = {mention.item for mention in mentions if mention.kind == "debt"}
        if len(limits) > 1 and not payment.sharing and items - {"interest"}:
            self.doubt("the clause does not say how its payees share, and they are taken to share pro rata")
        if len(limits) == 1:
            claims = "".join(*limits.items())
        else:
            claims = "pro rata " + ", ".join(f"({one}{up_to})" if up_to else one for one, up_to in limits.items())
        if all(mention.item in ("principal", "scheduled") for mention in mentions):
            return f"repay {claims.replace('principal of ', '')}{self._sources(payment)}"
        return f"pay {claims}{self._sources(payment)}{self._through(mentions, payment)}"

    def _sources(self, payment: Payment) -> str:
        """For a clause that makes up what it lacks from a reserve or a facility."""
        drawn = [
            self.cast.facility(word, self.passage) if word.section == "facility" else self._account(word)
            for word in payment.drawn
        ]
        sources = list(dict.fromkeys([*self.outline.sources, *drawn]))
        return f" from {', '.join(sources)}" if sources != self.outline.sources else ""

    def _through(self, mentions: list[Mention], payment: Payment) -> str:
        if not any(word.concept == "tax" for word in payment.accounts):
            if [mention.word.concept for mention in mentions] != ["tax"] or not self.cast.tax_account_title:
                return ""
            self.doubt(f"tax is taken to pass through “{self.cast.tax_account_title}”, which this clause does not name")
        return f" through {self.cast.account('tax')}"

    def _payees(self, mention: Mention, payment: Payment) -> list[str]:
        word = mention.word
        if mention.kind == "hurdle":
            return [self.cast.hurdle(word, self.passage)]
        if mention.kind == "fee":
            if word.concept == "all" and mention.item != "expense":
                return self._parties(mention, payment)
            return [self.cast.fee(mention, self.passage)]
        names = [self.cast.facility(word, self.passage)] if word.section == "facility" else self.cast.notes.named(word)
        if not names or mention.item not in _ITEMS:
            raise _UnwritableError(f"what is paid on “{word.text}”")
        if word.section == "facility" and mention.item == "interest":
            self.cast.add_term(names[0], "interest 0%", f"give the rate of interest on `{names[0]}`")
        if mention.item == "scheduled":
            self.doubt("the clause follows a schedule: give the note its `schedule`, and add `to schedule` here")
        self.step.pays |= {(name, "interest" if mention.item == "interest" else "principal") for name in names}
        return [_ITEMS[mention.item].format(name) for name in names]

    def _parties(self, mention: Mention, payment: Payment) -> list[str]:
        """Everybody with a fee, but for those excepted and those with a step of their own in this order."""
        assert self.outline.telling

        def with_fees(mentions: list[Mention]) -> dict[str, Mention]:
            return {one.word.concept: one for one in mentions if one.kind == "fee" and one.item != "expense"}

        everywhere = with_fees([one for order in self.cast.contents.orders for one in mentions_in(order)])
        named = [role for role, one in everywhere.items() if one.word.section == "party" and role != "all"]
        left_out = {
            *with_fees(mentions_in(self.outline.telling.order)),
            *(one.word.concept for one in payment.excepted),
        }
        names = [
            self.cast.fee(everywhere[role], self.passage)
            if role in everywhere
            else self.cast.fee_of_party(role, self.passage)
            for role in dict.fromkeys([*_USUAL_PARTIES, *named])
            if role not in left_out
        ] or [self.cast.fee(mention, self.passage)]
        self.doubt(f"“{mention.word.text}” is taken to mean {listing(names)}; check who the parties are")
        return names

    def _is_coupon(self, mention: Mention, cap: Cap) -> bool:
        if mention.word.section != "note" or mention.item != "interest" or cap.kind != "percent" or not cap.yearly:
            return False
        assert cap.value is not None
        for name in self.cast.notes.named(mention.word):
            self.cast.notes.give_yield(name, cap.value, self.passage)
        return True

    def _limit(self, cap: Cap, payee: str) -> str:
        above = self.outline.steps[: self.outline.steps.index(self.step)]
        if cap.beyond and not any(payee in step.entry.words() for step in above):
            self.doubt(f"it pays what is beyond a limit, but no earlier step pays `{payee}`; check both payees")
        return limit(cap, payee, self.passage, self.cast, self.doubt)

    def _other_action(self, mention: Mention) -> str:
        word, cap = mention.word, mention.cap
        if share := self._share(mention):
            up_to = f" up to {share} of {self._cash()}"
            if word.concept != "incentive":
                self.doubt(f"{share} is taken to be a share of the cash that is left")
        else:
            # The rest is by its nature what is beyond everything else.
            up_to = self._limit(cap, identifier(word.concept)) if cap and not cap.beyond else ""
        match mention.kind:
            case "account":
                return self._transfer(mention) + up_to
            case "ledger":
                ledger = self.cast.ledger(word, self.passage)
                above = self.outline.steps[: self.outline.steps.index(self.step)]
                if any(f"crediting {ledger}" in step.entry.code for step in above):
                    self.doubt("an earlier step credits the same ledger; if there are two, declare the other")
                return f"move to {self.cast.account('principal')}{up_to}, crediting {ledger}"
            case "purchase":
                return f"buy loans from {self.cast.declare('party', 'seller', role='seller')}{up_to}"
        return f"pay rest to {self._taker(mention)}{up_to}"

    def _cash(self) -> str:
        balances = [f"{source}.balance" for source in self.outline.sources]
        return balances[0] if len(balances) == 1 else f"({' + '.join(balances)})"

    def _account(self, word: Word) -> str:
        concept = word.concept
        if concept in RECEIPTS and concept not in self.cast.kinds:
            concept = next(one for one in RECEIPTS if one in self.cast.kinds)
            self.doubt(f"“{word.text}” is taken to be `{concept}`")
        return self.cast.account(concept)

    def _transfer(self, mention: Mention) -> str:
        concept, item = mention.word.concept, mention.item
        if concept == "passing" or (concept in RECEIPTS and item == "fill"):
            raise _UnwritableError(f"how much goes to “{mention.word.text}”")
        account = self._account(mention.word)
        if item == "unsaid":
            item = "rest" if concept in RECEIPTS else "fill"
            self.doubt(f"the clause does not say how much goes to “{mention.word.text}”")
        if item == "fill":
            self.cast.give_target(account)
            return f"fill {account}"
        if item == "excess":
            self.cast.give_target(self.outline.sources[0])
        return f"move {item} to {account}"
