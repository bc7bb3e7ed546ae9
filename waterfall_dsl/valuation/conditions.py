"""A condition from the command line, read and tested as a line of an `expect` block is."""

import attrs

from waterfall_dsl.analysis.expectations import check_that, check_when, chosen_dates, sides_of
from waterfall_dsl.analysis.history import History
from waterfall_dsl.core.diagnostics import Diagnostic, InputError, Source, error, refuse
from waterfall_dsl.frontend.reader import read_deal
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.scenarios import ExpectThat, ExpectWhen
from waterfall_dsl.syntax.parser import parse

_OPTION = "--such-that"
_EXAMPLE = 'Write one condition in quotation marks, as in --such-that "A.balance = 0".'


@attrs.frozen
class Condition:
    """`deal` has the condition among its expectations, so that a run keeps whatever it looks back on."""

    deal: Deal
    line: ExpectThat | ExpectWhen
    every_date: bool

    @property
    def probes(self) -> list[Formula]:
        if isinstance(self.line, ExpectWhen):
            return []
        return list(dict.fromkeys(sides_of(self.line)))

    def test(self, history: History) -> tuple[bool, str]:
        """Whether it holds, and the figures that were found."""
        if isinstance(self.line, ExpectWhen):
            return check_when(self.line, history)
        if not self.every_date:
            return self._test_line(self.line, history)
        for tick, _ in history.probes:
            holds, found = self._test_line(attrs.evolve(self.line, dates=(tick.cash_date,)), history)
            if not holds:
                return False, f"on {tick.cash_date}, {found}"
        return True, ""

    def _test_line(self, line: ExpectThat, history: History) -> tuple[bool, str]:
        chosen = chosen_dates(line.dates, history)
        holds, found = check_that(line, history, self.probes)
        # To `wf test` a missing date or value is a failure. Here it would pass for the boundary that is sought.
        if not chosen:
            raise refuse("impossible-date", found, _OPTION, "Name a payment date that every run reaches.")
        for tick, values in chosen:
            if None in values:
                hint = "It may divide by zero. Guard it with `if`, or multiply in place of dividing."
                raise refuse("no-value", f"the condition has no value on {tick.cash_date}", _OPTION, hint)
        return holds, found


def read_condition(deal: Deal, scenario: str, text: str, every_date: bool) -> Condition:
    block = f"\nexpect in {scenario} {{\n{text}\n}}\n"
    file, faults = parse(Source(_OPTION, block))
    if faults or len(file.declarations) != 1 or len(file.declarations[0].body) != 1:
        raise refuse("syntax", f"`{text}` is not a condition", _OPTION, _EXAMPLE)
    reading = read_deal(Source(deal.source.name, deal.source.text + block), deal.folder)
    if reading.deal is None:
        raise InputError(*(_at_option(found) for found in reading.diagnostics if found.severity == "error"))
    line = reading.deal.expectations[-1].items[0]
    if every_date and (isinstance(line, ExpectWhen) or line.dates):
        raise refuse("conflict", "this condition already says when it is tested", "--every-date", "Leave it out.")
    return Condition(reading.deal, line, every_date)


def _at_option(found: Diagnostic) -> Diagnostic:
    """Its place is a line that the user's file does not have."""
    return error(found.code, found.message, _OPTION, found.hint)
