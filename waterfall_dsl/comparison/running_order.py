"""Changes to the order in which waterfalls and trials run, which is the order in which they are written."""

from collections import Counter
from itertools import combinations

from waterfall_dsl.comparison.changes import Area, Findings, Mention, Side
from waterfall_dsl.comparison.matching import exclusive


def compare_running_order(findings: Findings) -> None:
    _report_moves(findings, "waterfall", "priority")
    _report_moves(findings, "trial", "events")


def _report_moves(findings: Findings, kind: str, area: Area) -> None:
    """Each move is charged to whichever is out of order with the most others. From a, b, c to b, c, a only a moves."""
    say, left, right = findings.say, findings.left, findings.right
    inversions = _inversions(left, right, kind)
    while inversions:
        counts = Counter(name for inversion in inversions for name in inversion)
        # Both deals have the same labels, so a tie goes the same way whichever is on the left.
        name = max(counts, key=lambda name: (counts[name], right.canon.label((kind, name))))
        first, second = next(inversion for inversion in inversions if name in inversion)
        what = right.kind_and_name((kind, name))
        other = right.phrases.name_of((kind, second if name == first else first))
        if name == first:
            summary = say(f"The {what} now runs before {other}", f"{what}改在{other}之前执行")
        else:
            summary = say(f"The {what} now runs after {other}", f"{what}改在{other}之后执行")
        old, new = left.declarations[kind, right.counterparts[kind, name]], right.declarations[kind, name]
        findings.add("moved", area, summary, Mention([old.heading.span]), Mention([new.heading.span]))
        inversions = [inversion for inversion in inversions if name not in inversion]


def _inversions(left: Side, right: Side, kind: str) -> list[tuple[str, str]]:
    """Each two that now run the other way round, where that could matter. They have their new names and order."""
    old_order = _in_order(left, kind)
    paired = [name for name in _in_order(right, kind) if (kind, name) in right.counterparts]
    inversions = []
    for first, second in combinations(paired, 2):
        old_first, old_second = right.counterparts[kind, first], right.counterparts[kind, second]
        if old_order.index(old_first) < old_order.index(old_second):
            continue
        if kind == "trial" or _may_both_run(right, first, second) or _may_both_run(left, old_first, old_second):
            inversions.append((first, second))
    return inversions


def _in_order(side: Side, kind: str) -> list[str]:
    return [name for its_kind, name in side.declarations if its_kind == kind]


def _may_both_run(side: Side, first_name: str, second_name: str) -> bool:
    first, second = side.deal.waterfalls[first_name], side.deal.waterfalls[second_name]
    return first.occasion == second.occasion and not exclusive(side, first.condition, second.condition)
