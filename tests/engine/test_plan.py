"""What any tool that reads a plan may count on."""

import pickle

import attrs
import pytest
from hypothesis import given

import waterfall_dsl as wf
from tests.strategies import deals, seeded_deals
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.runner import run_scenario
from waterfall_dsl.core.diagnostics import InternalError
from waterfall_dsl.engine.compile import slot_types
from waterfall_dsl.engine.compile.builder import Builder
from waterfall_dsl.engine.evaluate.scalar import evaluate
from waterfall_dsl.engine.expressions import Unit
from waterfall_dsl.engine.plan import Dry, Record, Set, Split, When
from waterfall_dsl.engine.printing import show_plan, show_slot


def everything_in(thing):
    yield thing
    if isinstance(thing, dict):
        parts = [*thing, *thing.values()]
    elif isinstance(thing, tuple | list):
        parts = thing
    elif attrs.has(type(thing)):
        parts = attrs.astuple(thing, recurse=False)
    else:
        parts = ()
    for part in parts:
        yield from everything_in(part)


def assigned(statements):
    for statement in statements:
        if isinstance(statement, Set):
            yield statement.slot
        elif isinstance(statement, Split):
            yield from statement.shares
        elif isinstance(statement, When):
            yield from assigned(statement.body)
        elif isinstance(statement, Dry):
            yield from assigned([*statement.body, *statement.results])


def values_out_of_range(history, plan):
    """Runs the plan with every slot recorded as each program starts."""
    site = len(plan.sites)
    programs = {name: [Record(site, tuple(plan.slots)), *body] for name, body in plan.programs.items()}
    trace, _ = evaluate(attrs.evolve(plan, programs=programs), history.collections.additions)
    by_slot = zip(*(values for number, _, *values in trace if number == site), strict=True)
    for slot, values in zip(plan.slots, by_slot, strict=True):
        too_low = slot.type.least is not None and min(values) < slot.type.least
        too_high = slot.type.most is not None and max(values) > slot.type.most
        if too_low or too_high:
            yield show_slot(slot)


@given(deals())
def test_every_slot_keeps_to_its_range(generated):
    history = generated.run()
    assert list(values_out_of_range(history, history.plan)) == []


def test_a_range_that_is_too_narrow_is_noticed():
    history = run_scenario(wf.load("starter"), Request())
    narrowed = [
        slot._replace(type=slot.type._replace(most=3)) if slot.name == "deal.period" else slot
        for slot in history.plan.slots
    ]
    assert list(values_out_of_range(history, attrs.evolve(history.plan, slots=narrowed))) == [
        "deal.period: count from 0 to 3"
    ]


@pytest.mark.parametrize("generated", list(seeded_deals(6)), ids=lambda _: "deal")
def test_a_plan_is_plain_data_in_which_only_a_move_changes_an_account(generated):
    history = generated.run(explain=True)
    plan = history.plan
    assert not any(callable(thing) for thing in everything_in(plan))
    copy = pickle.loads(pickle.dumps(plan))
    assert evaluate(copy, history.collections.additions).trace == history.trace

    accounts = {slot for slot in plan.slots if slot.type.unit is Unit.CASH}
    assert {slot.name for slot in accounts} == {f"{name}.balance" for name in history.deal.accounts}
    assert all(accounts.isdisjoint(assigned(body)) for body in plan.programs.values())

    printed = show_plan(plan)
    assert all(f"\nprogram {name}\n" in printed for name in plan.programs)
    assert "\n  A.balance: money from 0, at first " in printed


def test_the_compiler_cannot_set_an_account():
    build = Builder("deal.wf", explain=False)
    with pytest.raises(InternalError, match=r"only a Move may change cash\.balance"):
        build.increase(build.slot(("cash", "balance"), "cash.balance", slot_types.CASH), 1)
