"""Changes to scenarios, positions and the stress table."""

from waterfall_dsl.comparison.changes import Findings, Mention
from waterfall_dsl.phrasing.terms import KINDS


def compare_scenarios(findings: Findings) -> None:
    """A scenario that differs only in what it inherits is not reported again."""
    say = findings.say
    _compare_stress_tables(findings)
    for kind, olds, news in (
        ("position", findings.left.deal.positions, findings.right.deal.positions),
        ("scenario", findings.left.deal.scenarios, findings.right.deal.scenarios),
    ):
        differing = [
            name
            for name in news
            if name in olds and findings.left.canon.value(olds[name]) != findings.right.canon.value(news[name])
        ]
        for name in differing:
            ancestors = {*getattr(olds[name], "lineage", ()), *getattr(news[name], "lineage", ())} - {name}
            if ancestors.isdisjoint(differing):
                summary = say(f"The {kind} {name} supposes other things", f"{KINDS[kind][1]}{name}的设定不同")
                findings.add(
                    "changed",
                    "pool",
                    summary,
                    Mention([olds[name].heading.span]),
                    Mention([news[name].heading.span]),
                )
        if lone := sorted(olds.keys() ^ news.keys()):
            listed = say.list(lone if len(lone) < 6 else [*lone[:4], say(f"{len(lone) - 4} more", f"等{len(lone)}个")])
            findings.remarks.append(
                say(
                    f"Only one deal has the {kind}{'s' * (len(lone) > 1)} {listed}.",
                    f"仅一方有{KINDS[kind][1]}{listed}。",
                )
            )


def _compare_stress_tables(findings: Findings) -> None:
    say, sides = findings.say, (findings.left, findings.right)
    tables = [side.deal.stress for side in sides]
    old, new = (
        (
            table.levels,
            table.mean_loss,
            set(table.scenarios),
            {side.canon.name(note): table.sought.get(note) for note in table.rated},
        )
        for side, table in zip(sides, tables, strict=True)
    )
    if old != new and all(table.span.text for table in tables):
        summary = say("The stress table has other levels, scenarios or notes", "压力测试表的级别要求、情景或证券不同")
        findings.add("changed", "pool", summary, *(Mention([table.span]) for table in tables))
    elif old != new:
        findings.remarks.append(say("Only one deal has a stress table.", "仅一方有压力测试表。"))
