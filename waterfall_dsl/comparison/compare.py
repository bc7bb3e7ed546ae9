"""Compares the meaning of two deals."""

from collections.abc import Sequence

import attrs

from waterfall_dsl.comparison.changes import AREAS, Change, Findings, Side
from waterfall_dsl.comparison.criteria import compare_criteria
from waterfall_dsl.comparison.declarations import Declarations
from waterfall_dsl.comparison.pairing import Pair, Pairing
from waterfall_dsl.comparison.priorities import Priorities
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.phrasing.language import Language


@attrs.frozen
class Comparison:
    """`remarks` are differences that change nobody's money by more than an odd cent."""

    changes: tuple[Change, ...]
    remarks: tuple[str, ...]
    pairs: tuple[Pair, ...]

    @property
    def same(self) -> bool:
        return not self.changes


def compare(
    left: Deal, right: Deal, structure: bool = False, forced: Sequence[tuple[str, str]] = (), lang: str = "en"
) -> Comparison:
    swapped = left.source.text > right.source.text
    pairing = Pairing(right, left, [(new, old) for old, new in forced]) if swapped else Pairing(left, right, forced)
    pairs = [Pair(one.kind, one.right, one.left, one.by) if swapped else one for one in pairing.pairs]
    renames = {(pair.kind, pair.left): pair.right for pair in pairs}

    def find(inline_lets: bool) -> Findings:
        say = Language(lang)
        sides = (
            Side(pairing, int(swapped), renames, say, structure, inline_lets),
            Side(pairing, int(not swapped), {}, say, structure, inline_lets),
        )
        findings = Findings(*sides, say, swapped)
        priorities = Priorities(findings)
        priorities.compare()
        Declarations(findings, priorities, structure).compare()
        if not structure:
            compare_criteria(findings)
        return findings

    # An edit to a `let` is one change, however often it is used. Moving a part into or out of one is none.
    findings = find(inline_lets=False)
    if any(change.area == "values" for change in findings.changes) and not (opened := find(inline_lets=True)).changes:
        findings = opened
    order = list(AREAS)
    changes = sorted(findings.changes, key=lambda change: order.index(change.area))
    built_in = {name for deal in (left, right) for name, value in deal.values.items() if value.built_in}
    shown = [pair for pair in pairs if not (pair.left == pair.right and pair.left in built_in)]
    return Comparison(tuple(changes), tuple(dict.fromkeys(findings.remarks)), tuple(shown))
