"""Actual periods followed by a projection, and revolving pools that run on a file. A month at 12% is 1%."""

from datetime import date

import pytest

import waterfall_dsl as wf
from tests.restarts import restarted
from tests.support import amounts, balances, by_date, codes, with_header

COLLECT = "collect monthly on last day from 2025-01-31"
DEAL = """
    note A { balance 9000; coupon 12% }
    note Sub { balance 3000 }
    party seller
    account cash receives pool.collections
    waterfall main from cash {
      pay interest on A
      STEP
      repay A then Sub
      pay rest to Sub
    }
"""
LOANS = "loans 12000 at 12% for 6 months, equal principal"
ACTUAL = "date,interest,principal,default\n2025-01-31,120,5000,0\n2025-02-28,70,2400,600"


@pytest.fixture
def seasoned(write):
    """Gives a deal whose scenario `now` runs the file and projects the rest."""

    def make(scenario="", pool=LOANS, actual=ACTUAL, others="", step="", then="then project"):
        write("a.csv", actual)
        text = f"{DEAL.replace('STEP', step)}\npool {{ {pool} }}\n{others}\nscenario base {{ {scenario} }}\n"
        return write("d.wf", with_header(f'{text}scenario now extends base {{ collections "a.csv" {then} }}', COLLECT))

    return make


def column(result, name):
    """To the end of June, when the loans end."""
    return [row[name] for row in result.collections if row["date"] < date(2025, 7, 1)]


def test_the_deals_own_loans_are_aged_and_scaled_to_the_actual_balance(seasoned, cli):
    """4,000 is left where 8,000 was expected, with four months to go."""
    path = seasoned()
    result = wf.run(path, "now")
    assert column(result, "scheduled_principal") == [5000, 2400, 1000, 1000, 1000, 1000]
    assert column(result, "interest") == [120, 70, 40, 30, 20, 10]
    assert list(wf.run(path, collections=path.with_name("a.csv"), then_project=True).ledger) == list(result.ledger)
    assert "a.csv to 2025-02-28, then projected" in cli("run", path, "--collections", "a.csv", "--then-project")[1]


def test_a_current_tape_replaces_them(seasoned, write):
    tape = write("t.csv", "balance,rate,term,repayment\n4000,24%,2,interest only")
    for result in (
        wf.run(seasoned(), "now", tape=tape),
        wf.run(seasoned(then='then project with tape "t.csv"'), "now"),
    ):
        assert (column(result, "interest")[2:], column(result, "balance")[2:]) == ([80, 80, 0, 0], [4000, 0, 0, 0])
    with pytest.raises(wf.InputError, match=r"add up to 12,000\.00, not 4,000\.00"):
        wf.run(seasoned(), "now", tape=write("old.csv", "balance,rate,term\n12000,12%,6"))


def test_a_position_after_a_current_tape_goes_on_with_that_tape(seasoned, write):
    write("t.csv", "balance,rate,term,repayment\n4000,24%,4,equal principal")
    path = seasoned(then='then project with tape "t.csv"')
    assert column(wf.run(path, restarted(path, "2025-04-26", "now")), "interest") == [60, 40, 20]


def test_defaults_that_really_happened_yield_their_recoveries(seasoned):
    result = wf.run(seasoned("recovery 40% after 3 months; costs 10% of recoveries"), "now")
    assert column(result, "recovery") == [0, 0, 0, 0, 240, 0]
    assert (sum(column(result, "loss")), sum(column(result, "costs"))) == (360, 24)


def test_recoveries_that_should_have_come_by_now_are_not_projected_in_silence(seasoned):
    result = wf.run(seasoned("recovery 40%"), "now")
    assert sum(column(result, "recovery")) == 0
    assert any("this expects 240.00" in one.message for one in result.warnings)


def test_the_default_curve_carries_on(seasoned):
    actual = "date,interest,principal,default\n2025-01-31,0,0,0\n2025-02-28,0,0,0"
    scenario = "defaults 20% in total; default timing by month (25%, 25%, 25%, 25%)"
    result = wf.run(seasoned(scenario, "loans 12000 at 12% for 6 months, bullet", actual), "now")
    # The curve has 600 of the 10,800 that it left defaulting each month, and the pool is really 12,000.
    assert column(result, "default")[:5] == amounts("0 0 666.67 666.66 0")
    assert "defaults-left-out" in codes(result.warnings)


def test_loans_that_the_scenario_would_have_used_up_are_still_there(seasoned):
    assert column(wf.run(seasoned("prepay 100% SMM"), "now"), "prepayment")[2] == 3000


def test_a_balance_that_outlives_the_loans_needs_a_tape(seasoned):
    with pytest.raises(wf.InputError, match="have all ended"):
        wf.run(seasoned(pool=LOANS.replace("6 months", "2 months")), "now")


@pytest.mark.parametrize(("recovered", "to_come"), [(1000, 3000), (7500, 1500)])
def test_a_recovery_table_is_scaled_down_and_never_up(seasoned, recovered, to_come):
    pool = "balance 12000; recover 3000 by 2025-01-31; recover 3000 by 2025-02-28"
    result = wf.run(seasoned(pool=pool, actual=f"date,recovery\n2025-01-31,{recovered}"), "now")
    assert column(result, "recovery")[:2] == [recovered, to_come]


