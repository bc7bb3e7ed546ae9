"""Says how two descriptions differ line by line: of a pool, a scenario, a position or the stress table."""

from collections.abc import Iterator, Sequence

from waterfall_dsl.comparison.changes import Findings, Side
from waterfall_dsl.core.diagnostics import Span
from waterfall_dsl.core.money import show_number
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.scenarios import Loans, Pool
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.syntax.parser import parse

_MOST_LINES = 3
_WAYS_OF_REPAYING = {
    "level payment": "等额本息",
    "equal principal": "等额本金",
    "fee instalment": "等本等费",
    "interest only": "先息后本",
    "bullet": "一次性还本付息",
    "balloon": "气球贷",
}


def lines_that_differ(say: Language, olds: Sequence[str], news: Sequence[str]) -> str:
    """As in `“a” gives way to “b”`. It is empty if each has the other's lines."""
    gone = _quoted(say, [line for line in olds if line not in news])
    added = _quoted(say, [line for line in news if line not in olds])
    if gone and added:
        return say(f"has {added} in place of {gone}", f"由{gone}变为{added}")
    if added:
        return say(f"now has {added}", f"增加{added}")
    return say(f"no longer has {gone}", f"删除{gone}") if gone else ""


def _quoted(say: Language, lines: Sequence[str]) -> str:
    shown = [f"“{line}”" for line in lines[:_MOST_LINES]]
    if more := len(lines) - len(shown):
        shown.append(say(f"{more} more", f"等共{len(lines)}项"))
    return say.list(shown)


def written_lines(declaration: Span) -> list[str]:
    """The statements of a block as they are written, with any `extends`."""
    nodes = parse(declaration.source)[0].declarations
    node = next((node for node in nodes if node.span.start <= declaration.start < node.span.end), None)
    return [line.span.words for line in (*node.all("extends"), *node.body)] if node else []


def pool_change(findings: Findings, what: str, old: Pool, new: Pool) -> str:
    say = findings.say
    in_words = list(_pool_lines(findings.left, old)), list(_pool_lines(findings.right, new))
    as_written = [written_lines(pool.heading.span) if pool.heading.span.text else [] for pool in (old, new)]
    change = lines_that_differ(say, *in_words) or lines_that_differ(say, *as_written)
    return say.spaced(what[:1].upper() + what[1:], change or say("has its lines in another order", "的各行次序不同"))


def _pool_lines(side: Side, pool: Pool) -> Iterator[str]:
    phrases, say = side.phrases, side.phrases.say

    def amount(formula: Formula) -> str:
        return phrases.formula(formula)

    yield from (_loans(side, line) for line in pool.loans)
    if pool.new_loans:
        yield say("new ", "新购") + _loans(side, pool.new_loans)
    for day, recovered in pool.recoveries:
        yield say(f"recover {amount(recovered)} by {day}", f"截至{phrases.date(day)}回收{amount(recovered)}")
    for day, principal, interest in pool.scheduled:
        english = f"{amount(principal)} of principal and {amount(interest)} of interest due on {day}"
        yield say(english, f"{phrases.date(day)}应收本金{amount(principal)}、利息{amount(interest)}")


def _loans(side: Side, line: Loans) -> str:
    phrases, say = side.phrases, side.phrases.say
    size, rate = phrases.formula(line.balance) if line.balance else "", phrases.formula(line.rate)
    months = [show_number(round(months, 1)) for months in dict.fromkeys((line.shortest, line.longest))]
    ways = [say(str(method.kind), _WAYS_OF_REPAYING.get(method.kind, str(method.kind))) for _, method in line.methods]
    words = say(
        f"loans{size and ' of '}{size} at {rate} for {' to '.join(months)} months",
        f"贷款{size}，利率{rate}，剩余{'至'.join(months)}个月",
    )
    aged = say(f"aged {line.age} months", f"账龄{line.age}个月") if line.age else ""
    return say.clauses([words, aged, say.list(ways)])
