"""A stress changes what is to come, and nothing that has happened. A month at 12% is 1%."""

import json

import pytest

import waterfall_dsl as wf
from tests.restarts import restarted
from tests.support import by_date, with_header

COLLECT = "collect monthly on last day from 2025-01-31"
DEAL = """
    note A { balance 10000; coupon COUPON }
    note Sub { balance 2000 }
    account cash receives pool.collections
    waterfall main from cash { STEP pay interest on A; repay A then Sub; pay rest to Sub }
"""
LOANS = "pool { loans 12000 at 12% for 12 months, interest only }\n"
CLAIMS = "pool { balance 40000; recover 6000 by 2025-06-30; recover 6000 by 2025-12-31 }\n"
SEASONED = 'scenario base { collections "a.csv" then project; LINES }\n'
QUIET = "date,interest,principal\n2025-01-31,120,0\n2025-02-28,120,0"


@pytest.fixture
def deal_with(write):
    def make(text, actual=QUIET, coupon="6%", step="", base=""):
        write("a.csv", actual)
        lines = f"; {base}" if base else ""
        body = DEAL.replace("COUPON", coupon).replace("STEP", step) + text.replace("; LINES", lines)
        return write("d.wf", with_header(body, COLLECT))

    return make


def by_half_year(result, column):
    totals = {}
    for row in result.collections:
        half = (row["date"].year, (row["date"].month + 5) // 6)
        totals[half] = totals.get(half, 0) + row[column]
    return [total for _, total in sorted(totals.items())][:3]


def warnings_of(result):
    return "\n".join(warning.message for warning in result.warnings)


@pytest.mark.parametrize(
    ("line", "recovered", "wanted"),
    [
        ("recoveries delayed 6 months", 6000, [6000, 0, 6000]),
        ("recoveries delayed 6 months", 0, [0, 6000, 6000]),
        ("recovery timing (10%, 90%)", 6000, [6000, 6000, 0]),
        ("recoveries down 50%", 6000, [6000, 3000, 0]),
        ("recoveries down 50%", 3000, [3000, 3000, 0]),
        (
            "recoveries up 50%; recoveries delayed 3 months",
            4500,
            [4500, pytest.approx(9000, abs=80), pytest.approx(4500, abs=80)],
        ),
    ],
)
def test_a_stress_does_not_collect_a_recovery_table_twice(deal_with, line, recovered, wanted):
    path = deal_with(
        f"{CLAIMS}{SEASONED}scenario s extends base {{ {line} }}", f"date,recovery\n2025-06-30,{recovered}"
    )
    assert [float(total) for total in by_half_year(wf.run(path, "s"), "recovery")] == wanted


def test_nor_does_it_from_a_position(deal_with):
    path = deal_with(CLAIMS + SEASONED, "date,recovery\n2025-06-30,6000")
    later = f"scenario s extends {restarted(path, '2025-07-26')} {{ recoveries delayed 6 months }}"
    path.write_text(path.read_text() + later)
    assert by_half_year(wf.run(path, "s"), "recovery") == [0, 6000, 0]


def test_a_pool_far_behind_its_table_is_reported(deal_with):
    result = wf.run(deal_with(CLAIMS + SEASONED, "date,recovery\n2025-06-30,1000"))
    assert "1,000.00 has been recovered by 2025-06-30, where the table expects 6,000.00" in warnings_of(result)


def test_a_recovery_after_legal_maturity_is_no_more_than_the_scenario_says(deal_with):
    scenarios = "scenario base { default timing (100%) }\n"
    scenarios += "".join(f"scenario m{n} extends base {{ recovery 50% after {n} months }}\n" for n in (24, 30, 60))
    without, *late = [row["value"] for row in wf.stress(deal_with(LOANS + scenarios))]
    assert late == [pytest.approx(without / 2)] * 3


@pytest.mark.parametrize(("booked", "wanted"), [(0, [0, 500]), (200, [200, 300]), (500, [500, 0]), (1000, [1000, 0])])
@pytest.mark.parametrize("own_defaults", ["", "; defaults by month (1%, 2: 0%) a month"])
def test_a_loss_that_the_file_has_booked_is_not_booked_again(deal_with, booked, wanted, own_defaults):
    actual = f"date,interest,principal,default,loss\n2025-01-31,120,0,1000,{booked}"
    path = deal_with(LOANS + SEASONED, actual, base=f"recovery 50% after 3 months{own_defaults}")
    rows = list(wf.run(path).collections)
    assert [rows[0]["loss"], rows[3]["loss"], rows[3]["recovery"]] == [*wanted, 500]
    assert list(wf.run(path, restarted(path, "2025-03-26")).collections) == rows[2:]


def test_an_earlier_write_down_is_a_default_but_no_part_of_the_expected_loss(deal_with):
    actual = "date,interest,principal,default,loss\n2025-01-31,120,0,1000,1000"
    path = deal_with(LOANS + SEASONED, actual, step="write down Sub by pool.losses;", base="default timing (100%)")
    for scenario in ("base", restarted(path, "2025-02-26")):
        junior = list(wf.simulate(path, scenario=scenario, paths=200, seed=1, mean="0.01%", aaa="0.02%").notes)[1]
        # The pool of 11,000 loses 0.01%, out of the 1,000 that is left of the note.
        assert (junior["default_probability"], junior["expected_loss"]) == (1, pytest.approx(0.0011, rel=0.05))


@pytest.mark.parametrize("line", ["index ix +3%", "set ix = 6%"])
def test_a_rate_that_resets_on_change_follows_a_stress_from_a_position(deal_with, line):
    path = deal_with(f"{LOANS}index ix = 3%\n", coupon="ix, reset on change")
    stress = f"scenario s extends {restarted(path, '2025-02-26')} {{ {line} }}"
    path.write_text(path.read_text() + stress)
    # The first payment repaid 120 less a month at 3%.
    assert float(by_date(wf.run(path, "s"), "A", "interest")[0]) == pytest.approx(9905 * 0.005, abs=0.006)


def test_a_value_that_is_set_for_the_actual_periods_too_is_reported(deal_with):
    later = "scenario later extends base { set ix = by date (3%, 2025-03-26: 9%) }\n"
    path = deal_with(f"{LOANS}{SEASONED}{later}index ix = 3%\nscenario s extends base {{ set ix = 9% }}", coupon="ix")
    complaint = "this value of `ix` applies to the actual periods too"
    assert complaint in warnings_of(wf.run(path, "s"))
    assert complaint in warnings_of(wf.run(path, inputs={"ix": "9%"}))
    assert complaint not in warnings_of(wf.run(path, "later"))


def test_stress_and_simulate_name_what_changes_nothing(deal_with, cli):
    scenarios = """
        index ix = 3%
        input total = 1%
        scenario base { default timing (100%); defaults total in total }
        scenario capped extends base { index ix +5%; prepay 5% CPR }
    """
    path = deal_with(LOANS + scenarios, coupon="ix, capped at 3%")
    _, out, _ = cli("stress", path, "--grid", "total=1%;50%", "--format", "json")
    assert {warning["message"] for warning in json.loads(out)["warnings"]} == {
        "`index ix +5%` changes nothing in this stress",
        "the value of `total` changes nothing in this stress",
    }
    simulated = wf.simulate(path, scenario="capped", paths=10, seed=1, mean="1%", aaa="5%")
    assert warnings_of(simulated) == "`index ix +5%` changes nothing in this stress"


@pytest.mark.parametrize(
    ("lines", "complaint"),
    [
        ("defaults 0% CDR; severity 50% after 3 months, advancing", "nothing is advanced on 1,000.00"),
        ("prepay 30% SMM, keeping instalment", "and 11,000.00 of them are left"),
        ("recovery 50% after 3 months", "700.00 of losses are booked by 2025-01-31, where this expects 0.00"),
    ],
)
def test_a_past_that_the_scenario_cannot_have_had_is_reported(deal_with, lines, complaint):
    actual = "date,interest,principal,default,loss\n2025-01-31,120,0,1000,700"
    assert complaint in warnings_of(wf.run(deal_with(LOANS + SEASONED, actual, base=lines)))


def test_a_tape_that_goes_unused_or_displaces_a_file_is_reported(deal_with, write):
    tape = write("t.csv", "balance,rate,term,repayment\n12000,6%,12,interest only")
    path = deal_with(f'{LOANS}{SEASONED}scenario file_alone {{ collections "a.csv" }}')
    assert "this file is not used" in warnings_of(wf.run(path, "file_alone", tape=tape))
    assert "the position does not name it" in warnings_of(wf.position(path, "2025-02-26", tape=tape))
    assert not warnings_of(wf.position(path, "2025-03-26", tape=tape))


@pytest.mark.parametrize("line", ["recoveries down 50%", "recoveries delayed 2 months", "recovery timing (20%, 80%)"])
@pytest.mark.parametrize("row", ["9000,31000", "6000,17000"])
def test_a_table_that_is_fitted_to_the_actuals_goes_on_unchanged_from_a_later_position(deal_with, line, row):
    path = deal_with(CLAIMS + SEASONED, f"date,recovery,balance\n2025-06-30,{row}", base=line)
    whole = {row["date"]: row["recovery"] for row in wf.run(path).collections}
    rest = wf.run(path, restarted(path, "2025-10-26")).collections
    assert sum(row["recovery"] for row in rest) > 500
    assert [float(row["recovery"] - whole[row["date"]]) for row in rest] == pytest.approx([0] * len(rest), abs=0.021)


POSITION = """
    position p on 2025-02-26 {
      collected to 2025-01-31; A.balance = 9000; Sub.balance = 2000; TOTAL
      pool { balance 11000; aged from cutoff; defaulted (2025-01-31: 1000) }
    }
    scenario base { start from p; recovery 50% after 3 months }
"""


def test_losses_with_no_total_of_defaults_are_not_taken_to_be_on_the_latest(deal_with):
    path = deal_with(LOANS + POSITION.replace("TOTAL", "pool.cumulative_losses = 700"))
    for scenario in ("base", restarted(path, "2025-03-26")):
        assert sum(row["loss"] for row in wf.run(path, scenario).collections) == 500


def test_a_total_of_defaults_below_those_listed_is_refused(deal_with):
    (found,) = wf.check(deal_with(LOANS + POSITION.replace("TOTAL", "pool.cumulative_defaults = 40")))
    assert found.message == "this is less than the 1,000.00 that `defaulted` lists"
