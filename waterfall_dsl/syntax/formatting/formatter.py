"""A deal's text in the one standard layout, checked to say exactly what it said before."""

from bisect import bisect_left
from itertools import zip_longest

from waterfall_dsl.core.diagnostics import InputError, Source, Span, refuse
from waterfall_dsl.syntax.formatting.lines import laid_out
from waterfall_dsl.syntax.parser import parse
from waterfall_dsl.syntax.tree import SourceFile


def formatted(source: Source) -> str:
    """Lines end in a line feed. Raises `InputError` on a syntax error, or if more than the layout would change."""
    before, errors = parse(source)
    if errors:
        raise InputError(*errors)
    text = laid_out(before)
    if text != source.text:
        _refuse_any_change(before, Source(source.name, text))
    return text


def _refuse_any_change(before: SourceFile, result: Source) -> None:
    after, errors = parse(result)
    # Nodes are equal only if their `assumed` and `cite` are too.
    for old, new in zip_longest(before.declarations, after.declarations):
        if old != new:
            raise _refusal("what this declaration says", old.span if old else result.name)
    comments = zip_longest(before.comments, _placed_comments(before), _placed_comments(after))
    for span, old_comment, new_comment in comments:
        if old_comment != new_comment:
            raise _refusal("a comment", span or result.name)
    if errors:
        raise _refusal("what the file says", result.name)


def _placed_comments(file: SourceFile) -> list[tuple[str, int]]:
    """Each comment's words, and how many nodes start before it."""
    starts = sorted(node.span.start for node in file.walk())
    return [(span.text[1:].rstrip(), bisect_left(starts, span.start)) for span in file.comments]


def _refusal(what: str, at: Span | str) -> InputError:
    hint = "The fault is in `wf fmt`, so please report it. Writing this part on one line may get round it."
    return refuse("output", f"formatting would change {what}, so the file is left as it is", at, hint)
