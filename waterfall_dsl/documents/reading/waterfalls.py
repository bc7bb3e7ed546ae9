"""Makes waterfalls of the orders: their names and accounts, the order of principal, and their references."""

import re
from collections.abc import Sequence

import attrs

from waterfall_dsl.documents.reading.clauses import values as formulas
from waterfall_dsl.documents.reading.clauses.claims import REST, Bounded, Claim, Payee, Payment, payees_of, shared
from waterfall_dsl.documents.reading.clauses.group_pieces import POOL_ACCOUNTS, PRINCIPAL_ORDER
from waterfall_dsl.documents.reading.clauses.groups import by_class
from waterfall_dsl.documents.reading.clauses.parts import Owed
from waterfall_dsl.documents.reading.clauses.reader import ClauseReader
from waterfall_dsl.documents.reading.declarations import POINTER_MARKS
from waterfall_dsl.documents.reading.lines import Aspect, Gap, Hole, Line, heading, labels
from waterfall_dsl.documents.reading.orders import Order, Step, steps_named
from waterfall_dsl.documents.reading.prose import Prose
from waterfall_dsl.documents.reading.restatements import is_principal_order
from waterfall_dsl.documents.reading.words import figures
from waterfall_dsl.documents.reading.words.classes import classes_in
from waterfall_dsl.model.waterfalls import Occasion, SharingMode

_POINTER = re.compile(r"{}(\w+) (\d+){}".format(*POINTER_MARKS))
_NAMES_BY_OCCASION = {Occasion.TERMINATION: "wind_up", Occasion.CLOSING: "transition"}
_NAMES_BY_SOURCE = {"income": "revenue", "principal": "redemption", "reserve": "reserve_use"}
_LEAST_READ = 0.3


@attrs.define(eq=False)
class Waterfall:
    """A draft adds some that no `order` of the document stands behind."""

    name: str
    sources: list[str]
    line: Line
    order: Order | None = None
    title: str = ""
    occasion: Occasion = Occasion.PAYMENT_DATES
    conditions: list[formulas.Value] = attrs.Factory(list)

    def block(self) -> Line:
        guard = formulas.guard(formulas.joined(self.conditions, "and")) if self.conditions else ""
        words = [heading("waterfall", self.name, self.title), f"from {', '.join(self.sources)}", self.occasion, guard]
        self.line.code = " ".join(filter(None, words))
        return self.line


