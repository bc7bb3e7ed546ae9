"""Short tables of collections, most of which the solver proposes, as stresses for the real evaluator to replay."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from fractions import Fraction

from waterfall_dsl.analysis.history import History
from waterfall_dsl.comparison.aiming import written
from waterfall_dsl.comparison.stresses import Line, Stress
from waterfall_dsl.core.diagnostics import InputError
from waterfall_dsl.engine.evaluate.symbolic import SymbolicRun
from waterfall_dsl.engine.evaluate.terms import Value
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.figures import POOL_FLOWS
from waterfall_dsl.pool.headers import FILE_COLUMNS
from waterfall_dsl.proof.first_dates import Example, FirstDates, Row

FAMILY = "the solver's tables"
# How many payment dates the solver looks at.
DATES = 3
_QUIET_ROWS = 3
_LEAN_ROWS = 7

# Given the first dates, it runs the deals on them, and gives the conditions to aim for in turn, and the runs.
Goal = Callable[[FirstDates], tuple[list[Value], Sequence[SymbolicRun]]]


def proposals(usual: History, inputs: Collection[str], goal: Goal) -> Iterator[Stress]:
    """Shortest first. There are none for a scenario that starts in mid-life, or has a file of its own."""
    if usual.setup.position or usual.collections.actual_rows:
        return
    rows_by_date = dict.fromkeys(one.tick.first_unread_row for one in usual.standings if one.tick.first_unread_row)
    for rows in list(rows_by_date)[:DATES]:
        for fixes_balance in (True, False):
            first_dates = FirstDates(usual, rows, fixes_balance, inputs)
            try:
                conditions, runs = goal(first_dates)
            except InputError:
                return
            for example in filter(None, (first_dates.example_of(condition, runs) for condition in conditions)):
                lines = tuple(_lines(example, usual))
                yield Stress(FAMILY, lines, example.rows)
                yield Stress(FAMILY, lines, _with_quiet_rows(example.rows, usual))


def lean_months(usual: History, switches: Sequence[Stress]) -> list[Stress]:
    """Income halves each month and no principal comes, so the cash runs out at one step after another.

    It is tried by itself and with each switch, since a switch may bring in another order of payments.
    """
    collections = usual.collections
    if collections.actual_rows or not collections.projected:
        return []
    rows = []
    for place, day in enumerate(collections.dates[:_LEAN_ROWS]):
        for name, pool in collections.pools.items():
            amounts = dict.fromkeys([*POOL_FLOWS, "serious_delinquency"], 0)
            amounts["balance"] = pool.starting_balance or 0
            for column in ("interest", "recoveries"):
                amounts[column] = pool.columns[column][place] // 2 ** (place + 1)
            rows.append(Row(day, name, amounts))
    return [Stress("lean months", lines, tuple(rows)) for lines in [(), *(switch.lines for switch in switches)]]


def paying_differently(left: Deal, right: Deal) -> Goal:
    """That an event stands in one and not the other is the far smaller question, so it is put first."""

    def goal(first_dates: FirstDates) -> tuple[list[Value], Sequence[SymbolicRun]]:
        terms = first_dates.terms
        (left_run, ours), (right_run, theirs) = first_dates.run(left), first_dates.run(right)
        in_events, in_cash = [], []
        for name in [name for name in left.events if name in right.events]:
            old, new = (run.held(run.plan.keyed_slots[name, "tripped"]) for run in (left_run, right_run))
            in_events.append(terms.negate(terms.equal(old, new)))
        for total in dict.fromkeys(total for paid in (*ours, *theirs) for total in paid if total.direction == "to"):
            old, new = (terms.add(*(paid.get(total, 0) for paid in side)) for side in (ours, theirs))
            in_cash.append(terms.negate(terms.equal(old, new)))
        return [terms.any_of(in_events), terms.any_of(in_cash)], [left_run, right_run]

    return goal


def _with_quiet_rows(rows: tuple[Row, ...], usual: History) -> tuple[Row, ...]:
    """An event that differs may take a date or two to show in the cash."""
    last = [row for row in rows if row.date == rows[-1].date]
    later = [day for day in usual.collections.dates if day > rows[-1].date][:_QUIET_ROWS]
    calm = dict.fromkeys(("defaults", "losses", "serious_delinquency"), 0)
    return (*rows, *(Row(day, row.pool, {**row.amounts, **calm}) for day in later for row in last))


def _lines(example: Example, usual: History) -> Iterator[Line]:
    setup = usual.setup
    for name, value in example.given.items():
        match name:
            case ("declared", str(event)):
                yield Line(f"declare {{}} on {setup.start}", "declared", event)
            case ("exercised", str(call)):
                yield Line("exercise {}", "call", call)
            case str():
                type_ = setup.deal.values[name].formula.type
                yield Line(f"set {{}} = {written(Fraction(value, setup.scale(type_)), type_)}", "input", name)


def table_for(deal: Deal, rows: Sequence[Row], names: Mapping[tuple[str, str], str]) -> str:
    """The rows as that deal's collections file."""
    columns = [*POOL_FLOWS, "serious_delinquency"]
    columns = [column for column in columns if column in _ALWAYS_GIVEN or any(row.amounts[column] for row in rows)]
    has_pools = len(deal.pools) > 1
    lines = [["date", *["pool"] * has_pools, *(FILE_COLUMNS[column] for column in columns), *deal.valuations]]
    for day, pool, amounts in rows:
        figures = [*(amounts[column] for column in columns), *(amounts["balance"] for _ in deal.valuations)]
        cells = [f"{deal.terms.currency.major(figure):f}" for figure in figures]
        lines.append([str(day), *[names.get(("pool", pool), pool)] * has_pools, *cells])
    return "\n".join(",".join(line) for line in lines) + "\n"


_ALWAYS_GIVEN = ("interest", "scheduled_principal", "prepayments", "recoveries", "defaults", "serious_delinquency")
