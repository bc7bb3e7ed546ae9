"""The batch evaluator against the tracing one, to the minor unit."""

from collections import Counter
from math import prod

import attrs
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import waterfall_dsl as wf
from tests.strategies import deals
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.runner import run_scenario
from waterfall_dsl.api.locating import bundled_deals
from waterfall_dsl.core import arithmetic
from waterfall_dsl.core.diagnostics import InputError, InternalError
from waterfall_dsl.engine.evaluate import lanes
from waterfall_dsl.engine.evaluate.batch import Batch
from waterfall_dsl.engine.evaluate.scalar import evaluate

SIZES = st.sampled_from([3, 10**3, 10**9, 10**15, 2**55, 10**25])


def values(least=None):
    """Three lanes, or one number for all."""
    lane = SIZES.flatmap(lambda size: st.integers(-size if least is None else least, size))
    return lane | st.lists(lane, min_size=3, max_size=3).map(
        lambda three: lanes.narrowed(np.array(three, dtype=object))
    )


def by_lane(*given):
    return list(
        zip(*(value.tolist() if isinstance(value, np.ndarray) else [value] * 3 for value in given), strict=True)
    )


@settings(max_examples=settings().max_examples * 5)
@given(
    st.lists(values(), min_size=1, max_size=3),
    values(1),
    st.sampled_from([1, -1]),
    st.sampled_from(list(arithmetic.Rounding)),
)
def test_a_ratio_is_exact_at_any_size(above, below, sign, rounding):
    expected = [(arithmetic.divide(prod(lane[1:]), lane[0], rounding),) for lane in by_lane(below * sign, *above)]
    assert by_lane(lanes.ratio(above, below * sign, rounding)) == expected


@settings(max_examples=settings().max_examples * 5)
@example(10**25, [np.array([0, 3, 5]), 0], True)
@example(7, [np.array([0, 3, 5]), 10**25], True)
@given(values(0), st.lists(values(0), min_size=1, max_size=4), st.booleans())
def test_shares_are_exact_at_any_size(total, weights, to_first):
    expected = [tuple(arithmetic.apportion(lane[0], lane[1:], to_first)) for lane in by_lane(total, *weights)]
    assert by_lane(*lanes.apportion(total, weights, to_first)) == expected


@settings(max_examples=settings().max_examples * 3)
@given(values(), values())
def test_sums_products_and_extremes_never_wrap(left, right):
    found = by_lane(
        *(work(left, right) for work in (lanes.add, lanes.subtract, lanes.multiply, lanes.least, lanes.most))
    )
    assert found == [(a + b, a - b, a * b, min(a, b), max(a, b)) for a, b in by_lane(left, right)]


class Scaled:
    """Each lane has the plan's collections, with each kind of flow scaled in its own way."""

    def __init__(self, history, factors):
        plan = self.plan = history.plan
        self.count, self.additions = len(factors), history.collections.additions
        self.columns = {
            name: np.array([[value * lane[place % len(lane)] // 100 for lane in factors] for value in column])
            for place, (name, column) in enumerate(plan.columns.items())
            if name.pool
        }

    def plan_of(self, lane):
        own = {name: table[:, lane].tolist() for name, table in self.columns.items()}
        return attrs.evolve(self.plan, columns={**self.plan.columns, **own})

    def cell(self, column, row):
        return self.columns[column][row] if column in self.columns else None

    def keep(self, kept):
        self.columns = {name: table[:, kept] for name, table in self.columns.items()}


def traced(plan, additions):
    paid = Counter()
    for site, tick, *figures in evaluate(plan, additions).trace:
        if plan.sites[site].kind == "move":
            paid[site, tick] += figures[1]
    return paid


def assert_evaluators_agree(history, factors):
    paths, expected = Scaled(history, factors), []
    for lane, lane_factors in enumerate(factors):
        try:
            expected.append((lane_factors, traced(paths.plan_of(lane), paths.additions)))
        except InputError:
            continue
    found = [Counter() for _ in expected]

    def log(site, tick, numbers, paid):
        for number, amount in zip(numbers.tolist(), paid.tolist(), strict=True):
            found[number][site, tick] += amount

    Batch(history.plan, lambda *_: (), (), log).run(Scaled(history, [lane for lane, _ in expected]))
    assert found == [paid for _, paid in expected]


FACTORS = [(100,), (0,), (35,), (80, 100, 250), (100, 3, 60, 900, 100), (140,)]


@settings(max_examples=settings().max_examples // 2)
@given(deals())
def test_the_evaluators_agree_on_generated_deals(generated):
    assert_evaluators_agree(generated.run(), FACTORS)


@pytest.mark.parametrize("name", bundled_deals())
def test_the_evaluators_agree_on_every_shipped_deal(name):
    deal = wf.load(name)
    scenarios = list(deal.scenarios)
    for scenario in {scenarios[0], scenarios[-1]}:
        assert_evaluators_agree(run_scenario(deal, Request(scenario)), FACTORS[::2] + FACTORS[3:4])


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("least", lambda left, right: right if isinstance(right, np.ndarray) else np.minimum(left, right)),
        ("choose", lambda mask, then, otherwise: np.where(mask, then, otherwise + 1)),
    ],
)
def test_the_batch_evaluator_stops_if_cash_is_overdrawn_or_made(name, fault, monkeypatch):
    history = run_scenario(wf.load("huiyi-2021-2"), Request("aaa_loss"))
    monkeypatch.setattr(lanes, name, fault)
    with pytest.raises(InternalError, match="not conserved"):
        Batch(history.plan, lambda *_: (), ()).run(Scaled(history, FACTORS))
