"""Source text to deal: parse it, read each declaration, then run the checks."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import attrs

from waterfall_dsl.core.diagnostics import Diagnostic, InputError, Source, Span, error, has_errors, refuse
from waterfall_dsl.core.indexes import BUILT_IN_INDEXES
from waterfall_dsl.core.limits import MAX_DECLARATIONS, MAX_LOAN_LINES, MAX_STEPS, MAX_WATERFALLS
from waterfall_dsl.core.text import suggestion, width
from waterfall_dsl.frontend.checks import run_checks
from waterfall_dsl.frontend.declarations.eligibility import read_eligibility
from waterfall_dsl.frontend.declarations.parties import PartyReader
from waterfall_dsl.frontend.declarations.pools import PoolReader
from waterfall_dsl.frontend.declarations.positions import PositionReader
from waterfall_dsl.frontend.declarations.scenarios import ScenarioReader
from waterfall_dsl.frontend.declarations.stress import read_stress
from waterfall_dsl.frontend.declarations.terms import read_terms
from waterfall_dsl.frontend.declarations.waterfalls import WaterfallReader
from waterfall_dsl.frontend.formulas.elaborate import Elaborator
from waterfall_dsl.frontend.scope import Scope
from waterfall_dsl.model.deal import Acceptance, Assumption, Deal, Value
from waterfall_dsl.model.formula import Formula, Type, Unknown
from waterfall_dsl.model.parties import Heading, Party
from waterfall_dsl.model.scenarios import WHOLE_POOL, Pool
from waterfall_dsl.syntax.parser import parse
from waterfall_dsl.syntax.tree import Node, SourceFile

T = TypeVar("T")

VERSION = "1"
# After a line is dropped for its syntax, these may be no more than its absence.
_ABSENCES = ("missing-term", "unknown-step")


@attrs.frozen
class Reading:
    """`deal` is None when there are errors."""

    deal: Deal | None
    diagnostics: tuple[Diagnostic, ...]

    def require(self) -> Deal:
        if self.deal is None:
            raise InputError(*(found for found in self.diagnostics if found.severity == "error"))
        return self.deal


def read_deal(source: Source, folder: Path | None = None) -> Reading:
    file, syntax_errors = parse(source)
    first = file.declarations[0] if file.declarations else None
    if first and first.kind == "version" and first[0].text != VERSION:
        hint = f"This release reads `wf {VERSION}`. A later format needs a later release."
        return Reading(None, (error("version", f"`wf {first[0].text}` is not a known format", first.span, hint),))
    # Nothing more is read, since reading could take long.
    if too_large := [*(one for one in syntax_errors if one.code == "limit"), *_counts_past_limits(file)]:
        return Reading(None, tuple(too_large))
    scope = Scope(file.declarations)
    deal = _read_declarations(file, scope, folder)
    found = [*syntax_errors, *scope.diagnostics]
    errors = [one for one in found if one.severity == "error"]
    found += run_checks(deal, _doubtful_words(file, errors))
    if syntax_errors:
        found = [one for one in found if one.code not in _ABSENCES or not _near_syntax_error(one, file, syntax_errors)]
    # One fault can be met from two directions, such as a group and a step that uses it.
    by_place = {(one.line, one.column, one.code, one.code in _ABSENCES and one.message): one for one in reversed(found)}
    ordered = tuple(sorted(by_place.values(), key=lambda one: (one.line, one.column, one.message)))
    return Reading(None if has_errors(ordered) else attrs.evolve(deal, warnings=ordered), ordered)


def _counts_past_limits(file: SourceFile) -> Iterator[Diagnostic]:
    waterfalls = [node for node in file.declarations if node.kind == "waterfall"]
    loans = [line for node in file.declarations for line in node.walk() if line.kind == "loans"]
    for what, nodes, most, hint in (
        ("declarations", file.declarations, MAX_DECLARATIONS, "One file holds one deal."),
        ("waterfalls", waterfalls, MAX_WATERFALLS, "Give steps conditions in place of more waterfalls."),
        ("steps", [step for node in waterfalls for step in node.body], MAX_STEPS, "Pay several payees in one step."),
        ("`loans` lines", loans, MAX_LOAN_LINES, "List the loans in a tape."),
    ):
        if len(nodes) > most:
            yield error("limit", f"the deal has over {most:,} {what}", nodes[most].span, hint)


def _near_syntax_error(found: Diagnostic, file: SourceFile, syntax_errors: list[Diagnostic]) -> bool:
    if found.code == "unknown-step":
        return True
    starts = [node.span.line for node in file.declarations]
    holder = max((start for start in starts if start <= found.line), default=0)
    following = min((start for start in starts if start > found.line), default=len(file.source.line_starts))
    return any(holder <= one.line < following for one in syntax_errors)


def _doubtful_words(file: SourceFile, found: list[Diagnostic]) -> set[str]:
    """Words on lines with errors. Checks keep quiet about these, since the fix may well cure them."""
    lines = {one.line for one in found if one.line}
    for node, following in zip(file.declarations, [*file.declarations[1:], None], strict=False):
        if node.kind == "broken":
            lines.update(range(node.span.line, following.span.line if following else len(file.source.line_starts)))
    texts = [file.source.line_text(line) for line in lines] + [one.hint for one in found if "Did you mean" in one.hint]
    return {word for text in texts for word in re.findall(r"\w+", text)}


def _read_declarations(file: SourceFile, scope: Scope, folder: Path | None) -> Deal:
    formulas = Elaborator(scope)
    if block := _deal_block(file, scope):
        terms = read_terms(block, formulas)
    else:
        # Stand-in terms, read in a scope of their own so that their gaps are not reported.
        terms = read_terms(Node("deal", "deal", (), Span(file.source, 0, 0)), Elaborator(Scope(())))
    parties, waterfalls = PartyReader(formulas, terms), WaterfallReader(formulas)
    pools, scenarios = PoolReader(formulas, terms), ScenarioReader(formulas)

    def each(read: Callable[[Node], T], *kinds: str) -> dict[str, T]:
        return {name: read(node) for name, node in scope.all(*kinds).items()}

    declared_pools = each(pools.pool, "pool")
    if WHOLE_POOL in declared_pools and len(declared_pools) > 1:
        span = declared_pools[WHOLE_POOL].heading.name_span
        scope.diagnostics.append(
            error("conflict", "with several pools, each needs a name", span, "Write `pool homes {`.")
        )
    return Deal(
        source=file.source,
        folder=folder,
        terms=terms,
        kinds=scope.kinds,
        values=_values(formulas),
        lets=_lets(formulas),
        notes=each(parties.note, "note"),
        groups=each(parties.group, "group"),
        accounts=each(parties.account, "account"),
        fees=each(parties.fee, "fee"),
        parties=each(lambda node: Party(scope.heading(node)), "party"),
        hurdles=each(parties.hurdle, "hurdle"),
        facilities=each(parties.facility, "facility"),
        swaps=each(parties.swap, "swap"),
        ledgers=each(parties.ledger, "ledger"),
        caps=each(parties.cap, "cap"),
        tests=each(waterfalls.coverage_test, "test"),
        events=each(waterfalls.event, "event", "call"),
        trials=each(waterfalls.trial, "trial"),
        declared=scope.declared,
        waterfalls=each(waterfalls.waterfall, "waterfall"),
        pools=declared_pools or {WHOLE_POOL: Pool(Heading(WHOLE_POOL))},
        eligibility=read_eligibility([node for node in file.declarations if node.kind == "eligibility"], scope),
        positions=each(PositionReader(pools).position, "position"),
        scenarios=scenarios.scenarios(),
        expectations=tuple(scenarios.expectations(node) for node in file.declarations if node.kind == "expect"),
        stress=read_stress(
            [node for node in file.declarations if node.kind == "stress"],
            scope,
            any(pool.recoveries for pool in declared_pools.values()),
        ),
        acceptances=_acceptances(file, scope),
        assumptions=tuple(
            Assumption(node.kind, node.word("name"), statement.span)
            for node in file.declarations
            for statement in node.walk()
            if statement.assumed
        ),
    )


def _deal_block(file: SourceFile, scope: Scope) -> Node | None:
    start = Span(file.source, 0, 0)
    first = file.declarations[0] if file.declarations else None
    if first is None or (first.kind != "version" and first.text != "wf"):
        message = "the file does not start by naming its format"
        scope.diagnostics.append(error("version", message, start, f"Make `wf {VERSION}` its first line."))
    for kind in ("version", "deal"):
        for again in [node for node in file.declarations if node.kind == kind][1:]:
            scope.diagnostics.append(
                error("duplicate", f"`{again.text}` is given twice", again.span, "One file holds one deal.")
            )
    block = next((node for node in file.declarations if node.kind == "deal"), None)
    if block is None and not any(node.kind == "broken" for node in file.declarations):
        hint = "`wf new my-deal.wf` writes a file to start from."
        scope.diagnostics.append(error("missing-term", "the file has no `deal` block", start, hint))
    return block


def _values(formulas: Elaborator) -> dict[str, Value]:
    scope = formulas.scope
    values = {
        name: Value(Heading(name, (index.title,)), formulas.references.definition(name), True, True)
        for name, index in BUILT_IN_INDEXES.items()
        if scope.kinds[name] == "index"
    }
    for name, node in scope.all("input", "index").items():
        formula: Formula = Unknown(Type.NUMBER)
        with scope.reporting():
            formula = formulas.fixed(node[-1], formulas.references.definition(name).type)
        values[name] = Value(scope.heading(node), formula, node.kind == "index")
    return values


def _acceptances(file: SourceFile, scope: Scope) -> tuple[Acceptance, ...]:
    found = [Acceptance(node[0].text, node[1].text, node.span) for node in file.declarations if node.kind == "accept"]
    for one in found:
        if width("".join(filter(str.isalnum, one.quote))) < 4 or not one.reason.strip():
            hint = "Quote at least four letters or two Chinese characters, enough to tell it from others, and say why."
            scope.diagnostics.append(
                error("missing-term", "this could accept findings that nobody has seen", one.span, hint)
            )
    return tuple(found)


def _lets(formulas: Elaborator) -> dict[str, Value]:
    lets = {}
    for name, node in formulas.scope.all("let").items():
        with formulas.scope.reporting():
            lets[name] = Value(formulas.scope.heading(node), formulas.references.definition(name))
    return lets


def read_value(deal: Deal, name: str, text: str) -> Formula:
    """A value for an input or an index, written as it would be in the deal."""
    known = f"`{name}` is not an input or an index of this deal"
    if name not in deal.values:
        hint = suggestion(name, deal.values, "Declare it in the deal with `input`.")
        raise refuse("unknown-name", known, "--set", hint)
    file, found = parse(Source("--set", f"input {name} = {text}"))
    if not found and len(file.declarations) > 1:
        found = [error("syntax", "give one value", file.declarations[1].span, "Use --set once for each input.")]
    if not found:
        formulas = Elaborator(Scope(parse(deal.source)[0].declarations))
        formulas.currency = deal.terms.currency
        formula = formulas.fixed(file.declarations[0][-1], deal.values[name].formula.type)
        found = formulas.scope.diagnostics
        if not found:
            return formula
    # The text that was parsed is not the text that was typed, so a place in it would mislead.
    raise InputError(*(error(one.code, one.message, f"--set {name}", one.hint) for one in found))
