"""Source text to deal: parse it, read each declaration, then run the checks.

One pass finds as many errors as it can. The parser drops a line that it cannot read, and a reader that meets an error
puts in a stand-in, so the checks always have a deal to look at. The price is that one slip can look like several: a
dropped `coupon` line is also a note without a coupon. Much of this module keeps such echoes from the user.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from pathlib import Path

import attrs

from waterfall_dsl.core.diagnostics import Diagnostic, InputError, Source, error, has_errors, refuse
from waterfall_dsl.core.limits import MAX_DECLARATIONS, MAX_LOAN_LINES, MAX_STEPS, MAX_WATERFALLS
from waterfall_dsl.core.text import Suggestion, suggestion
from waterfall_dsl.frontend.checks import run_checks
from waterfall_dsl.frontend.declarations.deal import VERSION, read_declarations
from waterfall_dsl.frontend.declarations.scenarios import read_named_speed
from waterfall_dsl.frontend.formulas.elaborate import Elaborator
from waterfall_dsl.frontend.scope import Scope
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.scenarios import NamedSpeed
from waterfall_dsl.syntax.parser import parse
from waterfall_dsl.syntax.tree import SourceFile

# After a line is dropped for its syntax, these may be no more than its absence.
_ABSENCES = ("missing-term", "unknown-step")


@attrs.frozen
class Reading:
    """`deal` is None when there are errors."""

    deal: Deal | None
    diagnostics: tuple[Diagnostic, ...]

    def require(self) -> Deal:
        if self.deal is None:
            raise InputError(*_errors(self.diagnostics))
        return self.deal


def read_deal(source: Source, folder: Path | None = None) -> Reading:
    file, syntax_errors = parse(source)
    first = file.declarations[0] if file.declarations else None
    if first and first.kind == "version" and first[0].text != VERSION:
        hint = f"This release reads `wf {VERSION}`. A later format needs a later release."
        return Reading(None, (error("version", f"`wf {first[0].text}` is not a known format", first.span, hint),))

    too_large = [fault for fault in syntax_errors if fault.code == "limit"]
    too_large += _counts_past_limits(file)
    if too_large:
        # Nothing more is read, since reading could take long.
        return Reading(None, tuple(too_large))

    scope = Scope(file.declarations)
    deal = read_declarations(file, scope, folder)
    found = [*syntax_errors, *scope.diagnostics]
    found += run_checks(deal, _doubtful_words(file, _errors(found)))
    if syntax_errors:
        found = [diagnostic for diagnostic in found if not _may_echo_syntax_error(diagnostic, file, syntax_errors)]
    diagnostics = _once_each_in_order(found)
    if has_errors(diagnostics):
        return Reading(None, diagnostics)
    return Reading(attrs.evolve(deal, warnings=diagnostics), diagnostics)


def _errors(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    return [diagnostic for diagnostic in diagnostics if diagnostic.severity == "error"]


def _once_each_in_order(diagnostics: list[Diagnostic]) -> tuple[Diagnostic, ...]:
    """One fault can be met from two directions, such as a group and a step that uses it. The first report is kept."""
    by_place = {}
    for found in reversed(diagnostics):
        # Several things can be missing from one place.
        missing = found.message if found.code in _ABSENCES else ""
        by_place[found.line, found.column, found.code, missing] = found
    return tuple(sorted(by_place.values(), key=lambda found: (found.line, found.column, found.message)))


def _counts_past_limits(file: SourceFile) -> Iterator[Diagnostic]:
    waterfalls = [node for node in file.declarations if node.kind == "waterfall"]
    loans = [line for node in file.declarations for line in node.walk() if line.kind in ("loans", "leases")]
    for what, nodes, most, hint in (
        ("declarations", file.declarations, MAX_DECLARATIONS, "One file holds one deal."),
        ("waterfalls", waterfalls, MAX_WATERFALLS, "Give steps conditions in place of more waterfalls."),
        ("steps", [step for node in waterfalls for step in node.body], MAX_STEPS, "Pay several payees in one step."),
        ("`loans` lines", loans, MAX_LOAN_LINES, "List the loans in a tape."),
    ):
        if len(nodes) > most:
            yield error("limit", f"the deal has over {most:,} {what}", nodes[most].span, hint)


def _may_echo_syntax_error(found: Diagnostic, file: SourceFile, syntax_errors: list[Diagnostic]) -> bool:
    """A step may be named from anywhere in the file, but a term can be missing only from its own declaration."""
    if found.code not in _ABSENCES:
        return False
    if found.code == "unknown-step":
        return True
    starts = [node.span.line for node in file.declarations]
    own_start = max((start for start in starts if start <= found.line), default=0)
    next_start = min((start for start in starts if start > found.line), default=len(file.source.line_starts))
    return any(own_start <= fault.line < next_start for fault in syntax_errors)


def _doubtful_words(file: SourceFile, errors: list[Diagnostic]) -> set[str]:
    """Words on lines with errors. Checks keep quiet about these, since the fix may well cure them."""
    lines = {fault.line for fault in errors if fault.line}
    for node, following in zip_longest(file.declarations, file.declarations[1:]):
        if node.kind == "broken":
            end = following.span.line if following else len(file.source.line_starts)
            lines.update(range(node.span.line, end))
    texts = [file.source.line_text(line) for line in lines]
    # A misspelt name puts the one that was meant in doubt too.
    texts += [fault.hint.word for fault in errors if isinstance(fault.hint, Suggestion)]
    return {word for text in texts for word in re.findall(r"\w+", text)}


def read_value(deal: Deal, name: str, text: str) -> Formula:
    """A value for an input or an index, written as it would be in the deal."""
    if name not in deal.values:
        hint = suggestion(name, deal.values, "Declare it in the deal with `input`.")
        raise refuse("unknown-name", f"`{name}` is not an input or an index of this deal", "--set", hint)
    file, found = parse(Source("--set", f"input {name} = {text}"))
    if not found and len(file.declarations) > 1:
        found = [error("syntax", "give one value", file.declarations[1].span, "Use --set once for each input.")]
    if not found:
        formulas = Elaborator(Scope(parse(deal.source)[0].declarations), deal.folder)
        formulas.currency = deal.terms.currency
        formula = formulas.fixed(file.declarations[0][-1], deal.values[name].formula.type)
        found = formulas.scope.diagnostics
        if not found:
            return formula
    # The text that was parsed is not the text that was typed, so a place in it would mislead.
    raise InputError(*(error(fault.code, fault.message, f"--set {name}", fault.hint) for fault in found))


def read_typed_speed(deal: Deal, text: str, of: str, option: str) -> NamedSpeed:
    """A speed of prepayment or of default, written as it would be in a scenario."""
    file, found = parse(Source(option, f"scenario typed {{ speeds {text} }}"))
    lines = [line for declaration in file.declarations for line in declaration.body]
    if found or len(lines) != 1 or len(lines[0].children) != 1:
        example = "1.3% ABS" if of == "prepay" else "1% CDR"
        raise refuse("syntax", f"`{text}` is not one speed", option, f'Give a rate and its unit, as in "{example}".')
    formulas = Elaborator(Scope(parse(deal.source)[0].declarations), deal.folder)
    formulas.currency = deal.terms.currency
    with formulas.scope.reporting():
        speed = read_named_speed(lines[0][0], of, formulas)
    if faults := _errors(formulas.scope.diagnostics):
        raise InputError(*(error(fault.code, fault.message, option, fault.hint) for fault in faults))
    return speed
