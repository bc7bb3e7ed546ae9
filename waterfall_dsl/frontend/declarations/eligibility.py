"""Reads eligibility criteria."""

from collections.abc import Sequence
from fractions import Fraction

from waterfall_dsl.core.diagnostics import error, refuse
from waterfall_dsl.core.text import closest, suggestion
from waterfall_dsl.frontend.scope import Scope
from waterfall_dsl.model.eligibility import Criterion
from waterfall_dsl.model.tape_columns import COLUMNS, column_name
from waterfall_dsl.syntax import literals
from waterfall_dsl.syntax.tree import Node
from waterfall_dsl.tables.names import column_key

# For each kind of column: what it holds, an example, and the ways to write a limit with the size of each.
_TIME = {"month": 1, "year": 12}
_LIMITS: dict[str, tuple[str, str, dict[str, int]]] = {
    "money": ("an amount of money", "<= 500万", {"money": 1, "plain": 1}),
    "rate": ("a rate", "<= 6%", {"rate": 1}),
    "share": ("a rate", "<= 80%", {"rate": 1}),
    "months": ("a time in months or years", "<= 25 years", _TIME),
    "years": ("a time in months or years", "<= 65 years", _TIME),
    "days": ("a time in days", "<= 30 days", {"day": 1}),
    "number": ("a plain number", "<= 144", {"plain": 1}),
    "date": ("a date", "<= 2020-08-31", {}),
    "flag": ("yes or no", "= yes", {}),
    "text": ("text", 'in ("one", "another")', {}),
}
_OF_TEXTS = {"=": "in", "in": "in", "!=": "not in", "not in": "not in"}


def read_eligibility(blocks: Sequence[Node], scope: Scope) -> tuple[Criterion, ...]:
    for again in blocks[1:]:
        hint = "Put all the criteria in one block."
        scope.diagnostics.append(error("duplicate", "`eligibility` is given twice", again.span, hint))
    criteria: dict[str, Criterion] = {}
    for line in blocks[0].body if blocks else ():
        with scope.reporting():
            if first := criteria.get(line[0].text):
                hint, also = "Give each its own, such as (n.1) and (n.2).", [(first.span, "first used here")]
                raise refuse("duplicate", f"two criteria have the label ({first.label})", line[0].span, hint, also)
            criteria[line[0].text] = _list(line) if line[-1].find("text") else _comparison(line)
    return tuple(criteria.values())


def _kind(written: Node) -> str:
    name = column_name(written.text)
    if name not in COLUMNS:
        hint = suggestion(name, COLUMNS, "A column that wf does not know can be tested only as text.")
        raise refuse("unknown-name", f"a tape has no column `{written.text}`", written.span, hint)
    return COLUMNS[name].kind


def _misfit(column: Node, at: Node) -> Exception:
    holds, example, _ = _LIMITS[_kind(column)]
    return refuse(
        "wrong-type", f"`{column.text}` is {holds}", at.span, f"Write something like `{column.text} {example}`."
    )


def _list(line: Node) -> Criterion:
    measure, allowed = line[1], line[-1]
    if line[2].text not in _OF_TEXTS:
        raise refuse("wrong-type", "texts have no order", line[2].span, "Write `=`, `!=`, `in` or `not in`.")
    name = column_name(measure[0].text)
    if len(measure.children) > 1:
        raise refuse("wrong-type", "texts cannot be added", measure.span, "Test one column on each line.")
    # A tape may have texts of its own, but a name close to a known one is likelier a slip.
    if (name in COLUMNS or closest(name, COLUMNS, cutoff=0.8)) and _kind(measure[0]) != "text":
        raise _misfit(measure[0], allowed)
    words = COLUMNS[name].words if name in COLUMNS else {}
    for text in allowed.children:
        if not text.text.strip() or (words and column_key(text.text) not in words):
            hint = suggestion(column_key(text.text), words) or "Write the text as the tape has it."
            raise refuse("unknown-name", f'`{measure[0].text}` is never "{text.text}"', text.span, hint)
    texts = {words.get(column_key(text.text), text.text.strip()) for text in allowed.children}
    return Criterion(line[0].text, (name,), _OF_TEXTS[line[2].text], Fraction(0), tuple(sorted(texts)), line.span)


def _comparison(line: Node) -> Criterion:
    columns, comparator, threshold = line[1].children, line[2].text, line[3]
    kind = _kind(columns[0])
    for other in columns[1:]:
        if _LIMITS[_kind(other)][0] != _LIMITS[kind][0] or not _LIMITS[kind][2]:
            message = f"`{other.text}` cannot be added to `{columns[0].text}`"
            raise refuse("wrong-type", message, line[1].span, "Add amounts to amounts, or times to times.")
    limit = _limit(threshold, kind)
    if limit is None or (kind == "flag" and comparator not in ("=", "!=")):
        raise _misfit(columns[0], threshold)
    if kind == "flag" and comparator == "!=":
        comparator, limit = "=", 1 - limit
    names = tuple(sorted(column_name(column.text) for column in columns))
    return Criterion(line[0].text, names, comparator, limit, (), line.span)


def _limit(threshold: Node, kind: str) -> Fraction | None:
    written, sizes = threshold[0], _LIMITS[kind][2]
    if written.kind == "date":
        return Fraction(literals.day(written).toordinal()) if kind == "date" else None
    if written.kind == "name":
        return Fraction(written.text == "yes") if kind == "flag" and written.text in ("yes", "no") else None
    value, unit = literals.number(written)
    time_unit = threshold.word("time_unit").removesuffix("s")
    if time_unit and unit != "plain":
        return None
    if sizes and not value and unit == "plain" and not time_unit:
        return value
    return value * sizes[time_unit or unit] if (time_unit or unit) in sizes else None
