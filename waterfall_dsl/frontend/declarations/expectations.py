"""Reads `expect` blocks."""

from waterfall_dsl.core.comparators import Comparator
from waterfall_dsl.core.diagnostics import InputError, refuse
from waterfall_dsl.core.value_types import NUMERIC
from waterfall_dsl.frontend import read_time
from waterfall_dsl.frontend.declarations.scenarios import BASE
from waterfall_dsl.frontend.formulas.elaborate import Elaborator
from waterfall_dsl.frontend.known_rules import require_known, unknown_rule
from waterfall_dsl.frontend.scope import Scope
from waterfall_dsl.model.formula import Compare, Type, Unknown
from waterfall_dsl.model.scenarios import Expectations, ExpectThat, ExpectVerb, ExpectWhen, Promise
from waterfall_dsl.syntax import literals
from waterfall_dsl.syntax.tree import Node


def read_expectations(node: Node, formulas: Elaborator) -> Expectations:
    with formulas.scope.reporting():
        _require_scenario(node, formulas.scope)
    items = []
    for line in node.body:
        with formulas.scope.reporting():
            items.append(_expectation(line, formulas))
    return Expectations(node.word("name", BASE), tuple(items), node.span)


def read_promise(node: Node, formulas: Elaborator) -> Promise:
    title = node[0].text if len(node.children) > 1 else ""
    return Promise(title, formulas.formula(node[-1], Type.CONDITION), node.span)


def _require_scenario(node: Node, scope: Scope) -> None:
    """A deal that declares no scenario has one called `base`."""
    scenarios = scope.all("scenario")
    if named := node.find("name"):
        if scenarios or named.text != BASE:
            scope.resolve(named, "scenario")
    elif scenarios and BASE not in scenarios and BASE not in scope.broken:
        hint = "Name the scenario: `expect in NAME { ... }`."
        raise refuse("unknown-name", "there is no scenario `base`", node.span, hint)


def _expectation(line: Node, formulas: Elaborator) -> ExpectThat | ExpectWhen:
    match line.kind:
        case "expect_that":
            return _expect_that(line, formulas)
        case "expect_retires":
            return _expect_when(line, formulas.scope.resolve(line[0], "note"), ExpectVerb.RETIRES)
        case "expect_trips":
            return _expect_when(line, formulas.scope.resolve(line[0], "event", "call"), ExpectVerb.TRIPS)
        case _:
            raise unknown_rule(line)


def _expect_that(line: Node, formulas: Elaborator) -> ExpectThat:
    written, *modifiers = [child for child in line.children if child.kind != "moment"]
    require_known(modifiers, "tolerance")
    moment, tolerance = line.find("moment"), line.find("tolerance")
    condition = formulas.formula(written, Type.CONDITION)
    if isinstance(condition, Unknown):
        raise InputError()  # its own error has been reported
    dates = tuple(map(literals.day, moment.children)) if moment else ()
    is_total = len(dates) == 2
    if not is_total and not tolerance:
        return ExpectThat(condition, dates, None, line.span)
    if (
        not isinstance(condition, Compare)
        or condition.left.type not in NUMERIC
        or (tolerance and condition.comparator is not Comparator.EQUAL)
    ):
        hint = "Write a figure, `=` and its value, as in `A.interest_paid = 100万`."
        raise refuse("wrong-type", "a total or a tolerance needs two figures to compare", condition.span, hint)
    leeway = formulas.fixed(tolerance[0], condition.left.type) if tolerance else None
    return ExpectThat(condition, dates, leeway, line.span)


def _expect_when(line: Node, subject: str, verb: ExpectVerb) -> ExpectWhen:
    require_known(line.children[1:], "on_date", "near_date")
    when = line.find("on_date", "near_date")
    if when is None:
        return ExpectWhen(subject, verb, None, None, line.span)
    leeway = read_time.duration(when[0]) if when.kind == "near_date" else None
    return ExpectWhen(subject, verb, literals.day(when[-1]), leeway, line.span)
