"""What a name or a dotted figure in a formula refers to."""

from collections.abc import Callable, Iterable
from functools import cached_property

from waterfall_dsl.core.diagnostics import InputError, Span, refuse
from waterfall_dsl.core.indexes import BUILT_IN_INDEXES
from waterfall_dsl.core.limits import MAX_NESTING, MAX_NUMBER
from waterfall_dsl.core.ratings import rating_rank
from waterfall_dsl.core.text import Suggestion, did_you_mean, suggestion
from waterfall_dsl.frontend.formulas.coercion import coerce
from waterfall_dsl.frontend.read_time import expected_dates
from waterfall_dsl.frontend.scope import Scope, with_article
from waterfall_dsl.model.figures import FIGURES
from waterfall_dsl.model.formula import (
    AmountDue,
    ByDate,
    DateLiteral,
    ExpectedMaturity,
    Figure,
    Formula,
    Input,
    Let,
    MostSenior,
    OwnCoupon,
    Quantity,
    RecurringLet,
    Today,
    Tripped,
    Truth,
    Type,
)
from waterfall_dsl.syntax.rename import name_uses
from waterfall_dsl.syntax.tree import Node

GROUPABLE = ("note", "fee", "account", "ledger", "facility", "hurdle", "swap", "party")
_WORDS: dict[str, type[Today | AmountDue | OwnCoupon]] = {"date": Today, "due": AmountDue, "coupon": OwnCoupon}
_VALUE_KINDS = ("let", "input", "index", "event", "call")


