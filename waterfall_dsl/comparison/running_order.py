"""Changes to the order in which things run. Waterfalls and trials go as written, and calls and accounts by name."""

from collections import Counter
from itertools import combinations

from waterfall_dsl.comparison.changes import NAME, Area, Findings, Mention, Side
from waterfall_dsl.comparison.matching import exclusive
from waterfall_dsl.model.dependencies import formulas_in
from waterfall_dsl.model.formula import Figure

_BY_NAME = ("call", "account")


def compare_running_order(findings: Findings) -> None:
    _report_moves(findings, "waterfall", "priority")
    _report_moves(findings, "trial", "events")
    _report_moves(findings, "call", "events")
    _report_moves(findings, "account", "accounts")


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
        field = ""
        if kind in _BY_NAME:
            summary += say(", since they go in the order of their names", "（二者按名称排序）")
            field = NAME
        old, new = left.declarations[kind, right.counterparts[kind, name]], right.declarations[kind, name]
        findings.add("moved", area, summary, Mention([old.heading.span]), Mention([new.heading.span]), field)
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
        if _order_matters(right, kind, first, second) or _order_matters(left, kind, old_first, old_second):
            inversions.append((first, second))
    return inversions


def _in_order(side: Side, kind: str) -> list[str]:
    names = [name for its_kind, name in side.declarations if its_kind == kind]
    return sorted(names) if kind in _BY_NAME else names


def _order_matters(side: Side, kind: str, first: str, second: str) -> bool:
    if kind == "waterfall":
        return _may_both_run(side, first, second)
    if kind == "account":
        accounts = side.deal.accounts
        pay_the_same_fee = set(accounts[first].pays_directly) & set(accounts[second].pays_directly)
        return bool(pay_the_same_fee) or _takes_in_by(side, first, second) or _takes_in_by(side, second, first)
    return True


def _takes_in_by(side: Side, account: str, other: str) -> bool:
    """Whether what one account takes in is worked out from a figure of the other."""
    formulas = formulas_in(side.deal.accounts[account].inflows)
    return any(figure.owner == other for formula in formulas for figure in formula.find(Figure))


def _may_both_run(side: Side, first_name: str, second_name: str) -> bool:
    first, second = side.deal.waterfalls[first_name], side.deal.waterfalls[second_name]
    return first.occasion == second.occasion and not exclusive(side, first.condition, second.condition)
