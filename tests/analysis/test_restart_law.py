"""Stopping after any payment date and starting again changes no later payment."""

from collections import Counter
from datetime import date

import pytest
from hypothesis import assume, given, settings

import waterfall_dsl as wf
from tests.restarts import (
    FEW_MINOR_UNITS,
    actuals,
    after,
    assert_exactly_the_same_after,
    assert_nearly_the_same_after,
    assert_nothing_is_left_out,
    dates_to_stop_on,
    on_disk,
    restarted,
)
from tests.strategies import deals, randoms, seeded_deals
from waterfall_dsl.analysis import position_text
from waterfall_dsl.api.locating import bundled_deals
from waterfall_dsl.core.diagnostics import InternalError

fewer = settings(max_examples=settings().max_examples // 4)


def restarts_exactly_on_a_file(generated, random):
    with on_disk(generated.text, generated.files) as path:
        whole, scenario = wf.run(path), "base"
        days = dates_to_stop_on(whole)
        # The second position is written by a run that started from the first.
        for number, day in enumerate(sorted(random.sample(days, min(len(days), 2)))):
            scenario = restarted(path, day, scenario, f"again_{number}")
            rest = wf.run(path, scenario)
            assert_exactly_the_same_after(day, whole, rest)
            assert_nothing_is_left_out(rest)


def restarts_nearly_on_a_projection(path, random, scenario="base"):
    whole = wf.run(path, scenario)
    for number in range(2):
        if days := dates_to_stop_on(whole):
            day = random.choice(days)
            scenario = restarted(path, day, scenario, f"again_{number}")
            rest = wf.run(path, scenario)
            assert_nearly_the_same_after(day, whole, rest)
            assert_nothing_is_left_out(rest)
            whole = rest


@fewer
@given(deals(on_file=True), randoms)
def test_on_a_file_exactly(generated, random):
    restarts_exactly_on_a_file(generated, random)


@fewer
@given(deals(on_file=False), randoms)
def test_on_a_projection_within_a_few_minor_units(generated, random):
    with on_disk(generated.text, generated.files) as path:
        restarts_nearly_on_a_projection(path, random)


@fewer
@given(deals(on_file=False), randoms)
def test_actuals_taken_from_a_projection_and_then_projected_equal_it(generated, random):
    with on_disk(generated.text, generated.files) as path:
        whole = wf.run(path)
        periods = len({row["date"] for row in whole.collections})
        assume(periods)
        file = path.with_name("actual.csv")
        file.write_text(actuals(whole, random.randint(1, periods)), encoding="utf-8")
        try:
            joined = wf.run(path, collections=file, then_project=True)
        except wf.InputError as fault:
            # A few lean periods can look like a file in another unit.
            assume("does not fit the deal" not in str(fault))
            raise
        assert_nearly_the_same_after(date.min, whole, joined)


@pytest.mark.searches
@fewer
@given(deals(on_file=False), randoms)
def test_a_run_on_other_actuals_restarts_too(generated, random):
    """The actual periods come from another scenario, so the pool has to be scaled."""
    has_no_instalments = "recover " in generated.text or "receivables" in generated.text
    stress = "recoveries down 35%" if has_no_instalments else "prepay 2.5% SMM; delinquency 0%"
    seasoned = f"scenario other extends base {{ {stress} }}\n"
    seasoned += 'scenario now extends base { collections "a.csv" then project }'
    with on_disk(generated.text + seasoned, generated.files) as path:
        other = wf.run(path, "other")
        assume(len(other.collections) > 4)
        path.with_name("a.csv").write_text(actuals(other, random.randint(2, 4)), encoding="utf-8")
        try:
            wf.run(path, "now")
        except wf.InputError as fault:
            assume("does not fit the deal" not in str(fault) and "have all ended" not in str(fault))
            raise
        restarts_nearly_on_a_projection(path, random, "now")


@pytest.mark.parametrize("name", bundled_deals())
def test_every_shipped_deal_restarts_in_its_last_scenario(name):
    with on_disk(bundled_deals()[name].read_text("utf-8"), {}) as path:
        scenario = list(wf.load(path).scenarios)[-1]
        whole = wf.run(path, scenario)
        days = dates_to_stop_on(whole)
        day = days[len(days) // 3]
        rest = wf.run(path, restarted(path, day, scenario))
    paid = Counter()
    for sign, result in ((1, whole), (-1, rest)):
        for row in after(result.ledger, day):
            paid[row["date"], row["waterfall"], row["step"], row["to"], row["item"]] += sign * row["paid"]
    assert max(map(abs, paid.values())) * 100 <= 2 * FEW_MINOR_UNITS
    assert [row["date"] for row in after(rest.events, day)] == [row["date"] for row in after(whole.events, day)]
    assert_nothing_is_left_out(rest)


def write_positions_of(generated_deals):
    for generated in generated_deals:
        with on_disk(generated.text, generated.files) as path:
            for day in dates_to_stop_on(wf.run(path))[-2:]:
                wf.position(path, day)


@pytest.mark.parametrize("part", ["events", "memories", "since_fees"])
def test_a_position_that_forgets_some_state_is_never_given_out(part, monkeypatch):
    monkeypatch.setattr(position_text._Writer, part, lambda writer: [])
    with pytest.raises(InternalError, match="a position cannot carry"):
        write_positions_of(seeded_deals(60, on_file=True))
