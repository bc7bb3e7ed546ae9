"""Decides which declaration of one deal is which of the other."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from hashlib import blake2b
from itertools import product
from typing import Any, NamedTuple

from waterfall_dsl.comparison.canon import Canon, units_of
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import half_width, suggestion
from waterfall_dsl.model.deal import Deal, Key
from waterfall_dsl.model.dependencies import Dependencies
from waterfall_dsl.model.parties import Heading, Party

_LEAST_LIKENESS = 0.5
# Each pair made can alter every likeness. With more candidates than this, scoring them all again takes too long.
_MOST_RESCORED = 400


class Pair(NamedTuple):
    kind: str
    left: str
    right: str
    by: str  # map, name, title, role or use


class _Piece:
    """A part of a declaration as canonical text, which changes only with the labels of what it uses."""

    def __init__(self, write: Callable[[Canon], str], deal: Deal) -> None:
        self._write = write
        self._written: dict[tuple[object, ...], str] = {}
        self.uses: dict[Key, str] = {}
        write(Canon(deal, lambda key: self.uses.setdefault(key, "")))

    def __call__(self, canon: Canon) -> str:
        labels = (canon.masked, *map(canon.label, self.uses))
        if labels not in self._written:
            self._written[labels] = self._write(canon)
        return self._written[labels]


class _Side:
    """One deal's declarations, as pieces of canonical text, and which pieces use each."""

    def __init__(self, deal: Deal) -> None:
        self.deal = deal
        self.things: dict[Key, Any] = deal.declarations()
        self.things |= {("declared", name): Party(Heading(name)) for name in sorted(deal.declared)}
        self.labels: dict[Key, str] = {}
        dependencies = Dependencies(deal)
        self.pieces = {key: [_Piece(write, deal) for write in self._pieces(key, dependencies)] for key in self.things}
        self.users: dict[Key, list[tuple[Key, int]]] = defaultdict(list)
        for key, pieces in self.pieces.items():
            for place, piece in enumerate(pieces):
                for used in piece.uses:
                    self.users[used].append((key, place))
        self.seniority = list(dict.fromkeys(deal.repayments()))
        self._traits: dict[Key, tuple[int, tuple[set[str], ...]]] = {}

    def _pieces(self, key: Key, dependencies: Dependencies) -> Iterator[Callable[[Canon], str]]:
        thing = self.things[key]
        yield lambda canon: str([*canon.fields(thing, without=("steps", "limbs")).values()])
        if key[0] == "waterfall":
            for unit in units_of(thing, dependencies):
                yield lambda canon, step=unit.step: str(canon.step(step, thing))  # type: ignore[misc]
        for limb in getattr(thing, "limbs", ()):
            yield lambda canon, limb=limb: canon.value(limb)  # type: ignore[misc]

    def unpaired(self) -> list[Key]:
        return [key for key in self.things if key not in self.labels]

    def canon(self, colours: Mapping[Key, str], marked: Key | None = None, masked: bool = False) -> Canon:
        return Canon(
            self.deal,
            lambda key: "*" if key == marked else self.labels.get(key) or colours.get(key, key[0]),
            masked=masked,
        )

    def definition(self, key: Key, canon: Canon) -> list[str]:
        own, *parts = (piece(canon) for piece in self.pieces[key])
        return [own, *(parts if key[0] == "waterfall" else sorted(parts))]

    def uses(self, key: Key, canon: Canon, with_place: bool) -> list[str]:
        return sorted(
            f"{canon.label(user)} {place * (user[0] == 'waterfall')} {self.pieces[user][place](canon)}"
            if with_place
            else self.pieces[user][place](canon)
            for user, place in self.users[key]
        )

    def traits(self, key: Key) -> tuple[set[str], ...]:
        """Its definition, the same without figures, and its uses. They are kept until another label is given."""
        if key not in self._traits or self._traits[key][0] != len(self.labels):
            plain, masked = self.canon({}, key), self.canon({}, key, masked=True)
            found = self.definition(key, plain), self.definition(key, masked), self.uses(key, masked, with_place=False)
            self._traits[key] = len(self.labels), tuple(map(set, found))
        return self._traits[key][1]

    def colours(self) -> dict[Key, str]:
        """A fingerprint of each unpaired thing from its definition and its uses, with no name in it."""
        colours: dict[Key, str] = {}
        for _ in range(3):
            refined = {}
            for key in self.unpaired():
                canon = self.canon(colours, key)
                facts = (key[0], self.definition(key, canon), self.uses(key, canon, with_place=True))
                refined[key] = blake2b(repr(facts).encode(errors="replace"), digest_size=8).hexdigest()
            colours = refined
        return colours


def _title(text: str) -> str:
    return "".join(character for character in half_width(text).lower() if character.isalnum())


def _overlap(first: set[Any], second: set[Any]) -> float:
    return len(first & second) / len(first | second) if first or second else 0.0


