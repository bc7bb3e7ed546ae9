"""Reads waterfalls, and the events, calls, tests and trials that refer to their steps."""

from collections.abc import Sequence
from itertools import pairwise

import attrs

from waterfall_dsl.core.diagnostics import InputError, error, refuse
from waterfall_dsl.core.text import listing
from waterfall_dsl.frontend import read_time
from waterfall_dsl.frontend.declarations.claims import ClaimReader
from waterfall_dsl.frontend.formulas.elaborate import Elaborator
from waterfall_dsl.model.formula import AmountDue, Figure, Type
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.model.waterfalls import (
    BEFORE_DISTRIBUTION,
    BookEntry,
    Cover,
    CoverageTest,
    Event,
    Item,
    Limb,
    Limit,
    Limited,
    Pay,
    Payee,
    Sale,
    Step,
    StepRange,
    Trial,
    Waterfall,
)
from waterfall_dsl.syntax.tree import Node

_ENTRIES = ("write_down", "write_up", "debit", "credit")
_ACTIONS = ("pay", "repay", "fill", "move", "cover", "buy", *_ENTRIES)
_MODIFIERS = ("sources", "through", "keeping", "crediting", "debiting")


def _labels(lines: Sequence[Node]) -> list[str]:
    """A line without a label continues the clause above. With none above, it takes its number."""
    labels: list[str] = []
    clause = ""
    for number, line in enumerate(lines, start=1):
        clause = line.word("label", clause)
        labels.append(clause or str(number))
    return labels


