"""Changes to scenarios, positions and the stress table."""

from collections.abc import Mapping

from waterfall_dsl.comparison.changes import Findings, Mention, Side
from waterfall_dsl.comparison.pools import lines_that_differ, written_lines
from waterfall_dsl.core.diagnostics import Span
from waterfall_dsl.model.positions import Position
from waterfall_dsl.model.scenarios import Scenario
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.phrasing.terms import KINDS

_MOST_LISTED = 5


def compare_scenarios(findings: Findings) -> None:
    left, right = findings.left.deal, findings.right.deal
    _compare_stress_tables(findings)
    _compare_by_name(findings, "position", left.positions, right.positions)
    _compare_by_name(findings, "scenario", left.scenarios, right.scenarios)


def _compare_by_name(
    findings: Findings, kind: str, olds: Mapping[str, Position | Scenario], news: Mapping[str, Position | Scenario]
) -> None:
    """A scenario that extends one that differs is not reported as well."""
    say, left, right = findings.say, findings.left, findings.right
    in_both = [name for name in news if name in olds]
    differing = [name for name in in_both if left.canon.value(olds[name]) != right.canon.value(news[name])]
    for name in differing:
        old, new = olds[name], news[name]
        ancestors = (_lineage(old) | _lineage(new)) - {name}
        if ancestors.isdisjoint(differing):
            summary = say.spaced(
                say(f"The {kind} {name}", f"{say(*KINDS[kind])}{name}"),
                _change(say, old.heading.span, new.heading.span),
            )
            findings.add("changed", "pool", summary, Mention([old.heading.span]), Mention([new.heading.span]))
    if lone := sorted(olds.keys() ^ news.keys()):
        _remark_on_lone(findings, kind, lone)


def _change(say: Language, old: Span, new: Span) -> str:
    change = lines_that_differ(say, written_lines(old), written_lines(new))
    return change or say("reads the same, but what it names has changed", "文字未变，但其所指对象已不同")


def _lineage(declaration: Position | Scenario) -> frozenset[str]:
    return declaration.lineage if isinstance(declaration, Scenario) else frozenset()


def _remark_on_lone(findings: Findings, kind: str, names: list[str]) -> None:
    say = findings.say
    noun = kind if len(names) == 1 else f"{kind}s"
    shown = names
    if len(names) > _MOST_LISTED:
        shown = names[: _MOST_LISTED - 1]
        shown.append(say(f"{len(names) - len(shown)} more", f"等{len(names)}个"))
    listed = say.list(shown)
    findings.remarks.append(say(f"Only one deal has the {noun} {listed}.", f"仅一方有{say(*KINDS[kind])}{listed}。"))


def _compare_stress_tables(findings: Findings) -> None:
    if _stress_table(findings.left) == _stress_table(findings.right):
        return
    say, old, new = findings.say, findings.left.deal.stress, findings.right.deal.stress
    if old.span.text and new.span.text:
        summary = say.spaced(say("The stress table", "压力测试表"), _change(say, old.span, new.span))
        findings.add("changed", "pool", summary, Mention([old.span]), Mention([new.span]))
    else:
        findings.remarks.append(say("Only one deal has a stress table.", "仅一方有压力测试表。"))


def _stress_table(side: Side) -> object:
    """In a form that is equal for two tables that mean the same."""
    table = side.deal.stress
    sought = {side.canon.name(note): table.sought.get(note) for note in table.rated}
    return table.levels, table.mean_loss, set(table.scenarios), sought
