"""Compares the meaning of two deals."""

from collections.abc import Sequence

import attrs

from waterfall_dsl.comparison.changes import AREAS, Change, Findings, Side
from waterfall_dsl.comparison.criteria import compare_criteria
from waterfall_dsl.comparison.declarations import compare_declarations, compare_terms
from waterfall_dsl.comparison.matching import Matches
from waterfall_dsl.comparison.pairing import Pair, Pairing
from waterfall_dsl.comparison.priorities import compare_priorities
from waterfall_dsl.comparison.running_order import compare_running_order
from waterfall_dsl.comparison.scenarios import compare_scenarios
from waterfall_dsl.model.deal import Deal, DeclarationKey
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.phrasing.titles import reader_names


@attrs.frozen
class Comparison:
    """`remarks` are differences that change nobody's money by more than an odd cent.

    Once the changes have been judged, those that are proved `harmless` are among the remarks, and not the changes.
    """

    changes: tuple[Change, ...]
    remarks: tuple[str, ...]
    pairs: tuple[Pair, ...]
    harmless: tuple[Change, ...] = ()

    @property
    def same(self) -> bool:
        return not self.changes


def compare(
    left: Deal, right: Deal, structure: bool = False, forced: Sequence[tuple[str, str]] = (), lang: str = "en"
) -> Comparison:
    # Choices between equally good readings are made with the deals in one fixed order, so that B against A mirrors
    # A against B. This says whether that order is the reverse of the one asked for.
    swapped = left.source.text > right.source.text
    if swapped:
        pairing = Pairing(right, left, [(new, old) for old, new in forced])
        left_inventory, right_inventory = pairing.right, pairing.left
        pairs = [pair._replace(left=pair.right, right=pair.left) for pair in pairing.pairs]
    else:
        pairing = Pairing(left, right, forced)
        left_inventory, right_inventory = pairing.left, pairing.right
        pairs = pairing.pairs
    renames = {(pair.kind, pair.left): pair.right for pair in pairs}
    say = Language(lang)

    left_names, right_names = reader_names(left, say), reader_names(right, say)

    def as_on_the_right(key: DeclarationKey) -> str:
        return right_names((key[0], renames[key])) if key in renames else left_names(key)

    def find(inline_lets: bool) -> Findings:
        left_side = Side(left_inventory, as_on_the_right, say, masked=structure, inline_lets=inline_lets)
        right_side = Side(right_inventory, right_names, say, masked=structure, inline_lets=inline_lets)
        findings = Findings(left_side, right_side, say)
        _compare_parts(findings, Matches(left_side, right_side, swapped), structure)
        return findings

    # An edit to a `let` is one change, however often it is used. Moving a part into or out of one is none.
    findings = find(inline_lets=False)
    if any(change.area == "values" for change in findings.changes):
        with_lets_inlined = find(inline_lets=True)
        if not with_lets_inlined.changes:
            findings = with_lets_inlined

    areas = list(AREAS)
    changes = sorted(findings.changes, key=lambda change: areas.index(change.area))
    built_in = _built_in_names(left) | _built_in_names(right)
    shown = [pair for pair in pairs if not (pair.left == pair.right and pair.left in built_in)]
    return Comparison(tuple(changes), tuple(dict.fromkeys(findings.remarks)), tuple(shown))


def _compare_parts(findings: Findings, matches: Matches, structure_only: bool) -> None:
    compare_priorities(findings, matches)
    compare_declarations(findings, matches, structure_only)
    compare_running_order(findings)
    if not structure_only:
        compare_terms(findings)
        compare_scenarios(findings)
        compare_criteria(findings)


def _built_in_names(deal: Deal) -> set[str]:
    return {name for name, value in deal.values.items() if value.built_in}