class WaterfallReader:
    def __init__(self, formulas: Elaborator) -> None:
        self.formulas = formulas
        self.scope = formulas.scope
        self.claims = ClaimReader(formulas)

    def waterfall(self, node: Node) -> Waterfall:
        sources: tuple[str, ...] = ()
        with self.scope.reporting():
            sources = self.scope.resolve_all(node.one("names"), "account", "facility")
        self._report_repeated_labels(node.body)
        self._report_escaped_conditions(node.body)
        steps = []
        for label, line in zip(_labels(node.body), node.body, strict=True):
            steps.append(Step(label, None, span=line.span))
            condition = self.formulas.condition(line.find("when", "unless"))
            with self.scope.reporting():
                steps[-1] = self._step(line, Step(label, None, sources, condition, span=line.span))
        condition = self.formulas.condition(node.find("when", "unless"))
        return Waterfall(self.scope.heading(node), sources, node.word("occasion"), condition, tuple(steps))

    def _report_escaped_conditions(self, lines: Sequence[Node]) -> None:
        for (label, above), (next_label, line) in pairwise(zip(_labels(lines), lines, strict=True)):
            if label == next_label and (guard := above.find("when", "unless")) and not line.find("when", "unless"):
                hint = f"Start it with `{guard.span.words}:` too, or give it a label of its own."
                message = "it is not clear whether the condition above applies to this line"
                self.scope.diagnostics.append(error("ambiguous-order", message, line.span, hint))

    def _report_repeated_labels(self, lines: Sequence[Node]) -> None:
        seen: dict[str, Node] = {}
        for label, line in zip(_labels(lines), lines, strict=True):
            if label in seen and (written := line.find("label")):
                hint = "A second line of the same clause needs no label."
                first = [(seen[label].span, "first used here")]
                self.scope.diagnostics.append(
                    error("duplicate", f"the label ({label}) is used twice", written.span, hint, first)
                )
            seen.setdefault(label, line)

    def _step(self, line: Node, step: Step) -> Step:
        action = line.one(*_ACTIONS)
        given: dict[str, Node] = {}
        for modifier in (*action.all("sources"), *line.all(*_MODIFIERS)):
            if modifier.kind in given:
                raise refuse("duplicate", f"`{modifier.text}` is given twice", modifier.span, "Keep one.")
            given[modifier.kind] = modifier
        if action.kind in _ENTRIES:
            if extra := line.find(*_MODIFIERS, "up_to", "down_to"):
                raise refuse("conflict", f"`{action.text}` moves no cash", extra.span, f"Leave out `{extra.text}`.")
            return attrs.evolve(step, action=self._entry(action), sources=())

        def named(kind: str, of_kind: str) -> str:
            return self.scope.resolve(given[kind][0], of_kind) if kind in given else ""

        step = attrs.evolve(
            step,
            sources=self.scope.resolve_all(given["sources"][0], "account", "facility")
            if "sources" in given
            else step.sources,
            through=named("through", "account"),
            keeping=self.formulas.formula(given["keeping"][0], Type.MONEY) if "keeping" in given else None,
            crediting=named("crediting", "ledger"),
            debiting=named("debiting", "ledger"),
        )
        if not step.sources:
            raise InputError()  # the waterfall's own error has been reported
        return attrs.evolve(step, action=self._action(action, step, self.claims.limits(line)))

    def _action(self, action: Node, step: Step, limits: tuple[Limit, ...]) -> Pay | Cover:
        if action.kind in ("pay", "repay", "fill"):
            return Pay(self.claims.step_claim(action[0], action.kind, limits))
        for limit in limits:
            if limit.down_to or limit.amount.has(AmountDue):
                raise refuse(
                    "conflict", f"`{action.text}` takes only a plain `up to`", limit.amount.span, "Give an amount."
                )
        if action.kind == "cover":
            return Cover(self.step_range(action[0]), limits)
        if action.kind == "buy":
            payee = self._purchase(action)
        else:
            payee = Payee(self.scope.resolve(action[-1], "account"), Item.TRANSFER, span=action.span)
            limits = (*self._amount_moved(action, step, bool(limits)), *limits)
        return Pay(Limited(payee, limits) if limits else payee)

    def _amount_moved(self, action: Node, step: Step, has_limit: bool) -> list[Limit]:
        amount = action[0] if len(action.children) > 1 and action[0].kind != "sources" else None
        if amount is None:
            if not (step.crediting or has_limit):
                hint = "Write `move rest to`, give an amount, or add `crediting` and a ledger."
                raise refuse("missing-term", "say how much to move", action.span, hint)
            return [Limit(Figure(step.crediting, "balance", span=action.span))] if step.crediting else []
        if amount.kind != "portion":
            return [Limit(self.formulas.formula(amount, Type.MONEY))]
        if amount.text == "rest":
            return []
        if len(step.sources) > 1 or self.scope.kinds[step.sources[0]] != "account":
            raise refuse(
                "conflict", "an excess comes from one account", action.span, "Write `move excess from X to Y`."
            )
        return [Limit(Figure(step.sources[0], "excess", span=amount.span))]

    def _purchase(self, action: Node) -> Payee:
        *pool, seller = action.all("name")
        pools = list(self.scope.all("pool")) or [WHOLE_POOL]
        if not pool and len(pools) > 1:
            hint = f"Write `buy loans for {pools[0]} from {seller.text}`."
            raise refuse("missing-term", "say which pool the loans join", action.span, hint)
        price = action.find("price")
        return Payee(
            self.scope.resolve(seller, "party"),
            Item.PURCHASE,
            self.scope.resolve(pool[0], "pool") if pool else pools[0],
            self.formulas.formula(price[0], Type.RATE) if price else None,
            action.span,
        )

    def _entry(self, action: Node) -> BookEntry:
        amount = self.formulas.formula(action[1], Type.MONEY)
        if action.kind in ("debit", "credit"):
            return BookEntry(
                action.text, Payee(self.scope.resolve(action[0], "ledger"), Item.TRANSFER, span=action[0].span), amount
            )
        return BookEntry(action.text, self.claims.step_claim(action[0], "write", ()), amount)

    def step_range(self, node: Node) -> StepRange:
        first, last = self._clause(node[0]), self._clause(node[-1])
        if first.waterfall != last.waterfall or first.first > last.first:
            hint = "Name the earlier step first, and both in one waterfall."
            raise refuse("unknown-step", "these steps do not make a range", node.span, hint)
        return StepRange(first.waterfall, first.first, last.last, node.span)

    def _clause(self, reference: Node) -> StepRange:
        name = self.scope.resolve(reference[0], "waterfall")
        labels = _labels(self.scope.all("waterfall")[name].body)
        places = [index for index, label in enumerate(labels) if label == reference[1].text]
        if not places:
            hint = f"Its steps are {listing([f'({label})' for label in dict.fromkeys(labels)], most=30)}."
            raise refuse("unknown-step", f"`{name}` has no step ({reference[1].text})", reference.span, hint)
        return StepRange(name, places[0], places[-1], reference.span)

    def event(self, node: Node) -> Event:
        """An event or a call."""
        lines = node.all("limb") or node.body
        self._report_repeated_labels(lines)
        limbs = [
            self._limb(line, label if node.body else line.word("label"))
            for label, line in zip(_labels(lines), lines, strict=True)
        ]
        cured = node.find("cured")
        event = Event(
            self.scope.heading(node),
            tuple(limbs),
            needs_all=node.word("combination") == "all" and len(limbs) > 1,
            curable=node.find("curable", "cured") is not None,
            cured_when=self.formulas.formula(cured[0], Type.CONDITION) if cured else None,
        )
        with self.scope.reporting():
            if not limbs:
                raise refuse("missing-term", f"this {node.kind} has no limbs", node[0].span, "Give it a condition.")
            event = attrs.evolve(event, tested=self._test_point(node))
        if node.kind == "call":
            limbs_start = node.children.index(node.one("limb", "combination"))
            price, into = node[limbs_start - 2], node[limbs_start - 1]
            with self.scope.reporting():
                self.scope.resolve(into, "account")
            event = attrs.evolve(event, sale=Sale(self.formulas.formula(price, Type.MONEY), into.text))
        return event

    def _limb(self, line: Node, label: str) -> Limb:
        grace = line.find("grace")
        limb = Limb(label, self.formulas.formula(line[-2 if grace else -1], Type.CONDITION), span=line.span)
        with self.scope.reporting():
            limb = attrs.evolve(limb, grace=read_time.duration(grace[0]) if grace else None)
        return limb

    def _test_point(self, node: Node) -> StepRange | str:
        points = node.all("tested")
        if len(points) > 1:
            raise refuse("duplicate", "`tested` is given twice", points[1].span, "Keep one.")
        if not points:
            return BEFORE_DISTRIBUTION
        return points[0].word("test_point") or self._clause(points[0][0])

    def coverage_test(self, node: Node) -> CoverageTest:
        notes: tuple[str, ...] = ()
        with self.scope.reporting():
            notes = self.scope.resolve_all(node[-2], "note")
        numerator, minimum = (self.formulas.formula(node[-4], Type.MONEY), self.formulas.formula(node[-1], Type.RATE))
        return CoverageTest(self.scope.heading(node), numerator, node[-3].text == "over interest on", notes, minimum)

    def trial(self, node: Node) -> Trial:
        suppositions: list[tuple[str, bool]] = []
        skipped: list[StepRange] = []
        for term in node.body:
            with self.scope.reporting():
                if term.kind == "skip":
                    skipped += map(self.step_range, term.children)
                else:
                    suppositions.append((self.scope.resolve(term[0], "event"), term.kind == "suppose"))
        return Trial(self.scope.heading(node), tuple(suppositions), tuple(skipped))
