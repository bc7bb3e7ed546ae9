"""Changes to the eligibility criteria. Their order and labels mean nothing."""

from waterfall_dsl.comparison.changes import Findings, Mention, take_pairs
from waterfall_dsl.model.eligibility import Criterion
from waterfall_dsl.phrasing.criteria import criterion_words


def _same_columns(old: Criterion, new: Criterion) -> bool:
    return old.columns == new.columns


def _same_bound(old: Criterion, new: Criterion) -> bool:
    """A column may have a floor and a ceiling. `<` and `<=` start alike, and are both ceilings."""
    return _same_columns(old, new) and old.comparator[0] == new.comparator[0]


def compare_criteria(findings: Findings) -> None:
    say, left, right = findings.say, findings.left.deal.eligibility, findings.right.deal.eligibility
    olds = [criterion for criterion in left if criterion not in right]
    news = [criterion for criterion in right if criterion not in left]
    for are_alike in (_same_bound, _same_columns):
        for old, new in take_pairs(olds, news, are_alike):
            subject = say(f"Eligibility criterion ({new.label})", f"合格标准第({new.label})项")
            summary = findings.goes_from(subject, criterion_words(old, say), criterion_words(new, say))
            findings.add("changed", "pool", summary, Mention([old.span]), Mention([new.span]))
    for old in olds:
        summary = say("An eligibility criterion is gone: ", "删除合格标准：") + criterion_words(old, say)
        findings.add("removed", "pool", summary, Mention([old.span]), None)
    for new in news:
        summary = say("New eligibility criterion: ", "新增合格标准：") + criterion_words(new, say)
        findings.add("added", "pool", summary, None, Mention([new.span]))
