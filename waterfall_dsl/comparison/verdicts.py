"""Gives each change a verdict: proved harmless, moves cash, or undecided.

A change is judged by undoing it in the right-hand deal. If somebody is then paid differently in a run, it moves cash.
If the two are proved to pay the same, it is harmless. Some changes are harmless only together, as when a condition goes
from a waterfall to its steps. So all are tried at once, then those of each declaration, and then each by itself.
"""

from collections.abc import Iterator
from functools import cached_property

import attrs

from waterfall_dsl.analysis.request import Request
from waterfall_dsl.comparison.changes import Change, Verdict
from waterfall_dsl.comparison.compare import Comparison
from waterfall_dsl.comparison.effects import effect_of
from waterfall_dsl.comparison.side_by_side import CashRun, SideBySide
from waterfall_dsl.comparison.transplant import differ_in_size
from waterfall_dsl.comparison.undoing import Group, Undoing, Undone
from waterfall_dsl.core.diagnostics import InputError
from waterfall_dsl.frontend.declarations.scenarios import BASE
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.phrasing.titles import reader_names
from waterfall_dsl.proof.equivalence import prove_the_same

# How many groups of changes are tried, in a deal of up to so many steps. A larger deal has fewer in proportion.
QUICK = 12
THOROUGH = 40
_USUAL_STEPS = 50
# That one of these moves no cash is no reason to pass over a change to it, unless something that runs reads it.
_MUST_BE_READ = ("test", "trial", "input", "index", "cap")
_NEVER_HARMLESS_ALONE = ("note", "ledger", "account", "call", "index")


class Judge:
    """`alone` has each smallest group of changes that could be undone and is not harmless, with that deal."""

    def __init__(self, left: Deal, right: Deal, comparison: Comparison, lang: str, attempts: int) -> None:
        self.left, self.right, self.comparison = left, right, comparison
        self.say = Language(lang)
        self.attempts = max(attempts * _USUAL_STEPS // max(len(list(right.steps())), _USUAL_STEPS), 1)
        self.harmless: Group = frozenset()
        self.taken_as_given: frozenset[str] = frozenset()
        self.alone: dict[Group, Deal] = {}
        self.moving: dict[Group, CashRun] = {}

    @cached_property
    def undoing(self) -> Undoing:
        return Undoing(self.left, self.right, self.comparison, self.say.code)

    def judge(self) -> None:
        """Two deals of different sizes are not drafts of one, and no change to one can be judged by itself."""
        if self.comparison.changes and not self._are_two_deals():
            self._judge(self.undoing.everything)
            self._run_again_without_the_harmless()

    def _run_again_without_the_harmless(self) -> None:
        """A change that was passed later may have hidden what an earlier one does."""
        for group in [group for group in self.alone if group not in self.moving] if self.harmless else []:
            if undone := self.undoing.undone(group | self.harmless):
                self._keep(group, undone, self._usual_run(undone, group))

    def _are_two_deals(self) -> bool:
        return self.left.terms.closing != self.right.terms.closing and differ_in_size(self.left, self.right)

    def _judge(self, group: Group) -> None:
        if self.attempts <= 0 or not group:
            return
        self.attempts -= 1
        # Two changes may each be harmless only while the other is made, so those already passed are undone too.
        undone = self.undoing.undone(group | self.harmless)
        gone = undone.changes - self.harmless if undone else group
        run = self._usual_run(undone, gone) if undone else None
        moves_cash = run is not None and run.first_difference is not None
        if undone and not moves_cash and all(map(self._may_be_harmless, gone)) and self._is_proved(undone):
            self.harmless |= gone
            return
        parts = self.undoing.parts_of(group)
        for part in parts:
            self._judge(part - self.harmless - self._settled)
        if undone and not parts:
            self._keep(gone, undone, run)
        elif parts and self.attempts > 0 and group - self.harmless - self._settled:
            self._keep_together(group)

    def _keep(self, group: Group, undone: Undone, run: CashRun | None) -> None:
        self.alone = {other: deal for other, deal in self.alone.items() if not other & group}
        self.moving = {other: its_run for other, its_run in self.moving.items() if not other & group}
        self.alone[group] = undone.deal
        if run and run.first_difference:
            self.moving[group] = run

    def _keep_together(self, group: Group) -> None:
        """Some cannot be undone by themselves, as when one account now receives what another did."""
        rest = (group - self.harmless).difference(*self.moving)
        self.attempts -= 1
        if undone := self.undoing.undone(rest | self.harmless):
            gone = undone.changes - self.harmless
            self._keep(gone, undone, self._usual_run(undone, gone))

    @property
    def _settled(self) -> Group:
        return frozenset().union(*self.alone)

    def _may_be_harmless(self, number: int) -> bool:
        undoing = self.undoing
        for key in undoing.declarations_of(number):
            kind, is_lone = undoing.kind_of(key), undoing.is_lone(key)
            if is_lone and kind in _NEVER_HARMLESS_ALONE:
                return False
            if (kind in _MUST_BE_READ or (is_lone and kind != "waterfall")) and not undoing.is_mentioned(key):
                return False
        return self.comparison.changes[number].is_only_about_cash

    def _is_proved(self, undone: Undone) -> bool:
        try:
            proof = prove_the_same(undone.deal, self.right)
        except InputError:
            return False  # a plan that is too large, or needs a file that is not there
        if proof:
            self.taken_as_given |= proof.taken_as_given
        return proof is not None

    def _usual_run(self, undone: Undone, gone: Group) -> CashRun | None:
        """A change to the pool or a scenario shows only if each deal runs on its own."""
        on_their_own = any(self.comparison.changes[number].area == "pool" for number in gone)
        scenarios = [name for name in (BASE, *self.right.scenarios) if name in self.right.scenarios]
        try:
            return SideBySide(undone.deal, self.right, (), Request(), {}).run(scenarios[0], on_their_own)
        except InputError:
            return None

    def verdicts(self) -> Comparison:
        harmless = [self._with_verdict(number) for number in sorted(self.harmless)]
        others = [self._with_verdict(number) for number in self.numbers_left]
        remarks = (*self._remarks(harmless), *self.comparison.remarks)
        return attrs.evolve(self.comparison, changes=tuple(others), remarks=remarks, harmless=tuple(harmless))

    @property
    def numbers_left(self) -> list[int]:
        return [number for number in range(len(self.comparison.changes)) if number not in self.harmless]

    def _with_verdict(self, number: int) -> Change:
        change = self.comparison.changes[number]
        if number in self.harmless:
            return attrs.evolve(change, verdict=Verdict.HARMLESS)
        for group, run in self.moving.items():
            if number in group:
                effect, amount = effect_of(run, self.say, together=len(group))
                return attrs.evolve(change, verdict=Verdict.MOVES_CASH, effect=effect, amount_moved=amount)
        return change

    def _remarks(self, harmless: list[Change]) -> Iterator[str]:
        say, provisos = self.say, []
        if len(self.comparison.changes) > 1:
            provisos.append(say("given the other changes", "以其他变更同时作出为前提"))
        if self.taken_as_given:
            name_of = reader_names(self.right, say)
            names = say.clauses([name_of((self.right.kinds[name], name)) for name in sorted(self.taken_as_given)])
            provisos.append(say(f"for the given value of {names}", f"以{names}的给定值为前提"))
        for change in harmless:
            remark = say(f"Proved harmless: {change.summary}", f"已证明不影响任何支付：{change.summary}")
            yield say.spaced(remark, say.brackets(say.semicolons(provisos))) if provisos else remark
