"""What the clauses that have been read refer to, each as the line that declares it.

A clause is read in many ways before the best is taken, so much that is declared here is never used. The draft keeps
only what its steps and events come to name.
"""

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from itertools import count

import attrs

from waterfall_dsl.core.value_types import Type
from waterfall_dsl.documents.reading.clauses import values as formulas
from waterfall_dsl.documents.reading.clauses.values import Case, Value
from waterfall_dsl.documents.reading.lines import Line, heading
from waterfall_dsl.documents.reading.paper import Quote
from waterfall_dsl.documents.reading.words.classes import Roster
from waterfall_dsl.documents.reading.words.kinds import Named, Pointer

# Where a reference to steps stands in a line, until the orders have their names.
POINTER_MARKS = "«»"


@attrs.frozen
class Said:
    """A value that a passage gives to something."""

    value: Value
    quote: Quote | None


class Declarations:
    def __init__(self, roster: Roster, is_chinese: bool) -> None:
        self.roster, self.is_chinese = roster, is_chinese
        self.lines: dict[str, Line] = {}
        # Of each defined amount that was read.
        self.formulas: dict[str, str] = {}
        # What has been mentioned, by name. Each is declared once it is known to be used.
        self.named: dict[str, Named] = {}
        self.fees: dict[str, Named] = {}
        self.parties: dict[str, Named] = {}
        # By the hurdle's name: its note and its title.
        self.hurdles: dict[str, tuple[str, str]] = {}
        # What steps say in passing, by the owner and the term, as in `("reserve", "target")`.
        self.said: dict[tuple[str, str], list[Said]] = {}
        # The limits that steps so far have put on each payee.
        self.limits: dict[str, list[str]] = {}
        # By the size of the issue, the inputs that are then otherwise.
        self.settings: dict[Decimal, dict[str, str]] = {}
        # The same by the number of the case, from tables that are printed once for each.
        self.case_settings: dict[int, dict[str, str]] = {}
        # Events that are some limbs of another, by their names.
        self.limbs: dict[str, tuple[str, tuple[int, ...]]] = {}
        # Each reference, with the account whose order it means, if the words say.
        self.pointers: list[tuple[Pointer, str]] = []
        # The term whose definition is being read.
        self.subject = "amount"
        self._by_cases: dict[tuple[Case, ...], Value] = {}
        self._facts: Counter[str] = Counter()

    def mention(self, named: Named) -> None:
        """The first title that the document gives it is kept."""
        if named.name not in self.named or not self.named[named.name].title:
            self.named[named.name] = named

    def implied(self, kind: str, role: str) -> Named:
        """An account, a ledger or an event that the deal needs, whether or not the document names it."""
        return self.named.setdefault(role, Named(kind, role, role, ""))

    def unused(self, name: str) -> str:
        taken = {*self.lines, *self.named, *self.fees, *self.parties, *self.roster.notes, *self.roster.groups()}
        return next(one for one in (f"{name}_{n}" if n > 1 else name for n in count(1)) if one not in taken)

    def unused_fact(self, name: str) -> str:
        """Two limbs may be about the same kind of thing, and yet are two facts."""
        self._facts[name] += 1
        return name if self._facts[name] == 1 else f"{name}_{self._facts[name]}"

    def fee(self, named: Named) -> str:
        name = f"{named.name}_fee" if named.name in {*self.named, *self.parties, *self.formulas} else named.name
        self.fees.setdefault(name, named)
        return name

    def party(self, named: Named) -> str:
        """One who is owed nothing. A servicer may be that as well as be owed a fee."""
        name = "servicer" if named.name == "servicing" else named.name
        name = f"{name}_share" if name in self.fees else name
        self.parties.setdefault(name, named)
        return name

    def say(self, owner: str, term: str, value: Value, quote: Quote | None) -> None:
        self.said.setdefault((owner, term), []).append(Said(value, quote))

    def by_size_of_issue(self, cases: Sequence[Case]) -> Value:
        """An input, which has the first case's value unless a scenario sets it."""
        key = tuple(cases)
        if key not in self._by_cases:
            first, name = cases[0].value, self.unused(f"{self.subject}_given")
            self.lines[name] = Line(name, f"{heading('input', name)} = {first.whole}", holes=list(first.holes))
            for case in cases[1:]:
                self.settings.setdefault(case.size, {})[name] = case.value.whole
            self._by_cases[key] = Value(first.type, name)
        return self._by_cases[key]

    def some_limbs_of(self, event: str, numbers: Sequence[int]) -> Value:
        name = "_".join([event, *map(str, numbers)])
        self.limbs[name] = (event, tuple(numbers))
        return formulas.condition(name)

    def other_limbs_of(self, event: str) -> Value | None:
        """Those that the last reference to some of its limbs left out."""
        named = [name for name, (whole, _) in self.limbs.items() if whole == event]
        longest = max(named, key=lambda name: len(self.limbs[name][1]), default=None)
        return formulas.negated(formulas.condition(longest)) if longest else None

    def collateral(self) -> str:
        """A deal that adjusts its pool's balance measures overcollateralisation against that."""
        return "adjusted_pool_balance" if "adjusted_pool_balance" in self.formulas else "pool.balance"

    def at_cutoff(self, name: str) -> str | None:
        """The name of what a defined amount was at the start, if it turns on nothing but the pool's balance."""
        initial = f"initial_{name}"
        if initial in self.lines or name not in self.formulas:
            return initial if initial in self.lines else None
        names = {
            one: self.at_cutoff(one)
            for one in re.findall(r"[^\W\d][\w.]*", self.formulas[name])
            if "." in one or one in self.lines
        }
        if "pool.balance" in names:
            names["pool.balance"] = "pool.original_balance"
        if None in names.values():
            return None
        formula = re.sub(r"[\w.]+", lambda word: names.get(word[0]) or word[0], self.formulas[name])
        self.lines[initial] = Line(initial, f"let {initial} = {formula}", self.lines[name].quote)
        return initial

    def _marked(self, use: str, pointer: Pointer, account: str) -> str:
        self.pointers.append((pointer, account))
        return f"{POINTER_MARKS[0]}{use} {len(self.pointers) - 1}{POINTER_MARKS[1]}"

    def paid_at(self, pointer: Pointer) -> str:
        return self._marked("paid", pointer, "")

    def range_of(self, pointer: Pointer, account: str) -> str:
        return self._marked("range", pointer, account)

    def placeholder(self, type_: Type) -> str:
        return {Type.RATE: "0%", Type.CONDITION: "false"}.get(type_, "0")
