"""Groups that move cash and pay no claim: a cover, a credit to a ledger, a purchase, a fill or a transfer."""

from collections.abc import Callable
from itertools import pairwise

import attrs

from waterfall_dsl.core.value_types import Type
from waterfall_dsl.documents.reading.clauses.asides import tokens_of
from waterfall_dsl.documents.reading.clauses.fees import OWNERS
from waterfall_dsl.documents.reading.clauses.group_pieces import (
    PASSING_ACCOUNTS,
    POOL_ACCOUNTS,
    GroupPieces,
)
from waterfall_dsl.documents.reading.clauses.parts import Amount, InFull, Item, Limit, Notes, Owed
from waterfall_dsl.documents.reading.clauses.structure import is_payee
from waterfall_dsl.documents.reading.lines import Aspect, Gap
from waterfall_dsl.documents.reading.words.kinds import Named, Pointer
from waterfall_dsl.documents.reading.words.names import named
from waterfall_dsl.documents.reading.words.vocabulary import Entry


class Transfers(GroupPieces):
    def _routes(self) -> None:
        """Accounts that the cash comes from, or only passes through."""
        for place, account in [*self._named("ACCOUNT"), *self._named("FACILITY")]:
            if account.role in PASSING_ACCOUNTS:
                self.payment.through = account.name
            elif place and self.pieces[place - 1].is_a("FROM") and account.name != self.setting.source:
                is_further = bool(self._use("SHORTFALL", "ELIMINATE"))
                (self.payment.further_sources if is_further else self.payment.sources).append(account.name)
            elif account.name != self.setting.source and account.role != "collection":
                continue
            self._used.add(place)

    def _cover(self) -> bool:
        pointers = [piece.tokens[0].meanings["REF"] for piece in self.pieces if piece.is_a("REF")]
        # In 上述(一)第(a)至(e)项, the first only says which order.
        if (
            len(pointers) == 2
            and self.is_chinese
            and any(one.is_a("REF") and two.is_a("REF") for one, two in pairwise(self.pieces))
        ):
            del pointers[0]
        if len(pointers) != 1 or not self._has("SHORTFALL", "ELIMINATE", "UNTIL") or self._has("CAP_NOUN", "BEYOND"):
            return False
        if any(map(is_payee, self.pieces)) or not isinstance(pointer := pointers[0], Pointer):
            return False
        accounts = self._named("ACCOUNT")
        self._used.update(place for place, account in accounts if account == accounts[0][1])
        self._use("REF", "SHORTFALL", "ELIMINATE", "UNTIL", "FILL")
        if self._use("AND_ABOVE"):
            pointer = attrs.evolve(pointer, paths=((), *pointer.paths), is_range=True)
        self.payment.action = f"cover {self.declarations.range_of(pointer, accounts[0][1].name if accounts else '')}"
        return True

    def _credit(self) -> bool:
        ledgers = self._named("LEDGER")
        if not ledgers:
            return False
        self._used.update(place for place, ledger in ledgers if ledger == ledgers[0][1])
        self._used.update(place for place, account in self._named("ACCOUNT") if account.role == "principal")
        self._use("FILL", "SHORTFALL", "ELIMINATE", "UNTIL", "IN_FULL")
        self._take(InFull)
        self.declarations.implied("ACCOUNT", "principal")
        ledger = ledgers[0][1]
        for notes in self._take(Notes)[:1]:
            name = "_".join([ledger.name, *self.roster.cover(notes.classes.notes)])
            ledger = self.declarations.named.setdefault(name, attrs.evolve(ledger, name=name))
        self.payment.action, self.payment.modifier = "move to principal", f"crediting {ledger.name}"
        return True

    def _purchase(self) -> bool:
        if not self._use("PURCHASE"):
            return False
        sellers = [(place, party) for place, party in self._named("PARTY") if party.role in OWNERS]
        self._used.update(place for place, _ in sellers)
        self._use("REST")
        seller = sellers[0][1] if sellers else Named("PARTY", "seller", "seller", "")
        limits = [self._limit(limit) for limit in self._take(Limit)]
        self.payment.action = " ".join([f"buy loans from {self.declarations.party(seller)}", *limits])
        return True

    def _destination(self, is_wanted: Callable[[Named], bool]) -> Named | None:
        accounts = [(place, account) for place, account in self._named("ACCOUNT") if is_wanted(account)]
        if not accounts or self._has("FEE") or any(item.owed is not Owed.SCHEDULED for _, item in self._unused(Item)):
            return None
        self._used.update(place for place, account in accounts if account == accounts[0][1])
        return accounts[0][1]

    def _account_of_target(self) -> Named | None:
        """A short list may name only the amount that an account must hold."""
        targets = [
            target for token in tokens_of(self.pieces) if isinstance(target := token.meanings.get("TARGET"), Named)
        ]
        if not targets or any(map(is_payee, self.pieces)):
            return None
        account = named(Entry("ACCOUNT", targets[0].role), "", is_coined=False)
        return self.declarations.named.setdefault(account.name, account)

    def _fill(self) -> bool:
        if any(piece.is_a("REST") and not piece.is_a("BALANCE") for piece in self.pieces):
            return False
        account = self._destination(lambda account: account.role not in POOL_ACCOUNTS) or self._account_of_target()
        if account is None:
            return False
        limits = self._take(Limit)
        amounts = [amount.value for amount in self._take(Amount)] + [limit.amount for limit in limits]
        # A figure beside a named level limits the deposit, and is not the level.
        names_level = self._has("REQUIRED_LEVEL") or any(value.term for value in amounts)
        if any(limit.period or (names_level and not limit.amount.term) for limit in limits):
            self._hole(Gap.UNREAD, "its limit on what is deposited was not understood", Aspect.LIMIT)
            amounts = [value for value in amounts if value.term] or amounts
        is_level = bool(
            self._use("FILL", "REQUIRED_LEVEL", "TARGET", "SCHEDULED", "UNTIL", "FLOOR", "NEEDED", "BALANCE")
        )
        self._use("NAMELY", "ELIMINATE", "ON_DEPOSIT", "SHORTFALL")
        self._used.update(place for place, item in self._unused(Item) if item.owed is Owed.SCHEDULED)
        targets = [value.target or value for value in amounts if value.balance_of != (account.name,)]
        is_level = is_level or len(targets) < len(amounts) or any(value.target or value.term for value in amounts)
        if targets and not is_level:
            self.payment.action = f"move {self._value(targets[0], Aspect.LIMIT)} to {account.name}"
        else:
            self.payment.action = f"fill {account.name}"
            for target in targets[-1:]:
                self.declarations.say(account.name, "target", target.settled(), self.setting.quote)
        if len({target.text for target in targets if not target.term}) > 1:
            self._hole(
                Gap.UNREAD, "it has several amounts, and it is not clear how they bear on one another", Aspect.LIMIT
            )
        return True

    def _transfer(self) -> bool:
        account = self._destination(lambda account: True)
        if account is None:
            return False
        amounts = self._take(Amount)
        if not amounts and not self._use("REST"):
            self._hole(Gap.UNREAD, "how much is transferred was not understood", Aspect.LIMIT)
            # To guess "the rest" would starve the steps below.
            return True
        amount = self._value(amounts[0].value, Aspect.LIMIT) if amounts else "rest"
        if amounts and amounts[0].value.type is Type.RATE and self._use("REST"):
            amount = f"{amount} of {self.setting.source}.balance"
        limits = [self._limit(limit) for limit in self._take(Limit)]
        self.payment.action = " ".join([f"move {amount} to {account.name}", *limits])
        return True
