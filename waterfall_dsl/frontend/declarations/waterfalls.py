"""Reads waterfalls, and the events, calls, tests and trials that refer to their steps."""

from collections.abc import Sequence
from itertools import pairwise

import attrs

from waterfall_dsl.core.diagnostics import InputError, refuse
from waterfall_dsl.frontend import read_time
from waterfall_dsl.frontend.clauses import clause_of, labelled
from waterfall_dsl.frontend.declarations.claims import LIMITS, ClaimReader
from waterfall_dsl.frontend.formulas.elaborate import Elaborator
from waterfall_dsl.frontend.known_rules import GUARDS, HEADING, require_known, unknown_rule
from waterfall_dsl.model.formula import AmountDue, Figure, Type
from waterfall_dsl.model.waterfalls import (
    BookEntry,
    BookVerb,
    Cover,
    CoverageTest,
    Event,
    EventTiming,
    Item,
    Limb,
    Limit,
    Limited,
    Occasion,
    Pay,
    Payee,
    Sale,
    Step,
    StepRange,
    Trial,
    Waterfall,
)
from waterfall_dsl.syntax.tree import Node

_ENTRIES = ("write_down", "write_up", "debit", "credit", "add_loans")
_ACTIONS = ("pay", "repay", "fill", "move", "cover", "buy", *_ENTRIES)
_MODIFIERS = ("sources", "through", "keeping", "crediting", "debiting")


