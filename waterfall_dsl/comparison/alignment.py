"""Lines up the payments of two waterfalls: which is which, and which have moved.

Labels are no guide, since one new step changes all that follow it. Payments are linked in three passes, each over what
the last left free: those that are the same in every way, those with the same payees, and those whose payees have been
regrouped. What is still free is new or gone. Of the links, as many as can keep their order do, and the rest have moved.

A place is a payment's position in its own side's list.
"""

from collections.abc import Callable, Hashable, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

import attrs


@attrs.frozen
class Facts:
    """What alignment knows of one payment: its canonical text, whom it pays, and the place of its step."""

    text: str
    payees: frozenset[str]
    step: int


@attrs.define(eq=False)
class Link:
    """The places of payments on the left, and of those that they became on the right. Either list may be empty."""

    left: list[int]
    right: list[int]
    moved: bool = False

    @property
    def has_both_sides(self) -> bool:
        return bool(self.left and self.right)


def align(left: Sequence[Facts], right: Sequence[Facts]) -> list[Link]:
    """In the right side's order, with what is gone placed after the payment that it followed."""
    linker = _Linker(left, right)
    linker.link_equal(lambda facts: facts.text)
    linker.link_equal(lambda facts: facts.payees)
    linker.link_regrouped()
    _mark_moves(linker.links, left)
    new = [Link([], [place]) for place in linker.free_right]
    gone = [Link([place], []) for place in linker.free_left]
    unmoved = [link for link in linker.links if not link.moved]
    return sorted(linker.links + new + gone, key=lambda link: _position(link, unmoved))


class _Linker:
    """The links made so far, and by place the payments of each side that are in none."""

    def __init__(self, left: Sequence[Facts], right: Sequence[Facts]) -> None:
        self.links: list[Link] = []
        self.free_left = dict(enumerate(left))
        self.free_right = dict(enumerate(right))

    def _add(self, link: Link) -> None:
        self.links.append(link)
        for place in link.left:
            del self.free_left[place]
        for place in link.right:
            del self.free_right[place]

    def link_equal(self, key: Callable[[Facts], Hashable]) -> None:
        """In order where that is possible, and then in any order."""
        left_places, right_places = list(self.free_left), list(self.free_right)
        left_keys = [key(facts) for facts in self.free_left.values()]
        right_keys = [key(facts) for facts in self.free_right.values()]
        for block in SequenceMatcher(None, left_keys, right_keys, autojunk=False).get_matching_blocks():
            for offset in range(block.size):
                self._add(Link([left_places[block.a + offset]], [right_places[block.b + offset]]))
        for place, facts in list(self.free_left.items()):
            equal = [other for other, other_facts in self.free_right.items() if key(other_facts) == key(facts)]
            if equal:
                self._add(Link([place], [equal[0]]))

    def link_regrouped(self) -> None:
        while link := self._best_regrouping():
            self._add(link)

    def _best_regrouping(self) -> Link | None:
        """Of the payments whose payees are spread over others on the far side, the one with most of them found."""
        best, most_found = None, 0
        for place, facts in self.free_left.items():
            spread = _spread(facts.payees, self.free_right)
            if spread.payees_found > most_found:
                best, most_found = Link([place], spread.places), spread.payees_found
        for place, facts in self.free_right.items():
            spread = _spread(facts.payees, self.free_left)
            if spread.payees_found > most_found:
                best, most_found = Link(spread.places, [place]), spread.payees_found
        return best


class _Spread(NamedTuple):
    places: list[int]
    payees_found: int


def _spread(payees: frozenset[str], payments: dict[int, Facts]) -> _Spread:
    """Where the payees are among the payments. Those that pay most of them are taken first."""
    missing = set(payees)
    places = []
    for place in sorted(payments, key=lambda place: -len(payments[place].payees & payees)):
        if missing & payments[place].payees:
            places.append(place)
            missing -= payments[place].payees
    return _Spread(sorted(places), len(payees) - len(missing))


def _mark_moves(links: list[Link], left: Sequence[Facts]) -> None:
    """Keeps the heaviest chain of links that is in order on both sides. The rest have moved.

    A whole step weighs one, however many payments it holds. So if `pay a then b then c` and two steps of one payment
    change places, it is the one step that has moved, and not the two.
    """
    ordered = sorted(links, key=lambda link: link.left[0])
    # For each link, the weight of the heaviest chain that ends with it, and the link before it in that chain.
    weights: dict[Link, float] = {}
    previous: dict[Link, Link | None] = {}
    for link in ordered:
        heaviest = 0.0
        previous[link] = None
        for earlier, weight in weights.items():
            if earlier.right[0] < link.right[0] and weight >= heaviest:
                heaviest, previous[link] = weight, earlier
        step = left[link.left[0]].step
        payments_in_step = [facts.step for facts in left].count(step)
        weights[link] = heaviest + len(link.left) / payments_in_step
        link.moved = True
    kept = max(ordered, key=lambda link: weights[link], default=None)
    while kept:
        kept.moved = False
        kept = previous[kept]


def _position(link: Link, unmoved: list[Link]) -> tuple[int, int]:
    if link.right:
        return link.right[0], -1
    followed = [other.right[0] for other in unmoved if other.left[0] < link.left[0]]
    return max(followed, default=-1), link.left[0]
