"""The small scenarios that a search for a difference in cash tries."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from waterfall_dsl.comparison.pairing import Pair
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.formula import Type
from waterfall_dsl.model.setup import Setup


class Stress(NamedTuple):
    """A scenario's lines, as each deal would write them. One that lacks what they name has none."""

    family: str
    left: tuple[str, ...]
    right: tuple[str, ...]

    def plus(self, other: "Stress") -> "Stress":
        return Stress("combinations", self.left + other.left, self.right + other.right)


def switches(left: Deal, right: Deal, pairs: Sequence[Pair], setup: Setup) -> Iterator[Stress]:
    """Things from outside that can change which steps run."""
    for names in _name_pairs(left, right, pairs, "declared"):
        yield _in_each_deal("declared events", f"declare {{}} on {setup.start}", *names)
    for names in _name_pairs(left, right, pairs, "call"):
        yield _in_each_deal("calls", "exercise {}", *names)
    all_notes = sum(setup.money(note.balance) for note in left.notes.values()) // left.terms.currency.scale
    for left_name, right_name in _name_pairs(left, right, pairs, "input"):
        input_ = left.values[left_name] if left_name else right.values[right_name]
        for value in _values_to_try(input_.formula.type, all_notes, in_both=bool(left_name and right_name)):
            yield _in_each_deal("inputs", f"set {{}} = {value}", left_name, right_name)


def _values_to_try(type_: Type, all_notes: int, in_both: bool) -> list[str]:
    if type_ is Type.RATING:
        return ['"A"', '"D"']
    if type_ is Type.CONDITION:
        return ["true", "false"]
    # An amount that is set in one deal alone would make a difference of itself.
    if type_ is Type.MONEY and in_both:
        return [str(all_notes // 5000 + 1), str(all_notes // 200 + 1)]
    return []


def pressures(left: Deal, right: Deal, pairs: Sequence[Pair], setup: Setup, projected: bool) -> Iterator[Stress]:
    """Things that can leave the deal short of cash, mildest first."""
    if projected:
        pools = [setup.pool(name) for name in left.pools]
        if any(not pool.recoveries for pool in pools):
            yield from _stresses_of_loans()
        if any(pool.recoveries for pool in pools):
            yield from _stresses_of_recoveries()
    yield from _coupon_shifts(left, right, pairs)
    yield from _index_shifts(left, right, pairs)


def _stresses_of_loans() -> Iterator[Stress]:
    for share in (2, 4, 8, 15, 30, 60):
        yield _pool_stress(f"defaults {share}% in total", "default timing (60%, 40%)", "recovery 0%")
    for speed in (0, 40):
        yield _pool_stress(f"prepay {speed}% a year")
    for speed in (1, 3):
        yield _pool_stress(f"defaults {speed}% a year")
    yield _pool_stress("delinquency 5%")
    for share, months in ((70, 12), (95, 6), (100, 3)):
        yield _pool_stress(f"delinquency {share}% for {months} months")


def _stresses_of_recoveries() -> Iterator[Stress]:
    yield _pool_stress("recoveries up 50%")
    for share in (30, 60, 95):
        yield _pool_stress(f"recoveries down {share}%")
    for months in (3, 9, 18):
        yield _pool_stress(f"recoveries delayed {months} months")


def _pool_stress(*lines: str) -> Stress:
    return Stress("pool stresses", lines, lines)


def _coupon_shifts(left: Deal, right: Deal, pairs: Sequence[Pair]) -> Iterator[Stress]:
    """Of all the notes together that have a coupon in both deals."""
    notes = [pair for pair in pairs if pair.kind == "note"]
    with_coupons = [pair for pair in notes if left.notes[pair.left].coupon and right.notes[pair.right].coupon]
    if not with_coupons:
        return
    left_names = ", ".join(pair.left for pair in with_coupons)
    right_names = ", ".join(pair.right for pair in with_coupons)
    for shift in (300, 3000):
        yield _in_each_deal("rate shifts", f"coupon {{}} +{shift}bp", left_names, right_names)


def _index_shifts(left: Deal, right: Deal, pairs: Sequence[Pair]) -> Iterator[Stress]:
    """Every deal has the built-in indexes, so only those that one of them mentions are tried."""
    for left_name, right_name in _name_pairs(left, right, pairs, "index"):
        if (left_name and left_name in left.source.text) or (right_name and right_name in right.source.text):
            for shift in ("+500", "-500"):
                yield _in_each_deal("rate shifts", f"index {{}} {shift}bp", left_name, right_name)


def _name_pairs(left: Deal, right: Deal, pairs: Sequence[Pair], kind: str) -> list[tuple[str, str]]:
    """Each thing of that kind by its name in each deal. Those that only one has come first, with one name empty."""
    left_names, right_names = _names(left, kind), _names(right, kind)
    paired = [(pair.left, pair.right) for pair in pairs if pair.kind == kind]
    if kind == "index":
        # A comparison does not list the pairs of built-in indexes.
        paired += [(name, name) for name in left_names if name in right_names and (name, name) not in paired]
    counterparts = dict(paired)
    only_left = [(name, "") for name in left_names if name not in counterparts]
    only_right = [("", name) for name in right_names if name not in counterparts.values()]
    return only_left + only_right + paired


def _names(deal: Deal, kind: str) -> list[str]:
    return sorted(deal.declared) if kind == "declared" else deal.of_kind(kind)


def _in_each_deal(family: str, template: str, left_name: str, right_name: str) -> Stress:
    left = (template.format(left_name),) if left_name else ()
    right = (template.format(right_name),) if right_name else ()
    return Stress(family, left, right)
