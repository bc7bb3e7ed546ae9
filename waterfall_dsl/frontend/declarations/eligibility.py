"""Reads eligibility criteria."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from waterfall_dsl.core.comparators import Comparator
from waterfall_dsl.core.diagnostics import InputError, refuse
from waterfall_dsl.core.text import closest, suggestion
from waterfall_dsl.frontend.known_rules import require_known
from waterfall_dsl.frontend.scope import Scope
from waterfall_dsl.model.eligibility import Criterion, Membership
from waterfall_dsl.model.tape_columns import COLUMNS, ColumnKind, column_name
from waterfall_dsl.syntax import literals
from waterfall_dsl.syntax.tree import Node
from waterfall_dsl.tables.names import column_key


class _LimitForm(NamedTuple):
    """How a limit on one kind of column is written. `units` has the size of each unit, if the column is a quantity."""

    holds: str
    example: str
    units: Mapping[str, int]


_TIME = {"month": 1, "year": 12}
_LIMITS: dict[ColumnKind, _LimitForm] = {
    "money": _LimitForm("an amount of money", "<= 500万", {"money": 1, "plain": 1}),
    "rate": _LimitForm("a rate", "<= 6%", {"rate": 1}),
    "share": _LimitForm("a rate", "<= 80%", {"rate": 1}),
    "months": _LimitForm("a time in months or years", "<= 25 years", _TIME),
    "years": _LimitForm("a time in months or years", "<= 65 years", _TIME),
    "days": _LimitForm("a time in days", "<= 30 days", {"day": 1}),
    "number": _LimitForm("a plain number", "<= 144", {"plain": 1}),
    "date": _LimitForm("a date", "<= 2020-08-31", {}),
    "flag": _LimitForm("yes or no", "= yes", {}),
    "text": _LimitForm("text", 'in ("one", "another")', {}),
}
_FLAG_VALUES = {"yes": Fraction(1), "no": Fraction(0)}
_OF_TEXTS = {"=": Membership.IN, "in": Membership.IN, "!=": Membership.NOT_IN, "not in": Membership.NOT_IN}


def read_eligibility(blocks: Sequence[Node], scope: Scope) -> tuple[Criterion, ...]:
    if not blocks:
        return ()
    for again in blocks[1:]:
        scope.report("duplicate", "`eligibility` is given twice", again.span, "Put all the criteria in one block.")
    criteria: dict[str, Criterion] = {}
    for line in blocks[0].body:
        require_known(line.children, "label", "measure", "comparator", "threshold", "allowed")
        label = line[0]
        with scope.reporting():
            if first := criteria.get(label.text):
                hint = "Give each its own, such as (n.1) and (n.2)."
                also = [(first.span, "first used here")]
                raise refuse("duplicate", f"two criteria have the label ({first.label})", label.span, hint, also)
            criteria[label.text] = _text_criterion(line) if line[-1].find("text") else _limit_criterion(line)
    return tuple(criteria.values())


def _kind(written: Node) -> ColumnKind:
    name = column_name(written.text)
    if name not in COLUMNS:
        hint = suggestion(name, COLUMNS, "A column that wf does not know can be tested only as text.")
        raise refuse("unknown-name", f"a tape has no column `{written.text}`", written.span, hint)
    return COLUMNS[name].kind


def _wrong_type(column: Node, at: Node) -> InputError:
    form = _LIMITS[_kind(column)]
    hint = f"Write something like `{column.text} {form.example}`."
    return refuse("wrong-type", f"`{column.text}` is {form.holds}", at.span, hint)


def _text_criterion(line: Node) -> Criterion:
    measure, allowed = line[1], line[-1]
    if line[2].text not in _OF_TEXTS:
        raise refuse("wrong-type", "texts have no order", line[2].span, "Write `=`, `!=`, `in` or `not in`.")
    name = column_name(measure[0].text)
    if len(measure.children) > 1:
        raise refuse("wrong-type", "texts cannot be added", measure.span, "Test one column on each line.")
    # A tape may have texts of its own, but a name close to a known one is likelier a slip.
    if (name in COLUMNS or closest(name, COLUMNS, cutoff=0.8)) and _kind(measure[0]) != "text":
        raise _wrong_type(measure[0], allowed)
    words = COLUMNS[name].words if name in COLUMNS else {}
    for text in allowed.children:
        if not text.text.strip() or (words and column_key(text.text) not in words):
            hint = suggestion(column_key(text.text), words) or "Write the text as the tape has it."
            raise refuse("unknown-name", f'`{measure[0].text}` is never "{text.text}"', text.span, hint)
    texts = {words.get(column_key(text.text), text.text.strip()) for text in allowed.children}
    return Criterion(line[0].text, (name,), _OF_TEXTS[line[2].text], Fraction(0), tuple(sorted(texts)), line.span)


def _limit_criterion(line: Node) -> Criterion:
    columns, comparator, threshold = line[1].children, Comparator(line[2].text), line[3]
    kind = _kind(columns[0])
    form = _LIMITS[kind]
    for other in columns[1:]:
        if _LIMITS[_kind(other)].holds != form.holds or not form.units:
            message = f"`{other.text}` cannot be added to `{columns[0].text}`"
            raise refuse("wrong-type", message, line[1].span, "Add amounts to amounts, or times to times.")
    limit = _limit(threshold, kind)
    if limit is None or (kind == "flag" and comparator not in (Comparator.EQUAL, Comparator.UNEQUAL)):
        raise _wrong_type(columns[0], threshold)
    if kind == "flag" and comparator is Comparator.UNEQUAL:
        comparator, limit = Comparator.EQUAL, 1 - limit
    names = tuple(sorted(column_name(column.text) for column in columns))
    return Criterion(line[0].text, names, comparator, limit, (), line.span)


def _limit(threshold: Node, kind: ColumnKind) -> Fraction | None:
    """None if it is not written as a limit on that kind of column."""
    written, units = threshold[0], _LIMITS[kind].units
    if written.kind == "date":
        return Fraction(literals.day(written).toordinal()) if kind == "date" else None
    if written.kind == "name":
        return _FLAG_VALUES.get(written.text) if kind == "flag" else None
    number = literals.number(written)
    time_unit = threshold.word("time_unit").removesuffix("s")
    if time_unit and number.unit != "plain":
        return None
    unit = time_unit or number.unit
    if units and unit == "plain" and number.value == 0:
        return number.value  # 0 needs no unit
    return number.value * units[unit] if unit in units else None