class Pairing:
    """`forced` pairs names of the left deal with names of the right. An empty name leaves one unpaired."""

    def __init__(self, left: Deal, right: Deal, forced: Sequence[tuple[str, str]]) -> None:
        self.sides = _Side(left), _Side(right)
        self.pairs: list[Pair] = []
        self._force(forced)
        self._pair_unique(lambda key, thing: [(key[1], _title(title)) for title in thing.heading.titles], "name")
        self._pair_unique(lambda key, thing: [_title(title) for title in thing.heading.titles], "title")
        self._pair_unique(lambda key, thing: [key[1]], "name")
        while self._pair_twins() or self._pair_likeliest():
            pass
        for number, side in enumerate(self.sides):
            side.labels |= {key: f"<only {number} {key}>" for key in side.unpaired()}

    def counterparts(self, of_left: bool) -> dict[Key, str]:
        return {
            (pair.kind, pair.left if of_left else pair.right): pair.right if of_left else pair.left
            for pair in self.pairs
        }

    def _pair(self, left: Key, right: Key, by: str) -> None:
        self.sides[0].labels[left] = self.sides[1].labels[right] = f"<{len(self.pairs)}>"
        self.pairs.append(Pair(left[0], left[1], right[1], "name" if left == right and by != "map" else by))

    def _force(self, forced: Sequence[tuple[str, str]]) -> None:
        for names in forced:
            found = [
                [key for key in side.things if key[1] == name] for side, name in zip(self.sides, names, strict=True)
            ]
            for side, name, keys in zip(self.sides, names, found, strict=True):
                if name and not keys:
                    hint = suggestion(name, {key[1] for key in side.things})
                    raise refuse("unknown-name", f"{side.deal.source.name} has no `{name}`", "--map", hint)
                if any(key in side.labels for key in keys):
                    raise refuse("duplicate", f"`{name}` is mapped twice", "--map", "Map it once.")
            matches = [(left, right) for left, right in product(*found) if left[0] == right[0]]
            if all(names) and not matches:
                message = f"`{names[0]}` and `{names[1]}` are not the same kind of thing"
                raise refuse("wrong-kind", message, "--map", "Pair a note with a note, a fee with a fee, and so on.")
            for left, right in matches:
                self._pair(left, right, "map")
            for number, keys in enumerate(found if not matches else ()):
                self.sides[number].labels |= {key: f"<only {number} {key}>" for key in keys}

    def _classes(self, marks: Callable[[int, Key], list[Any]]) -> list[tuple[list[Key], list[Key]]]:
        classes: dict[Any, tuple[list[Key], list[Key]]] = defaultdict(lambda: ([], []))
        for number, side in enumerate(self.sides):
            for key in side.unpaired():
                for mark in dict.fromkeys(marks(number, key)):
                    classes[key[0], mark][number].append(key)
        return [(left, right) for left, right in classes.values() if left and right]

    def _pair_unique(self, marks: Callable[[Key, Any], list[Any]], by: str) -> None:
        for left, right in self._classes(lambda number, key: marks(key, self.sides[number].things[key])):
            if (
                len(left) == len(right) == 1
                and left[0] not in self.sides[0].labels
                and right[0] not in self.sides[1].labels
            ):
                self._pair(left[0], right[0], by)

    def _pair_twins(self) -> bool:
        """Things defined and used alike. Of several such, one pair is made, which may then tell the rest apart."""
        colours = [side.colours() for side in self.sides]
        classes = self._classes(lambda number, key: [colours[number][key]])
        unique = [(left, right) for left, right in classes if len(left) == len(right) == 1]
        for left, right in unique or classes[:1]:
            self._pair(left[0], max(right, key=lambda key: self._likeness(left[0], key)), "use")
        return bool(classes)

    def _pair_likeliest(self) -> bool:
        candidates = [
            (left, right) for left, right in product(*(side.unpaired() for side in self.sides)) if left[0] == right[0]
        ]
        # Waterfalls are known by what they pay, so they wait until nothing else can be paired.
        for waterfalls in (False, True):
            scored = [(self._likeness(*keys), keys) for keys in candidates if (keys[0][0] == "waterfall") == waterfalls]
            likely = sorted((entry for entry in scored if entry[0] >= _LEAST_LIKENESS), key=lambda entry: -entry[0])
            for _, (left, right) in likely if len(likely) > _MOST_RESCORED else likely[:1]:
                if left not in self.sides[0].labels and right not in self.sides[1].labels:
                    roles = {self.sides[0].things[left].heading.role, self.sides[1].things[right].heading.role}
                    self._pair(left, right, "role" if len(roles) == 1 and all(roles) else "use")
            if likely:
                return True
        return False

    def _likeness(self, left: Key, right: Key) -> float:
        from rapidfuzz.fuzz import ratio

        kind, sides = left[0], list(zip(self.sides, (left, right), strict=True))
        first, second = (side.things[key] for side, key in sides)
        roles = first.heading.role, second.heading.role
        if (all(roles) and roles[0] != roles[1]) or (kind == "waterfall" and first.occasion != second.occasion):
            return 0.0
        titles = product(first.heading.titles, second.heading.titles)
        alike = max([ratio(left[1], right[1]), *(ratio(_title(one), _title(other)) for one, other in titles)]) / 100
        likeness = 0.5 * (all(roles) and roles[0] != "other") + 0.55 * alike * (alike >= 0.6)
        if kind == "declared":
            return likeness
        plain, masked, uses = map(_overlap, *(side.traits(key) for side, key in sides))
        likeness += 0.2 * plain + 0.15 * masked + 0.4 * uses
        if kind == "account":
            flows = [{receipt.flow for receipt in account.receipts} for account in (first, second)]
            shared = flows[0] & flows[1]
            likeness += 0.5 * (bool(shared) and shared in flows) + 0.1 * ("interest" in shared)
        if kind == "waterfall":
            paid = (
                {payee for step in side.things[key].steps for payee in side.canon({}).payees(step)}
                for side, key in sides
            )
            conditions = {side.canon({}).value(side.things[key].condition) for side, key in sides}
            likeness += 0.6 * _overlap(*paid) + 0.3 * (len(conditions) == 1)
        if kind == "note" and all(key[1] in side.seniority for side, key in sides):
            ranks = {"last" if key[1] == side.seniority[-1] else side.seniority.index(key[1]) for side, key in sides}
            likeness += 0.5 * (len(ranks) == 1)
        return likeness + 0.5 * (kind in ("pool", "call"))