class References:
    def __init__(self, scope: Scope, infer: Callable[[Node], Formula]) -> None:
        self.scope = scope
        self.infer = infer
        self._definitions: dict[str, Formula | None] = {}
        self._defining: list[Node] = []

    def name(self, node: Node) -> Formula:
        name = node.text
        if name in _WORDS:
            return _WORDS[name](span=node.span)
        if name in ("true", "false"):
            return Truth(name == "true", span=node.span)
        kind = self.scope.kinds.get(name, "")
        if kind not in _VALUE_KINDS:
            raise self._not_a_value(node, kind)
        if kind in ("event", "call"):
            return Tripped(name, span=node.span)
        defined = self.definition(name)
        if kind == "let":
            return Let(defined.type, name, defined, span=node.span)
        return Input(defined.type, name, span=node.span)

    def _not_a_value(self, node: Node, kind: str) -> InputError:
        name = node.text
        if name in self.scope.broken:
            return InputError()
        if kind:
            example = "due" if kind == "fee" else next(iter(FIGURES.get(kind, ["balance"])))
            hint = f"Name one of its figures, such as `{name}.{example}`."
            return refuse("wrong-kind", f"`{name}` is {with_article(kind)}, not a value", node.span, hint)
        return refuse("unknown-name", f"there is no name `{name}`", node.span, self._hint_for_unknown(name))

    def _hint_for_unknown(self, name: str) -> str:
        if name in self.scope.declared:
            return did_you_mean(f"declared {name}")
        if name in FIGURES["deal"]:
            return did_you_mean(f"deal.{name}")
        known = [other for other, kind in self.scope.kinds.items() if kind in _VALUE_KINDS]
        hint = suggestion(name, [*known, "date"], "Declare it with `let`, `input` or `event`.")
        if rating_rank(name) is not None:
            as_rating = f' For the rating, write "{name}" in quotation marks.'
            return did_you_mean(hint.word, as_rating) if isinstance(hint, Suggestion) else hint + as_rating
        return hint

    def definition(self, name: str) -> Formula:
        """The formula of a let, an input or an index, read the first time that it is needed."""
        node = self.scope.all(self.scope.kinds[name]).get(name)
        if node is None:
            dates, rates = zip(*BUILT_IN_INDEXES[name].changes, strict=True)
            return ByDate(Type.RATE, dates, tuple(Quantity(Type.RATE, rate) for rate in rates))
        if name not in self._definitions:
            self._define(name, node)
        if formula := self._definitions[name]:
            return formula
        raise InputError()  # its own error has been reported

    def _define(self, name: str, node: Node) -> None:
        if node in self._defining:
            circle = self._defining[self._defining.index(node) :]
            path = " -> ".join(step[0].text for step in [*circle, node])
            others = [(step[0].span, "part of the circle") for step in circle[1:]]
            message = f"`{name}` is defined by itself: {path}"
            hint = "Break the circle."
            if node.kind == "let":
                hint += f" For its value on the last payment date, write `previous {name}`."
            raise refuse("circular", message, node[0].span, hint, others)
        if len(self._defining) > MAX_NESTING:
            raise refuse("limit", "too many names are defined one by another", node[0].span, "Join some of them.")
        self._defining.append(node)
        try:
            formula = self.infer(defining_formula(node))
            stated = Type.RATE if node.kind == "index" else _stated_type(node)
            if stated is None and _can_only_be_money(formula):
                stated = Type.MONEY
            self._definitions[name] = coerce(formula, stated) if stated else formula
        finally:
            self._defining.pop()
            self._definitions.setdefault(name, None)

    def recurring(self, node: Node) -> RecurringLet | None:
        """The operand of a `previous`, if it names a `let` whose own formula leads back to it."""
        if node.kind != "name" or not self.is_recurring(node.text):
            return None
        declaration = self.scope.all("let")[node.text]
        type_ = _stated_type(declaration)
        if type_ is None:
            message = f"`{node.text}` reads its own previous value, so it must say its type"
            raise refuse("missing-term", message, declaration[0].span, f"Write `let {node.text}: money = ...`.")
        return RecurringLet(type_, node.text, span=node.span)

    def is_recurring(self, name: str) -> bool:
        if name not in self._lets_used:
            return False
        reached, waiting = set(), list(self._lets_used[name])
        while waiting:
            other = waiting.pop()
            if other not in reached:
                reached.add(other)
                waiting += self._lets_used[other]
        return name in reached

    @cached_property
    def _lets_used(self) -> dict[str, set[str]]:
        """By each `let`, directly."""
        lets = self.scope.all("let")
        used = {}
        for name, node in lets.items():
            written = defining_formula(node)
            names = [written] if written.kind == "name" else [use for space, use in name_uses(written) if not space]
            used[name] = {use.text for use in names} & lets.keys()
        return used

    def figure(self, node: Node) -> Formula:
        owner = self.scope.resolve(node[0], *FIGURES, "group")
        kind = self.scope.kinds[owner]
        if kind == "group":
            return self._group_figure(node)
        attribute = dotted_path(node)
        if attribute not in FIGURES[kind]:
            raise _no_such_figure(node, FIGURES[kind])
        if attribute == "expected":
            return self.expected(node, None, node.span)
        return Figure(owner, attribute, FIGURES[kind][attribute], span=node.span)

    def _group_figure(self, node: Node) -> Formula:
        """A group's figure is a total, so it has only the amounts of money that all its members have."""
        group, attribute = node[0].text, dotted_path(node)
        kinds = [self.scope.kinds[member] for member in self.scope.expand(node[0], *GROUPABLE)]
        amounts = {name for name, type_ in FIGURES[kinds[0]].items() if type_ is Type.MONEY}
        known = amounts.intersection(*(FIGURES[kind] for kind in kinds))
        if attribute in known:
            return Figure(group, attribute, span=node.span)
        if kinds[0] != "note":
            raise _no_such_figure(node, known)
        first, _, rest = attribute.partition(".")
        if first == "most_senior" and rest in known:
            return MostSenior(group, rest, span=node.span)
        raise _no_such_figure(node, [*known, "most_senior.arrears"])

    def expected(self, reference: Node, prepay: Formula | None, span: Span) -> Formula:
        """`A1.expected`, or `A1.expected(0%)` where the note gives several dates."""
        if dotted_path(reference) != "expected":
            hint = "Only an expected maturity takes brackets: `A1.expected(0%)`."
            raise refuse("wrong-type", f"`{reference.span.words}` takes no brackets", span, hint)
        note = self.scope.all("note")[self.scope.resolve(reference[0], "note")]
        dates = [entry for term in note.body if term.kind == "expected" for entry in expected_dates(term)]
        speed = prepay.bare if prepay else None
        if speed is None:
            matching = dates
        else:
            matching = [entry for entry in dates if isinstance(speed, Quantity) and entry.prepay == speed.value]
        if len(matching) != 1:
            hint = f"Give the note `expected DATE at prepay 0%`, and write `{reference.span.words}(0%)` here."
            raise refuse("unknown-name", f"`{span.words}` names no single expected maturity", span, hint)
        day = DateLiteral(matching[0].date, span=span)
        return ExpectedMaturity(reference[0].text, matching[0].prepay, day, span=span)


def defining_formula(declaration: Node) -> Node:
    """Of a `let`, an input or an index."""
    return declaration[-2] if declaration.find("starting") else declaration[-1]


def dotted_path(reference: Node) -> str:
    """What follows the owner: `most_senior.arrears` in `seniors.most_senior.arrears`."""
    return ".".join(part.text for part in reference.children[1:])


def _no_such_figure(reference: Node, known: Iterable[str]) -> InputError:
    written = dotted_path(reference)
    message = f"`{reference[0].text}` has no figure `{written}`"
    return refuse("unknown-name", message, reference[1].span.to(reference.span), suggestion(written, known))


def _can_only_be_money(formula: Formula) -> bool:
    """Dollars and euros are written with no unit, as in `input size = 346,500,000`."""
    return isinstance(formula, Quantity) and formula.type is Type.NUMBER and abs(formula.value) > MAX_NUMBER


def _stated_type(node: Node) -> Type | None:
    stated = node.find("value_type")
    if stated is None:
        return None
    if stated[0].text not in list(Type):
        hint = suggestion(stated[0].text, map(str, Type))
        raise refuse("unknown-name", f"`{stated[0].text}` is not a type", stated[0].span, hint)
    return Type(stated[0].text)
