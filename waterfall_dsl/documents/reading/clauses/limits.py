"""Finds which payees each limit in a group is on."""

from collections.abc import Sequence

import attrs

from waterfall_dsl.core.value_types import Type
from waterfall_dsl.documents.reading.clauses import fees
from waterfall_dsl.documents.reading.clauses.asides import only_describes, tokens_of
from waterfall_dsl.documents.reading.clauses.chart import Piece
from waterfall_dsl.documents.reading.clauses.claims import (
    Bounded,
    Claim,
    Payee,
    Shared,
    payees_of,
    shared,
)
from waterfall_dsl.documents.reading.clauses.group_pieces import (
    GroupPieces,
    Mention,
)
from waterfall_dsl.documents.reading.clauses.parts import Amount, Limit, Owed, When
from waterfall_dsl.documents.reading.clauses.reader import words_of
from waterfall_dsl.documents.reading.lines import Aspect, Gap, placeholder, unread
from waterfall_dsl.model.waterfalls import SharingMode

_ABOUT_A_LIMIT = ("BEYOND", "CAP_NOUN", "REF", "YEARLY", "CALENDAR_YEARLY", "NO_CAP", "CAUSED_BY")
# A placeholder that ordinary fees stay under.
_ROOMY_LIMIT = "1,000,000"


class Limits(GroupPieces):
    def _bounded(self, claim: Claim, limit: Limit) -> Claim:
        payees = list(payees_of(claim))
        is_yearly = limit.amount.is_yearly or limit.period == "per year"
        if limit.amount.type is Type.RATE and is_yearly and all(payee.item == Owed.INTEREST for payee in payees):
            # A junior note is paid "at no more than 2% a year", and that is all the coupon that it has.
            for payee in payees:
                self.declarations.say(
                    payee.name, "lapses" if self._use("LAPSES") else "yield", limit.amount, self.setting.quote
                )
            self._used.update(place for place, amount in self._unused(Amount) if amount.value.balance_of)
            return claim
        for payee in payees:
            self.declarations.limits.setdefault(payee.name, []).append(limit.amount.whole)
        self._use("WITHIN", "CAP", "AS_CAP")
        return Bounded(claim, self._limit(limit))

    def _with_limits(self, mentions: list[Mention]) -> list[Mention]:
        """Those that belong to one phrase. Chinese puts a limit before what it limits, and a share after."""
        limits = self._unused(Limit)
        limits += [
            (at, Limit(one.value))
            for at, one in self._unused(Amount)
            if one.value.type is Type.RATE and not one.value.is_yearly
        ]
        for place, limit in limits:
            is_share = isinstance(self.pieces[place].meaning, Amount)
            before = [at for at, mention in enumerate(mentions) if mention.place < place]
            after = [at for at, mention in enumerate(mentions) if mention.place > place]
            looks_back = self._is_in_brackets(place) or (is_share and self.is_chinese)
            looks_ahead = self.is_chinese or is_share
            chosen = before[-1:] if looks_back and before else after[:1] if looks_ahead else []
            for at in chosen:
                self._used.add(place)
                plain = mentions[at].claim
                mentions[at] = mentions[at]._replace(claim=self._bounded(plain, limit))
                return self._with_limits([one for one in mentions if one.claim != plain or one is mentions[at]])
        return mentions

    def with_limits_on_all(self, claim: Claim) -> Claim:
        payees = list(payees_of(claim))
        if (
            self._has("CAP_NOUN", "WITHIN")
            and not self._has("BEYOND", "NO_CAP")
            and not self._unused(Limit)
            and not self.provisos
        ):
            self._use("CAP_NOUN", "WITHIN", "IF")
            claim = self._under_unstated_limit(claim)
        if self._has("BEYOND", "NO_CAP"):
            self._beyond_a_limit(payees)
        for place, amount in self._unused(Amount):
            value = amount.value
            if value.type is not Type.MONEY:
                continue
            self._used.add(place)
            if len(payees) == 1 and payees[0].name in self.declarations.fees:
                self._use("NAMELY")
                self.declarations.say(payees[0].name, "amount", value.settled(), self.setting.quote)
            elif set(value.balance_of) != {payee.name for payee in payees}:
                claim = Bounded(claim, f"up to {self._value(value, Aspect.LIMIT)}")
        for limit in self._take(Limit):
            claim = self._bounded(claim, limit)
        for proviso in self.provisos:
            claim = self._with_proviso(claim, proviso)
        return claim

    def _under_unstated_limit(self, claim: Claim) -> Claim:
        """The step speaks of a limit and gives no figure. In Chinese, it is on the expenses that follow the word."""
        name = "expense_limit"
        self.declarations.lines.setdefault(
            name, placeholder(name, f"input {name}: money = {_ROOMY_LIMIT}", "its amount was not found")
        )
        self._hole(Gap.UNSTATED, "the amount and the period of its limit were not found", Aspect.LIMIT)
        members = claim.members if isinstance(claim, Shared) and self.is_chinese else ()
        if members:
            return shared(SharingMode.PRO_RATA, [*members[:-1], Bounded(members[-1], f"up to {name}")])
        return Bounded(claim, f"up to {name}")

    def _beyond_a_limit(self, payees: Sequence[Payee]) -> None:
        """What an earlier step's limit left unpaid is simply what is still due."""
        earlier = {limit for payee in payees for limit in self.declarations.limits.get(payee.name, [])}
        for place, amount in self._unused(Amount):
            if self._is_after(place, "BEYOND"):
                self._used.add(place)
                if amount.value.whole not in earlier:
                    self._hole(Gap.UNREAD, f"no earlier step limits this to {amount.value.whole}", Aspect.LIMIT)
        self._use(*_ABOUT_A_LIMIT)

    def _with_proviso(self, claim: Claim, pieces: list[Piece]) -> Claim:
        limits = [piece.meaning for piece in pieces if isinstance(piece.meaning, Limit)]
        conditions = [piece.meaning.condition for piece in pieces if isinstance(piece.meaning, When)]
        others = [piece for piece in pieces if not isinstance(piece.meaning, Limit | When)]
        is_plain = all(
            only_describes(piece) or piece.is_a("REF", "LABEL", "IN_TOTAL", "PER_DATE", "TOGETHER") for piece in others
        )
        if len(limits) != 1 or len(conditions) > 1 or None in conditions or not is_plain:
            self.payment.holes.append(unread(words_of(tokens_of(pieces))))
            return claim
        limit = limits[0]
        if not self.is_chinese:
            limit = attrs.evolve(limit, in_all=limit.in_all or not limit.period)
        for condition in filter(None, conditions):
            self.limited_only = (condition, claim)
        members = claim.members if isinstance(claim, Shared) else ()
        charges = fees.in_chinese(others) if self.is_chinese else []
        named = {fee.name for charge in charges for fee in charge.fees}
        inner = [member for member in members if {payee.name for payee in payees_of(member)} <= named]
        if inner and len(inner) < len(members):
            rest = [member for member in members if member not in inner]
            return shared(SharingMode.PRO_RATA, [*rest, self._bounded(shared(SharingMode.PRO_RATA, inner), limit)])
        return self._bounded(claim, limit)
