"""One deal's declarations as pairing sees them: what each says, and what uses it, with no name in either.

A declaration that has been paired has a label, which its counterpart in the other deal shares. Until then, text that
mentions it has only its kind, or its fingerprint. So each pair that is made helps to tell the rest apart: two bare
accounts differ as soon as the waterfall that draws on one of them has a label.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from hashlib import blake2b
from typing import Any, NamedTuple

from waterfall_dsl.comparison.canon import Canon, units_of
from waterfall_dsl.model.deal import Deal, DeclarationKey
from waterfall_dsl.model.dependencies import Dependencies
from waterfall_dsl.model.parties import Heading, Party
from waterfall_dsl.model.waterfalls import Event, Step, Waterfall

# Each round takes in the fingerprints of the last, and so sees one use further.
_FINGERPRINT_ROUNDS = 3


class Traits(NamedTuple):
    """Sets of canonical text. The masked ones have no figures."""

    definition: set[str]
    masked_definition: set[str]
    masked_uses: set[str]


class _Piece:
    """A declaration's own terms, or one of its payments or limbs. Its text changes only with the labels of `uses`."""

    def __init__(self, write: Callable[[Canon], str], deal: Deal) -> None:
        self._write = write
        self._texts: dict[tuple[object, ...], str] = {}
        self.uses: list[DeclarationKey] = []
        write(Canon(deal, self._note_use))

    def _note_use(self, key: DeclarationKey) -> str:
        if key not in self.uses:
            self.uses.append(key)
        return ""

    def text(self, canon: Canon) -> str:
        labels = (canon.masked, *map(canon.label, self.uses))
        if labels not in self._texts:
            self._texts[labels] = self._write(canon)
        return self._texts[labels]


def _writers(declaration: object, dependencies: Dependencies) -> Iterator[Callable[[Canon], str]]:
    """A function that writes each piece of the declaration, its own terms first."""
    yield lambda canon: str(list(canon.fields(declaration, without=("steps", "limbs")).values()))
    if isinstance(declaration, Waterfall):
        for unit in units_of(declaration, dependencies):
            yield partial(_step_text, unit.step, declaration)
    elif isinstance(declaration, Event):
        for limb in declaration.limbs:
            yield partial(Canon.value, value=limb)


def _step_text(step: Step, waterfall: Waterfall, canon: Canon) -> str:
    return str(canon.step(step, waterfall))


class Inventory:
    """`counterparts` has the other deal's name for each declaration that is paired."""

    def __init__(self, deal: Deal, number: int) -> None:
        self.deal = deal
        self._number = number
        self.declarations: dict[DeclarationKey, Any] = deal.declarations()
        # A declared event is only a name, as a party is.
        self.declarations |= {("declared", name): Party(Heading(name)) for name in sorted(deal.declared)}
        self.labels: dict[DeclarationKey, str] = {}
        self.counterparts: dict[DeclarationKey, str] = {}
        self.seniority = list(dict.fromkeys(deal.repayments()))
        self._traits: dict[DeclarationKey, Traits] = {}
        self._pieces: dict[DeclarationKey, list[_Piece]] = {}
        # Each declaration that uses a key, with the place of the piece that does.
        self._users: dict[DeclarationKey, list[tuple[DeclarationKey, int]]] = defaultdict(list)
        dependencies = Dependencies(deal)
        for key, declaration in self.declarations.items():
            self._pieces[key] = [_Piece(write, deal) for write in _writers(declaration, dependencies)]
            for place, piece in enumerate(self._pieces[key]):
                for used in piece.uses:
                    self._users[used].append((key, place))

    def pair(self, key: DeclarationKey, counterpart: str, label: str) -> None:
        self.counterparts[key] = counterpart
        self._label(key, label)

    def leave_unpaired(self, key: DeclarationKey) -> None:
        """Gives it a label that nothing in the other deal can have."""
        self._label(key, f"<only {self._number} {key}>")

    def _label(self, key: DeclarationKey, label: str) -> None:
        self.labels[key] = label
        self._traits.clear()

    def undecided(self) -> list[DeclarationKey]:
        return [key for key in self.declarations if key not in self.labels]

    def canon(
        self, fingerprints: Mapping[DeclarationKey, str], subject: DeclarationKey | None = None, masked: bool = False
    ) -> Canon:
        """`subject` is the declaration being described. It stands out as `*` wherever it is used."""

        def label(key: DeclarationKey) -> str:
            if key == subject:
                return "*"
            return self.labels.get(key) or fingerprints.get(key, key[0])

        return Canon(self.deal, label, masked=masked)

    def traits(self, key: DeclarationKey) -> Traits:
        if key not in self._traits:
            plain, masked = self.canon({}, key), self.canon({}, key, masked=True)
            uses = {self._pieces[user][place].text(masked) for user, place in self._users[key]}
            self._traits[key] = Traits(set(self._definition(key, plain)), set(self._definition(key, masked)), uses)
        return self._traits[key]

    def fingerprints(self) -> dict[DeclarationKey, str]:
        """For each undecided declaration, a hash of its definition and its uses."""
        fingerprints: dict[DeclarationKey, str] = {}
        for _ in range(_FINGERPRINT_ROUNDS):
            fingerprints = {key: self._fingerprint(key, self.canon(fingerprints, key)) for key in self.undecided()}
        return fingerprints

    def _fingerprint(self, key: DeclarationKey, canon: Canon) -> str:
        uses = []
        for user, place in self._users[key]:
            rank = place if _has_order(user) else 0
            uses.append(f"{canon.label(user)} {rank} {self._pieces[user][place].text(canon)}")
        facts = (key[0], self._definition(key, canon), sorted(uses))
        return blake2b(repr(facts).encode(errors="replace"), digest_size=8).hexdigest()

    def _definition(self, key: DeclarationKey, canon: Canon) -> list[str]:
        own_terms, *parts = (piece.text(canon) for piece in self._pieces[key])
        if not _has_order(key):
            parts.sort()
        return [own_terms, *parts]


def _has_order(key: DeclarationKey) -> bool:
    """The order of a waterfall's payments matters, and that of an event's limbs does not."""
    return key[0] == "waterfall"