class WaterfallReader:
    def __init__(self, formulas: Elaborator) -> None:
        self.formulas = formulas
        self.scope = formulas.scope
        self.claims = ClaimReader(formulas)

    def waterfall(self, node: Node) -> Waterfall:
        require_known(node.children, *HEADING, "names", "occasion", *GUARDS, "lines")
        require_known(node.body, "step")
        sources: tuple[str, ...] = ()
        with self.scope.reporting():
            sources = self.scope.resolve_all(node.one("names"), "account", "facility")
        self._report_repeated_labels(node.body)
        self._report_escaped_conditions(node.body)
        steps = tuple(self._step(label, line, sources) for label, line in labelled(node.body))
        condition = self.formulas.condition(node.find(*GUARDS))
        return Waterfall(self.scope.heading(node), sources, Occasion(node.word("occasion")), condition, steps)

    def _report_escaped_conditions(self, lines: Sequence[Node]) -> None:
        for (label, above), (next_label, line) in pairwise(labelled(lines)):
            guard = above.find(*GUARDS)
            if guard and label == next_label and not line.find(*GUARDS):
                hint = f"Start it with `{guard.span.words}:` too, or give it a label of its own."
                message = "it is not clear whether the condition above applies to this line"
                self.scope.report("ambiguous-order", message, line.span, hint)

    def _report_repeated_labels(self, lines: Sequence[Node]) -> None:
        seen: dict[str, Node] = {}
        for label, line in labelled(lines):
            if label in seen and (written := line.find("label")):
                hint = "A second line of the same clause needs no label."
                first = [(seen[label].span, "first used here")]
                self.scope.report("duplicate", f"the label ({label}) is used twice", written.span, hint, first)
            seen.setdefault(label, line)

    def _step(self, label: str, line: Node, sources: tuple[str, ...]) -> Step:
        """One that has an error keeps its place, with no action, so that ranges of steps still hold."""
        require_known(line.children, "label", *GUARDS, *_ACTIONS, *_MODIFIERS, *LIMITS)
        condition = self.formulas.condition(line.find(*GUARDS))
        with self.scope.reporting():
            return self._with_action(Step(label, None, sources, condition, span=line.span), line)
        return Step(label, None, span=line.span)

    def _with_action(self, step: Step, line: Node) -> Step:
        action = line.one(*_ACTIONS)
        modifiers: dict[str, Node] = {}
        for modifier in (*action.all("sources"), *line.all(*_MODIFIERS)):
            if modifier.kind in modifiers:
                raise refuse("duplicate", f"`{modifier.text}` is given twice", modifier.span, "Keep one.")
            modifiers[modifier.kind] = modifier
        if action.kind in _ENTRIES:
            if extra := line.find(*_MODIFIERS, *LIMITS):
                raise refuse("conflict", f"`{action.text}` moves no cash", extra.span, f"Leave out `{extra.text}`.")
            return attrs.evolve(step, action=self._book_entry(action), sources=())
        step = self._with_modifiers(step, modifiers)
        if not step.sources:
            raise InputError()  # the waterfall's own error has been reported
        return attrs.evolve(step, action=self._cash_action(action, step, self.claims.limits(line)))

    def _with_modifiers(self, step: Step, modifiers: dict[str, Node]) -> Step:
        if sources := modifiers.get("sources"):
            step = attrs.evolve(step, sources=self.scope.resolve_all(sources[0], "account", "facility"))
        if through := modifiers.get("through"):
            step = attrs.evolve(step, through=self.scope.resolve(through[0], "account"))
        if keeping := modifiers.get("keeping"):
            step = attrs.evolve(step, keeping=self.formulas.formula(keeping[0], Type.MONEY))
        if crediting := modifiers.get("crediting"):
            step = attrs.evolve(step, crediting=self.scope.resolve(crediting[0], "ledger"))
        if debiting := modifiers.get("debiting"):
            step = attrs.evolve(step, debiting=self.scope.resolve(debiting[0], "ledger"))
        return step

    def _cash_action(self, action: Node, step: Step, limits: tuple[Limit, ...]) -> Pay | Cover:
        if action.kind in ("pay", "repay", "fill"):
            return Pay(self.claims.step_claim(action[0], action.kind, limits))
        for limit in limits:
            if limit.down_to or limit.amount.has(AmountDue):
                message = f"`{action.text}` takes only a plain `up to`"
                raise refuse("conflict", message, limit.amount.span, "Give an amount.")
        match action.kind:
            case "cover":
                return Cover(self.step_range(action[0]), limits)
            case "buy":
                payee = self._purchase(action)
            case "move":
                payee = Payee(self.scope.resolve(action[-1], "account"), Item.TRANSFER, span=action.span)
                limits = (*self._amount_moved(action, step, has_limit=bool(limits)), *limits)
            case _:
                raise unknown_rule(action)
        return Pay(Limited(payee, limits) if limits else payee)

    def _amount_moved(self, action: Node, step: Step, has_limit: bool) -> list[Limit]:
        """A move is a transfer of the rest, which its amount limits."""
        amount = action[0] if len(action.children) > 1 and action[0].kind != "sources" else None
        if amount is None:
            if step.crediting:
                return [Limit(Figure(step.crediting, "balance", span=action.span))]
            if has_limit:
                return []
            hint = "Write `move rest to`, give an amount, or add `crediting` and a ledger."
            raise refuse("missing-term", "say how much to move", action.span, hint)
        if amount.kind != "portion":
            return [Limit(self.formulas.formula(amount, Type.MONEY))]
        if amount.text == "rest":
            return []
        if amount.text != "excess":
            raise unknown_rule(amount)
        if len(step.sources) > 1 or self.scope.kinds[step.sources[0]] != "account":
            hint = "Write `move excess from X to Y`."
            raise refuse("conflict", "an excess comes from one account", action.span, hint)
        return [Limit(Figure(step.sources[0], "excess", span=amount.span))]

    def _purchase(self, action: Node) -> Payee:
        require_known(action.children, "name", "price")
        *pool, seller = action.all("name")
        pools = self.scope.pool_names()
        if not pool and len(pools) > 1:
            hint = f"Write `{action.text} for {pools[0]} from {seller.text}`."
            raise refuse("missing-term", "say which pool the loans join", action.span, hint)
        price = action.find("price")
        return Payee(
            self.scope.resolve(seller, "party"),
            Item.PURCHASE,
            self.scope.resolve(pool[0], "pool") if pool else pools[0],
            self.formulas.formula(price[0], Type.RATE) if price else None,
            action.span,
        )

    def _book_entry(self, action: Node) -> BookEntry:
        verb = BookVerb(action.text)
        target = action[0]
        amount = self.formulas.formula(action[-1], Type.MONEY)
        if verb is BookVerb.ADD_LOANS:
            return BookEntry(verb, self._purchase(attrs.evolve(action, children=action.children[:-1])), amount)
        if verb in (BookVerb.DEBIT, BookVerb.CREDIT):
            ledger = Payee(self.scope.resolve(target, "ledger"), Item.TRANSFER, span=target.span)
            return BookEntry(verb, ledger, amount)
        return BookEntry(verb, self.claims.step_claim(target, "write", ()), amount)

    def step_range(self, node: Node) -> StepRange:
        first, last = clause_of(node[0], self.scope), clause_of(node[-1], self.scope)
        if first.waterfall != last.waterfall or first.first > last.first:
            hint = "Name the earlier step first, and both in one waterfall."
            raise refuse("unknown-step", "these steps do not make a range", node.span, hint)
        return StepRange(first.waterfall, first.first, last.last, node.span)

    def event(self, node: Node) -> Event:
        """An event or a call."""
        limbs_start = node.children.index(node.one("limb", "combination"))
        if node.kind == "event":
            require_known(node.children[:limbs_start], *HEADING, "curable", "tested")
        require_known(node.children[limbs_start:], "limb", "combination", "lines", "cured")
        limbs = self._limbs(node)
        cured = node.find("cured")
        event = Event(
            self.scope.heading(node),
            limbs,
            needs_all=node.word("combination") == "all" and len(limbs) > 1,
            curable=node.find("curable", "cured") is not None,
            cured_when=self.formulas.formula(cured[0], Type.CONDITION) if cured else None,
        )
        with self.scope.reporting():
            if not limbs:
                raise refuse("missing-term", f"this {node.kind} has no limbs", node[0].span, "Give it a condition.")
            event = attrs.evolve(event, tested=self._test_point(node))
        if node.kind == "call":
            *heading, price, into = node.children[:limbs_start]
            require_known(heading, *HEADING)
            with self.scope.reporting():
                self.scope.resolve(into, "account")
            event = attrs.evolve(event, sale=Sale(self.formulas.formula(price, Type.MONEY), into.text))
        return event

    def _limbs(self, event: Node) -> tuple[Limb, ...]:
        if only := event.find("limb"):
            return (self._limb(only, only.word("label")),)
        require_known(event.body, "limb")
        self._report_repeated_labels(event.body)
        return tuple(self._limb(line, label) for label, line in labelled(event.body))

    def _limb(self, line: Node, label: str) -> Limb:
        *labels, written = [child for child in line.children if child.kind != "grace"]
        require_known(labels, "label")
        limb = Limb(label, self.formulas.formula(written, Type.CONDITION), span=line.span)
        if grace := line.find("grace"):
            with self.scope.reporting():
                limb = attrs.evolve(limb, grace=read_time.duration(grace[0]))
        return limb

    def _test_point(self, node: Node) -> StepRange | EventTiming:
        points = node.all("tested")
        if len(points) > 1:
            raise refuse("duplicate", "`tested` is given twice", points[1].span, "Keep one.")
        if not points:
            return EventTiming.BEFORE_DISTRIBUTION
        (point,) = points[0].children
        return EventTiming(point.text) if point.kind == "test_point" else clause_of(point, self.scope)

    def coverage_test(self, node: Node) -> CoverageTest:
        *heading, numerator, coverage, names, minimum = node.children
        require_known(heading, *HEADING)
        notes: tuple[str, ...] = ()
        with self.scope.reporting():
            notes = self.scope.resolve_all(names, "note")
        return CoverageTest(
            heading=self.scope.heading(node),
            numerator=self.formulas.formula(numerator, Type.MONEY),
            over_interest=coverage.text == "over interest on",
            notes=notes,
            minimum=self.formulas.formula(minimum, Type.RATE),
        )

    def trial(self, node: Node) -> Trial:
        suppositions: list[tuple[str, bool]] = []
        skipped: list[StepRange] = []
        for term in node.body:
            with self.scope.reporting():
                match term.kind:
                    case "skip":
                        skipped += map(self.step_range, term.children)
                    case "suppose" | "suppose_not":
                        suppositions.append((self.scope.resolve(term[0], "event"), term.kind == "suppose"))
                    case _:
                        raise unknown_rule(term)
        return Trial(self.scope.heading(node), tuple(suppositions), tuple(skipped))
