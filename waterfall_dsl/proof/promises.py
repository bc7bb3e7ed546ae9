"""Proves that a condition holds after every payment date, whatever the collections.

It is shown for one payment date from any state. Most promises need no more, since they are about what a waterfall does
with whatever it finds. Others need something that earlier dates have made true, such as that no note has grown. So a
few such facts are guessed, the promises themselves among them. Those that the start makes true and every program keeps
true may then be assumed.
"""

from collections.abc import Callable, Iterator, Sequence

from waterfall_dsl.engine.evaluate.samples import Samples
from waterfall_dsl.engine.evaluate.symbolic import SymbolicRun
from waterfall_dsl.engine.evaluate.terms import Terms, Value
from waterfall_dsl.engine.expressions import Expr, Slot, compare
from waterfall_dsl.engine.plan import PAYMENT, START, Record, SiteKind, Statement, When
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.scenarios import Scenario
from waterfall_dsl.proof.open_plan import OpenPlan, Unknown
from waterfall_dsl.proof.windows import SAMPLES, Effort, Windows

_WIDTHS = (10, 30, 60, 100, 150, 220, 320, 500, 1500)


class PromiseProver:
    def __init__(self, deal: Deal, conditions: Sequence[Formula], supposed: Scenario) -> None:
        self.plan = OpenPlan(deal, {name: name for name in deal.values}, conditions, supposed)
        self._facts: list[Expr] | None = None

    def proves(self, place: int) -> bool:
        """Of the condition at that place. False only says that no proof was found."""
        if self._is_kept(place, facts=[]):
            return True
        if self._facts is None:
            self._facts = self._lasting(self._guesses())
        return bool(self._facts) and self._is_kept(place, self._facts)

    def _is_kept(self, place: int, facts: Sequence[Expr]) -> bool:
        run, windows = self._run(PAYMENT, facts)
        terms = run.terms
        for probed in run.probed:
            holds = terms.all_of([probed.values[place], terms.negate(probed.fails[place])])
            if not windows.holds(terms.any_of([terms.negate(probed.reached), holds])):
                return False
        return bool(run.probed)

    def _guesses(self) -> list[Expr]:
        plan, deal = self.plan, self.plan.deal
        balances = [plan.plan.keyed_slots[name, "balance"] for name in deal.notes]
        guesses = [compare(balance, "<=", plan.initial(balance)) for balance in balances]
        return [*guesses, *self._probes(plan.plan.programs[PAYMENT])]

    def _probes(self, statements: Sequence[Statement]) -> Iterator[Expr]:
        for statement in statements:
            if isinstance(statement, When):
                yield from self._probes(statement.body)
            elif isinstance(statement, Record) and self.plan.plan.sites[statement.site].kind is SiteKind.PROBES:
                yield from statement.values

    def _lasting(self, guesses: list[Expr]) -> list[Expr]:
        """A guess may have rested on another that is then dropped, so those left are tried again."""
        while True:
            kept = guesses
            for program in self.plan.programs:
                run, windows = self._run(program, [] if program == START else guesses)
                kept = [guess for guess in kept if windows.holds(run.terms.any_of([run.stopped, run.value(guess)]))]
            if kept == guesses:
                return kept
            guesses = kept

    def _run(self, program: str, facts: Sequence[Expr]) -> tuple[SymbolicRun, Windows]:
        plan, terms = self.plan, Terms()
        effort = Effort(steps=20_000_000, to_waste=30_000_000, widths=_WIDTHS, widest=1500)
        windows = Windows(terms, Samples(SAMPLES, plan.draw), effort)
        run = SymbolicRun(terms, plan.plan, self._first_values(terms, program), lambda cell: plan.cell(terms, cell))
        windows.assumed = [run.value(fact) for fact in facts]
        windows.amounts = [run.amounts]
        run.run(program)
        return run, windows

    def _first_values(self, terms: Terms, program: str) -> Callable[[Slot], Value]:
        def first_value(slot: Slot) -> Value:
            known = self.plan.known_as_it_starts(terms, program, slot)
            return terms.unknown(Unknown(slot, slot.type.unit), self.plan.bounds(slot)) if known is None else known

        return first_value