@pytest.mark.parametrize(
    ("scenario", "fees"), [("", "5 6 6 9"), ("index ix +100bp", "5 6 7 10"), ("set ix = 2%", "5 6 2 2")]
)
def test_a_reported_index_hands_over_to_the_scenario(seasoned, scenario, fees):
    actual = "date,interest,principal,ix\n2025-01-31,120,2000,5%\n2025-02-28,100,2000,6%"
    others = "index ix = by date (1%, 2025-05-01: 9%)\nfee f = ix of 100"
    assert by_date(wf.run(seasoned(scenario, actual=actual, others=others, step="pay f"), "now"), "f")[:4] == amounts(
        fees
    )


def test_a_shift_of_the_actual_periods_is_pointed_out(seasoned):
    whole, later = (wf.run(seasoned(f"coupon A +12%{start}"), "now") for start in ("", " from 2025-03-26"))
    assert ([by_date(one, "A", "interest")[0] for one in (whole, later)]) == [180, 90]
    assert [any("actual periods too" in one.message for one in run.warnings) for run in (whole, later)] == [True, False]


def test_a_seasoned_deal_is_stressed_and_priced_from_its_last_actual_payment(seasoned):
    actual = "date,interest,principal,default\n2025-01-31,90,2000,0\n2025-02-28,70,3000,0"
    scenario = "default timing by month (25%, 25%, 50%); recovery 0%"
    path = seasoned(scenario, actual=actual, others='stress { rated A; requires 20% for "AAA"; mean loss 5% }')
    (row,) = wf.stress(path, scenarios="now")
    left = balances(wf.run(path, "now"), "A")[1]
    # All that is left of the curve falls in the next month, so the loans that survive it must repay A.
    assert row["value"] == pytest.approx(1 - float(left) / 7000, abs=0.01)
    assert "of the pool on 2025-02-28" in row["remark"]
    name = restarted(path, "2025-03-26", "now")
    assert wf.stress(path, scenarios=name)[0]["value"] == row["value"]
    simulations = [wf.simulate(path, one, paths=300, aaa="90%", mean="30%") for one in ("now", name)]
    assert list(simulations[0].notes) == list(simulations[1].notes)
    assert simulations[0].notes[0]["default_probability"] > 0
    assert wf.price(path, "now").settlement == date(2025, 3, 26)


def test_a_flag_with_nothing_to_run_first_is_refused(seasoned):
    with pytest.raises(wf.InputError, match="no actual collections"):
        wf.run(seasoned(), then_project=True)


BUYS = "if date < 2025-06-01: buy loans from seller up to pool.principal"
NEW_LOANS = f"{LOANS}; new loans at by date (12%, 2025-03-01: 24%) for 12 months, interest only"


def test_loans_bought_in_the_actual_periods_are_projected_at_their_own_rates(seasoned):
    actual = "date,interest,principal\n2025-01-31,120,2000\n2025-02-28,100,2000"
    result = wf.run(seasoned(pool=NEW_LOANS, actual=actual, step=BUYS), "now")
    # In March the first loans yield 80 and February's 20. March's, at 24%, first pay in April.
    assert column(result, "interest")[2:4] == [80 + 20, 60 + 20 + 40]
    assert balances(result, "pool")[:4] == [12000] * 4


def test_a_revolving_pool_is_not_spent_when_its_first_loans_are(seasoned):
    actual = "date,interest,principal\n2025-01-31,120,6000\n2025-02-28,120,6000"
    result = wf.run(seasoned(pool="balance 12000", actual=actual, step=BUYS, then=""), "now")
    assert [(row["loss"], row["outstanding"] > 0) for row in result.notes] == [(0, True), (0, True)]


@pytest.mark.parametrize(
    ("first", "second", "warned"), [(10000, 10000, False), (12000, 12000, True), (10000, 11000, True)]
)
def test_a_revolving_files_balances_are_held_against_what_was_bought(seasoned, first, second, warned):
    actual = f"date,interest,principal,balance\n2025-01-31,120,2000,{first}\n2025-02-28,120,2000,{second}"
    result = wf.run(seasoned(pool="balance 12000", actual=actual, step=BUYS, then=""), "now")
    assert ("balance-break" in codes(result.warnings)) == warned


def test_a_share_that_is_late_counts_the_loans_that_were_bought(seasoned):
    actual = "date,interest,principal,serious_delinquency_rate\n2025-01-31,900,6000,1%\n2025-02-28,900,2000,1%"
    path = seasoned(
        pool="balance 12000", actual=actual, others="fee f = pool.serious_delinquency", step=f"pay f\n{BUYS}", then=""
    )
    result = wf.run(path, "now")
    assert by_date(result, "f") == column(result, "serious_delinquency") == [60, 100]


def test_a_residual_that_was_lost_is_not_recovered_once_the_pool_is_spent(seasoned):
    """Twice the projected balance is left, so twice the residual is lost: 15% of 6,000 and not of 3,000."""
    leases = "leases 12000 residual 3000 at 0% for 3 months"
    actual = "date,interest,principal,balance\n2025-01-31,0,0,12000\n2025-02-28,0,0,12000"
    path = seasoned("residuals down 15%; recovery 40% after 3 months", leases, actual)
    path.write_text(path.read_text().replace("balance 3000", "balance 90000"))
    assert sum(column(wf.run(path, "now"), "loss")) == 900
    assert not any(column(wf.run(path, restarted(path, "2025-04-26", "now")), "recovery"))
