"""Decides which declaration of one deal is which of the other.

The surest evidence is used first: the user's map, then a name and a title together, a title, and a name. What is left
may have been renamed. It pairs with whatever is defined and used in just the same way, or failing that with whatever
is most like it. Only declarations of one kind are ever paired.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from itertools import product
from typing import Literal, NamedTuple

from waterfall_dsl.comparison.inventory import Inventory
from waterfall_dsl.comparison.likeness import LEAST_LIKENESS, Candidate, likeness, plain_title
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import suggestion
from waterfall_dsl.model.deal import Deal, DeclarationKey
from waterfall_dsl.model.parties import Heading

Evidence = Literal["map", "name", "title", "role", "use"]
# For each undecided declaration of one deal, the marks by which it may be known in the other.
_Marks = Mapping[DeclarationKey, Sequence[Hashable]]

# Each pair made can alter every likeness. With more candidates than this, scoring them all again takes too long.
_MOST_RESCORED = 400


class Pair(NamedTuple):
    kind: str
    left: str
    right: str
    by: Evidence


class _Group(NamedTuple):
    """Declarations of one kind that share a mark."""

    left: list[DeclarationKey]
    right: list[DeclarationKey]

    @property
    def is_one_to_one(self) -> bool:
        return len(self.left) == len(self.right) == 1


class Pairing:
    """`forced` pairs names of the left deal with names of the right. An empty name leaves one unpaired."""

    def __init__(self, left: Deal, right: Deal, forced: Sequence[tuple[str, str]]) -> None:
        self.left, self.right = Inventory(left, 0), Inventory(right, 1)
        self.pairs: list[Pair] = []
        for left_name, right_name in forced:
            self._force(left_name, right_name)
        self._pair_by_heading(lambda heading: [(heading.name, plain_title(title)) for title in heading.titles], "name")
        self._pair_by_heading(lambda heading: [plain_title(title) for title in heading.titles], "title")
        self._pair_by_heading(lambda heading: [heading.name], "name")
        while self._pair_by_fingerprint() or self._pair_by_likeness():
            pass
        for inventory in (self.left, self.right):
            for key in inventory.undecided():
                inventory.leave_unpaired(key)

    def _pair(self, left: DeclarationKey, right: DeclarationKey, by: Evidence) -> None:
        (kind, left_name), (_, right_name) = left, right
        label = f"<{len(self.pairs)}>"
        self.left.pair(left, right_name, label)
        self.right.pair(right, left_name, label)
        if left_name == right_name and by != "map":
            by = "name"
        self.pairs.append(Pair(kind, left_name, right_name, by))

    def _are_undecided(self, left: DeclarationKey, right: DeclarationKey) -> bool:
        return left not in self.left.labels and right not in self.right.labels

    def _force(self, left_name: str, right_name: str) -> None:
        left_keys, right_keys = _keys_to_map(self.left, left_name), _keys_to_map(self.right, right_name)
        if not (left_name and right_name):
            for key in left_keys:
                self.left.leave_unpaired(key)
            for key in right_keys:
                self.right.leave_unpaired(key)
            return
        pairs = _of_one_kind(left_keys, right_keys)
        if not pairs:
            message = f"`{left_name}` and `{right_name}` are not the same kind of thing"
            raise refuse("wrong-kind", message, "--map", "Pair a note with a note, a fee with a fee, and so on.")
        for left, right in pairs:
            self._pair(left, right, "map")

    def _pair_by_heading(self, marks_of: Callable[[Heading], Sequence[Hashable]], by: Evidence) -> None:
        def marks(inventory: Inventory) -> _Marks:
            return {key: marks_of(inventory.declarations[key].heading) for key in inventory.undecided()}

        for group in _groups(marks(self.left), marks(self.right)):
            if group.is_one_to_one and self._are_undecided(group.left[0], group.right[0]):
                self._pair(group.left[0], group.right[0], by)

    def _pair_by_fingerprint(self) -> bool:
        """Pairs those defined and used alike, and says whether there were any.

        Where every fingerprint is shared by several, only one pair is made. That may then tell the rest apart.
        """

        def marks(inventory: Inventory) -> _Marks:
            return {key: [fingerprint] for key, fingerprint in inventory.fingerprints().items()}

        groups = _groups(marks(self.left), marks(self.right))
        one_to_one = [group for group in groups if group.is_one_to_one]
        for group in one_to_one or groups[:1]:
            left = group.left[0]
            self._pair(left, max(group.right, key=lambda right: self._likeness(left, right)), "use")
        return bool(groups)

    def _pair_by_likeness(self) -> bool:
        """Makes the likeliest pair, and says whether there was one."""
        candidates = _of_one_kind(self.left.undecided(), self.right.undecided())
        waterfalls = [(left, right) for left, right in candidates if left[0] == "waterfall"]
        others = [(left, right) for left, right in candidates if left[0] != "waterfall"]
        # Waterfalls are known by what they pay, so they wait until nothing else can be paired.
        likely = self._likeliest_first(others) or self._likeliest_first(waterfalls)
        if len(likely) <= _MOST_RESCORED:
            likely = likely[:1]
        for left, right in likely:
            if self._are_undecided(left, right):
                role = self.left.declarations[left].heading.role
                same_role = role and role == self.right.declarations[right].heading.role
                self._pair(left, right, "role" if same_role else "use")
        return bool(likely)

    def _likeliest_first(
        self, candidates: list[tuple[DeclarationKey, DeclarationKey]]
    ) -> list[tuple[DeclarationKey, DeclarationKey]]:
        """Without those that are too little alike."""
        scores = {keys: self._likeness(*keys) for keys in candidates}
        likely = [keys for keys in candidates if scores[keys] >= LEAST_LIKENESS]
        return sorted(likely, key=lambda keys: -scores[keys])

    def _likeness(self, left: DeclarationKey, right: DeclarationKey) -> float:
        (kind, left_name), (_, right_name) = left, right
        return likeness(kind, Candidate(self.left, left_name), Candidate(self.right, right_name))


def _keys_to_map(inventory: Inventory, name: str) -> list[DeclarationKey]:
    """There may be several, since a waterfall may have the name of an account."""
    keys = [key for key in inventory.declarations if key[1] == name]
    if name and not keys:
        hint = suggestion(name, {known for _, known in inventory.declarations})
        raise refuse("unknown-name", f"{inventory.deal.source.name} has no `{name}`", "--map", hint)
    if any(key in inventory.labels for key in keys):
        raise refuse("duplicate", f"`{name}` is mapped twice", "--map", "Map it once.")
    return keys


def _of_one_kind(
    left_keys: list[DeclarationKey], right_keys: list[DeclarationKey]
) -> list[tuple[DeclarationKey, DeclarationKey]]:
    return [(left, right) for left, right in product(left_keys, right_keys) if left[0] == right[0]]


def _groups(left: _Marks, right: _Marks) -> list[_Group]:
    """One for each mark that both deals have."""
    left_keys, right_keys = _by_kind_and_mark(left), _by_kind_and_mark(right)
    return [_Group(keys, right_keys[mark]) for mark, keys in left_keys.items() if mark in right_keys]


def _by_kind_and_mark(marks: _Marks) -> dict[tuple[str, Hashable], list[DeclarationKey]]:
    keys = defaultdict(list)
    for (kind, name), own_marks in marks.items():
        for mark in dict.fromkeys(own_marks):
            keys[kind, mark].append((kind, name))
    return keys