class Waterfalls:
    """`set_aside` has a line for each order that is too little understood to be a waterfall."""

    def __init__(self, reader: ClauseReader, orders: Sequence[Order]) -> None:
        self.reader, self.paper = reader, reader.paper
        self.declarations, self.roster = reader.declarations, reader.declarations.roster
        of_principal = [
            order
            for order in orders
            if is_principal_order(order) and [account.role for account in order.lead.sources[:1]] != ["principal"]
        ]
        others = [order for order in orders if order not in of_principal] or list(orders)
        self.orders = [order for order in others if self._is_a_waterfall(order)] or others[:1]
        self.set_aside = [self._set_aside(order) for order in others if order not in self.orders]
        self.principal_order = self._principal_order(of_principal)
        self.pool_accounts = self._settle_accounts()
        self._settle_names()
        self.prose = Prose(
            reader, self.orders, [one.stated.passage for order in orders for one in (order, *order.restatements)]
        )
        self._settle_states()
        self.all = [*self._releases(), *map(self._waterfall, self.orders)]

    def _is_a_waterfall(self, order: Order) -> bool:
        paying = [step for step in order.steps if step.reading.payments]
        pays_notes = any(payee.item for step in order.steps for payee in step.payees)
        roles = {account.role for account in order.lead.sources}
        if roles and not roles & {*POOL_ACCOUNTS, "passing"}:
            # An order for a reserve is mostly about its excess. Half read, it would empty the account.
            takes_all = any(payee.item == REST for step in order.steps for payee in step.payees)
            return not takes_all and not order.lead.conditions and all(step.is_read for step in order.steps)
        is_main = pays_notes or (len(order.steps) > 2 and (self.paper.is_chinese or bool(roles)))
        is_whole = len(order.steps) > 3 or self.paper.is_chinese or bool(order.lead.sources)
        return (
            len(paying) > _LEAST_READ * len(order.steps)
            and any(step.is_read for step in order.steps)
            and is_main
            and is_whole
        )

    def _set_aside(self, order: Order) -> Line:
        hole = Hole(
            Gap.UNREAD, "this order of payments was not understood; write its waterfall by hand, if the deal needs one"
        )
        return Line("an order", "", self.paper.quote(order.stated.passage), [hole], is_quoted=True)

    def _principal_order(self, stated: Sequence[Order]) -> Line:
        """From a list of its own, or else from a sentence that names the classes in turn."""
        usual = [order for order in stated if not order.lead.events]
        for order in usual:
            payments = [payment for step in order.steps for payment in step.reading.payments]
            is_plain = not any(one.conditions or isinstance(one.claim, Bounded) for one in payments)
            names_all = {payee.name for step in order.steps for payee in step.payees} == set(self.roster.notes)
            if is_plain and names_all and all(step.is_read for step in order.steps):
                claims = [payment.claim for step in order.steps for payment in step.reading.payments if payment.claim]
                return self._order_line(
                    shared(SharingMode.IN_ORDER, claims), Line("order of principal", "", order.quote, is_quoted=True)
                )
        in_turn = shared(
            SharingMode.IN_ORDER,
            [
                shared(SharingMode.PRO_RATA, one)
                for one in by_class([Payee(note, Owed.PRINCIPAL) for note in self.roster.notes])
            ],
        )
        for sentence in self.paper.sentences("principal[^.]*(?:sequential|until)"):
            named = [note for name in classes_in(sentence.text) for note in self.roster.members(name)]
            is_usual = not re.search(r"pro rata|ratably|^(?:If|After|Following)\b.*accelerat", sentence.text)
            if list(dict.fromkeys(named)) == self.roster.notes and is_usual:
                return self._order_line(
                    in_turn, Line("order of principal", "", self.paper.quote(sentence.passage), is_quoted=True)
                )
        hole = Hole(
            Gap.GUESSED,
            "the order in which the notes are repaid was not found, and is taken to be that of their names",
            Aspect.SHARING,
        )
        return self._order_line(in_turn, Line("order of principal", "", holes=[hole]))

    def _order_line(self, claim: Claim, line: Line) -> Line:
        line.code = f"order {PRINCIPAL_ORDER} = {Payment(claim).code(self.roster, []).removeprefix('repay ')}"
        line.fallback = f"order {PRINCIPAL_ORDER} = {' then '.join(self.roster.notes)}"
        return line

    def _settle_accounts(self) -> list[str]:
        """Where a deal keeps income and principal apart, "collections" are both."""
        roles = {account.role for order in self.orders for account in order.lead.sources}
        actions = [payment.action for order in self.orders for step in order.steps for payment in step.reading.payments]
        is_split = bool(roles & {"income", "principal"}) or any("to principal" in action for action in actions)
        accounts = ["income", "principal"] if is_split else ["collection"]
        for name in accounts:
            self.declarations.implied("ACCOUNT", name)
        for order in self.orders:
            sources = []
            for account in order.lead.sources:
                sources += accounts if account.role in ("collection", "passing") else [account.name]
            if not sources:
                sources = self._likely_sources(order, accounts)
                order.lead.holes.append(
                    Hole(Gap.UNSTATED, "the accounts that it pays from were not found", Aspect.SOURCES)
                )
            order.sources = list(dict.fromkeys(sources))
        return accounts

    def _likely_sources(self, order: Order, accounts: list[str]) -> list[str]:
        actions = " ".join(payment.action for step in order.steps for payment in step.reading.payments)
        if len(accounts) == 1 or order.lead.events or order.lead.occasion:
            return accounts
        return ["income"] if "to principal" in actions else ["principal"] if "cover" in actions else accounts

    def _settle_names(self) -> None:
        taken: list[str] = []
        for order in self.orders:
            is_after = [event.text for event in order.lead.events]
            by_state = "" if not is_after else "accelerated" if is_after == ["acceleration"] else "enforcement"
            name = (
                _NAMES_BY_OCCASION.get(order.lead.occasion)
                or by_state
                or _NAMES_BY_SOURCE.get(order.sources[0], "distribution")
            )
            taken.append(name)
            order.name = name if taken.count(name) == 1 else f"{name}_{taken.count(name)}"
            for step, label in zip(order.steps, labels([step.written_label for step in order.steps]), strict=True):
                step.label = label

    def _settle_states(self) -> None:
        """An order that says nothing of an event gives way to one that is for it."""
        for order in self.orders:
            rivals = [other for other in self.orders if set(other.sources) & set(order.sources) & set(POOL_ACCOUNTS)]
            events = [
                one for other in rivals if other.lead.occasion == order.lead.occasion for one in other.lead.events
            ]
            if events and not order.lead.conditions:
                order.lead.conditions = [formulas.negated(event) for event in events]
                order.lead.holes.append(
                    Hole(Gap.UNSTATED, "it is taken to apply whenever the other orders do not", Aspect.CONDITION)
                )
            for source in [source for source in order.sources[1:] if (order, source) in self.prose.drawn]:
                order.sources.remove(source)

    def _releases(self) -> list[Waterfall]:
        found = []
        for reserve, (account, quote) in self.prose.released.items():
            name = f"{reserve}_release"
            target = account if account in self.pool_accounts else self.pool_accounts[0]
            step = Line(name, f"(1) move excess to {target}", quote, is_quoted=True)
            found.append(Waterfall(name, [reserve], Line(name, "", quote, body=[step])))
        return found

    def _waterfall(self, order: Order) -> Waterfall:
        block = Line(order.name, "", order.quote, list(order.lead.holes), is_quoted=True)
        for step in order.steps:
            for before, added in order.added:
                if before is step:
                    added.label = added.written_label
                    block.body += self._lines(order, added)
            block.body += self._lines(order, step)
        return Waterfall(
            order.name, order.sources, block, order, order.lead.title, order.lead.occasion, list(order.lead.conditions)
        )

    def _lines(self, order: Order, step: Step) -> list[Line]:
        about, reading = f"{order.name} ({step.label})", step.reading
        stand_in = f"({step.label}) pay {self.stand_in(about)}"
        payments = reading.payments
        for place, payment in enumerate(payments):
            if (
                payment.action.startswith("cover")
                and ("deficiency", "lent") in self.declarations.said
                and order.sources == ["principal"]
            ):
                payment.modifier = "debiting deficiency"
            self._as_share_of_rest(payment, order)
            if (filled := payment.action.removeprefix("fill ")) in order.sources[1:]:
                payment.sources = [source for source in order.sources if source != filled]
            # A line without a label goes on from the one above, and must then say whether it shares its condition.
            needs_label = place == 0 or (bool(payments[place - 1].conditions) and not payment.conditions)
            label = f"({step.label}{f'.{place + 1}' if place else ''}) " if needs_label else ""
            line = Line(
                about, label + payment.code(self.roster, order.sources), step.quote, list(dict.fromkeys(payment.holes))
            )
            line.fallback = "" if place else stand_in
            self.resolve(line, order)
            step.lines.append(line)
        step.lines = step.lines or [Line(about, stand_in, step.quote, is_rejected=True)]
        first = step.lines[0]
        first.is_quoted, first.passed_over, first.rivals = True, reading.passed_over, step.rivals
        for line in step.lines:
            line.holes += [hole for hole in reading.holes if hole not in line.holes]
        for rival in step.rivals:
            first.add(
                Hole(
                    Gap.GUESSED,
                    f"it is stated again, and they differ: “{rival.quote.text[:200]}” (page {rival.quote.page})",
                )
            )
        return step.lines

    def _as_share_of_rest(self, payment: Payment, order: Order) -> None:
        """A list may only name an incentive fee, and leave its share of what is left to another sentence."""
        fee = self.declarations.fees.get(payment.claim.name) if isinstance(payment.claim, Payee) else None
        for sentence in self.paper.sentences(re.escape(fee.title.lower())) if fee and fee.role == "incentive" else ():
            shares = re.findall(figures.PERCENT, sentence.text)
            if fee and len(shares) == 1 and re.search("剩余|余额|remain", sentence.text):
                limit = f"up to {figures.written_rate(figures.rate(shares[0]))} of {order.sources[0]}.balance"
                payment.claim = Bounded(Payee(self.declarations.party(fee), REST), limit)
                payment.holes.append(
                    Hole(Gap.GUESSED, f"its share is taken from “{sentence.text[:200]}”", Aspect.LIMIT)
                )
                return

    def stand_in(self, about: str) -> str:
        """A fee of nothing, which keeps an unread step's place."""
        name = "unread_" + "_".join(re.findall(r"[^\W_]+", about))
        self.declarations.lines[name] = Line(name, f"fee {name} = 0")
        return name

    def resolve(self, line: Line, own: Order | None = None) -> None:
        """Puts the steps that each reference names in its place."""

        def steps(mark: re.Match[str]) -> str:
            pointer, account = self.declarations.pointers[int(mark[2])]
            around = own or next((order for order in self.orders if order.holds(pointer.at)), None)
            found = steps_named(pointer, self.orders, around, account)
            if found is None or not found[1]:
                line.add(Hole(Gap.UNREAD, "the steps that it refers to were not found"))
                return "0"
            names = [f"{found[0].name}({step.label})" for step in found[1]]
            if mark[1] == "range":
                if not pointer.is_range and found[0].steps.index(found[1][-1]) - found[0].steps.index(
                    found[1][0]
                ) >= len(names):
                    line.add(Hole(Gap.UNREAD, "it covers steps that do not stand together"))
                return " to ".join(dict.fromkeys([names[0], names[-1]]))
            total = " + ".join(f"paid by step {name}" for name in names)
            return f"({total})" if len(names) > 1 else total

        line.code = _POINTER.sub(steps, line.code)

    def pays(self, note: str, item: str) -> bool:
        payees = [
            payee
            for order in self.orders
            for step in order.steps
            for payment in step.reading.payments
            for payee in payees_of(payment.claim)
        ]
        return any(payee.name == note and item in payee.item for payee in payees)
