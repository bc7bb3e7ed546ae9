"""Puts a deal together, by giving each declaration to its reader."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import TypeVar

from waterfall_dsl.core.diagnostics import Span, warning
from waterfall_dsl.core.indexes import BUILT_IN_INDEXES
from waterfall_dsl.core.text import width
from waterfall_dsl.core.value_types import NUMERIC
from waterfall_dsl.frontend.declarations.accounts import AccountReader
from waterfall_dsl.frontend.declarations.eligibility import read_eligibility
from waterfall_dsl.frontend.declarations.expectations import read_expectations, read_promise
from waterfall_dsl.frontend.declarations.parties import PartyReader
from waterfall_dsl.frontend.declarations.pools import PoolReader
from waterfall_dsl.frontend.declarations.positions import PositionReader
from waterfall_dsl.frontend.declarations.scenarios import ScenarioReader
from waterfall_dsl.frontend.declarations.stress import read_stress
from waterfall_dsl.frontend.declarations.terms import read_terms
from waterfall_dsl.frontend.declarations.waterfalls import WaterfallReader
from waterfall_dsl.frontend.formulas.elaborate import Elaborator
from waterfall_dsl.frontend.formulas.references import defining_formula
from waterfall_dsl.frontend.known_rules import require_known
from waterfall_dsl.frontend.scope import Scope
from waterfall_dsl.model.deal import Acceptance, Assumption, Deal, Value
from waterfall_dsl.model.formula import Formula, Type, Unknown, literal
from waterfall_dsl.model.parties import Heading, Party
from waterfall_dsl.model.scenarios import WHOLE_POOL, Pool
from waterfall_dsl.syntax.tree import Node, SourceFile

T = TypeVar("T")

VERSION = "1"
_DECLARATIONS = (
    "version deal note group account fee party facility swap ledger cap hurdle test event call trial let input index "
    "order waterfall pool valuation eligibility position scenario stress expect promise accept"
).split()


def read_declarations(file: SourceFile, scope: Scope, folder: Path | None) -> Deal:
    """Errors go to the scope, and the deal has stand-ins in their place."""
    require_known(file.declarations, *_DECLARATIONS, "broken")
    formulas = Elaborator(scope, folder)
    if block := _deal_block(file, scope):
        terms = read_terms(block, formulas)
    else:
        # Stand-in terms, read in a scope of their own so that their gaps are not reported.
        terms = read_terms(Node("deal", "deal", (), Span(file.source, 0, 0)), Elaborator(Scope(())))
    parties, waterfalls = PartyReader(formulas, terms), WaterfallReader(formulas)
    pools = PoolReader(formulas, terms)
    scenarios = ScenarioReader(pools)

    def each(read: Callable[[Node], T], *kinds: str) -> dict[str, T]:
        return {name: read(node) for name, node in scope.all(*kinds).items()}

    declared_pools = each(pools.pool, "pool")
    if WHOLE_POOL in declared_pools and len(declared_pools) > 1:
        span = declared_pools[WHOLE_POOL].heading.name_span
        scope.report("conflict", "with several pools, each needs a name", span, "Write `pool homes {`.")
    has_recovery_table = any(pool.recoveries for pool in declared_pools.values())
    deal = Deal(
        source=file.source,
        folder=folder,
        terms=terms,
        kinds=scope.kinds,
        values=_values(formulas),
        lets=_lets(formulas),
        notes=each(parties.note, "note"),
        groups=each(parties.group, "group"),
        accounts=each(AccountReader(formulas, terms).account, "account"),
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
        valuations=each(pools.valuation, "valuation"),
        eligibility=read_eligibility(_of_kind(file, "eligibility"), scope),
        positions=each(PositionReader(pools).position, "position"),
        scenarios=scenarios.scenarios(),
        expectations=tuple(read_expectations(node, formulas) for node in _of_kind(file, "expect")),
        promises=tuple(read_promise(node, formulas) for node in _of_kind(file, "promise")),
        stress=read_stress(_of_kind(file, "stress"), scope, has_recovery_table),
        acceptances=_acceptances(file, scope),
        assumptions=tuple(_assumptions(file)),
    )
    waterfalls.claims.report_unused_orders()
    return deal


def _of_kind(file: SourceFile, kind: str) -> list[Node]:
    return [node for node in file.declarations if node.kind == kind]


def _deal_block(file: SourceFile, scope: Scope) -> Node | None:
    start = Span(file.source, 0, 0)
    first = file.declarations[0] if file.declarations else None
    if first is None or (first.kind != "version" and first.text != "wf"):
        message = "the file does not start by naming its format"
        scope.report("version", message, start, f"Make `wf {VERSION}` its first line.")
    for kind in ("version", "deal"):
        for again in _of_kind(file, kind)[1:]:
            scope.report("duplicate", f"`{again.text}` is given twice", again.span, "One file holds one deal.")
    if blocks := _of_kind(file, "deal"):
        return blocks[0]
    if not _of_kind(file, "broken"):
        hint = "`wf new my-deal.wf` writes a file to start from."
        scope.report("missing-term", "the file has no `deal` block", start, hint)
    return None


def _values(formulas: Elaborator) -> dict[str, Value]:
    scope = formulas.scope
    values = {}
    for name, index in BUILT_IN_INDEXES.items():
        if scope.kinds.get(name) == "index":
            heading = Heading(name, (index.title,))
            values[name] = Value(heading, formulas.references.definition(name), is_index=True, built_in=True)
    for name, node in scope.all("input", "index").items():
        formula: Formula = Unknown(Type.NUMBER)
        with scope.reporting():
            formula = formulas.fixed(node[-1], formulas.references.definition(name).type)
        values[name] = Value(scope.heading(node), formula, is_index=node.kind == "index")
    return values


def _acceptances(file: SourceFile, scope: Scope) -> tuple[Acceptance, ...]:
    acceptances = [Acceptance(node[0].text, node[1].text, node.span) for node in _of_kind(file, "accept")]
    for acceptance in acceptances:
        letters = "".join(filter(str.isalnum, acceptance.quote))
        if width(letters) < 4 or not acceptance.reason.strip():
            hint = "Quote at least four letters or two Chinese characters, enough to tell it from others, and say why."
            scope.report("missing-term", "this could accept findings that nobody has seen", acceptance.span, hint)
    return tuple(acceptances)


def _assumptions(file: SourceFile) -> Iterator[Assumption]:
    for declaration in file.declarations:
        for statement in declaration.walk():
            if statement.assumed:
                yield Assumption(declaration.kind, declaration.word("name"), statement.span)


def _lets(formulas: Elaborator) -> dict[str, Value]:
    lets = {}
    for name, node in formulas.scope.all("let").items():
        with formulas.scope.reporting():
            formula = formulas.references.definition(name)
            lets[name] = Value(formulas.scope.heading(node), formula, starting=_starting(node, formula.type, formulas))
    return lets


def _starting(node: Node, type_: Type, formulas: Elaborator) -> Formula | None:
    name, written = node[0].text, node.find("starting")
    if not formulas.references.is_recurring(name):
        if written:
            message = f"`{name}` does not read its own previous value, so it needs no start"
            formulas.scope.report("conflict", message, written.span, "Leave out `starting at`.")
        return None
    # Other lets are checked where they are used, but this one is also worked out by itself after each date.
    formulas.formula(defining_formula(node), type_)
    if written:
        return formulas.fixed(written[0], type_)
    if name not in formulas.scope.read_as_previous:
        return None  # it is only on the way round another's circle
    hint = "End the line with `starting at VALUE`."
    if type_ not in (*NUMERIC, Type.CONDITION):
        formulas.scope.report("missing-term", f"`previous {name}` has no first value", node[0].span, hint)
        return Unknown(type_)
    first = "false" if type_ is Type.CONDITION else "0"
    message = f"on the first payment date, `previous {name}` is taken to be {first}"
    formulas.scope.diagnostics.append(warning("doubtful", message, node[0].span, hint))
    return literal(False if type_ is Type.CONDITION else Fraction(0), type_)
