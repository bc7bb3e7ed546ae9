"""Projecting collections."""

from decimal import Decimal as D

import pytest

import waterfall_dsl as wf
from tests.support import amounts, balances, by_date, codes

STRUCTURE = (
    "note A { balance 100 }\naccount cash receives pool.collections\n"
    "waterfall main from cash { repay A; pay rest to A }\n"
)


@pytest.fixture
def project(play):
    def columns(pool, base="", others="", **options):
        body = f"{STRUCTURE}pool {{\n{pool}\n}}\nscenario base {{\n{base}\n}}\n{others}"
        result = play(body, terms="collect monthly on last day from 2025-01-31", **options)
        by_name = {name: [row[name] for row in result.collections] for name in result.collections.columns}
        return by_name | {"result": result}

    return columns


@pytest.mark.parametrize(
    ("method", "principal", "interest"),
    [
        ("level payment", "990.07 999.97 1009.96", "30 20.10 10.10"),
        ("equal principal", "1000 1000 1000", "30 20 10"),
        ("fee instalment", "1000 1000 1000", "30 30 30"),
        ("fee instalment, aged 3 months", "1000 1000 1000", "60 60 60"),
        ("interest only", "0 0 3000", "30 30 30"),
        ("bullet", "0 0 3000", "0 0 90"),
        ("interest only for 1 month", "0 1492.54 1507.46", "30 30 15.07"),
        ("balloon over 4 months", "738.84 746.23 1514.93", "30 22.61 15.15"),
    ],
)
def test_ways_of_repaying(project, method, principal, interest):
    pool = project(f"loans 3000 at 12% for 3 months, {method}")
    assert pool["scheduled_principal"] == pytest.approx(amounts(principal), abs=D("0.01"))
    assert (sum(pool["scheduled_principal"]), pool["interest"]) == (3000, amounts(interest))


@pytest.mark.parametrize(
    ("speed", "first_two"),
    [
        ("1% SMM", "100 99"),
        ("1% ABS", "100 100"),
        ("100% a year", "10000 0"),
        ("by month (0%, 2%) a month", "0 200"),
        ("11.3615128284% CPR", "100 99"),
        ("100 PSA", "1.67 3.34"),
    ],
)
def test_prepayment_speeds(project, speed, first_two):
    prepaid = project("loans 10000 at 0% for 12 months, interest only", f"prepay {speed}")["prepayment"]
    assert [*prepaid, 0][:2] == amounts(first_two)


def test_prepayment_keeps_the_term_or_the_instalment(project):
    term, instalment = (
        project("loans 12000 at 12% for 12 months, level payment", f"prepay 5% SMM, keeping {kept}")
        for kept in ("term", "instalment")
    )
    assert (len(term["date"]), len(instalment["date"])) == (12, 10)
    payments = [sum(pair) for pair in zip(instalment["interest"], instalment["scheduled_principal"], strict=True)]
    assert payments[:-1] == pytest.approx([D("1066.19")] * 9, abs=D("0.02"))


def test_buckets_are_spread_to_the_stated_average_term(project):
    pool = project(
        "rate 0%; repayment interest only; term 14 months\nloans 4000 for 0 to 1 years\nloans 6000 for 1 to 2 years"
    )
    principal = pool["scheduled_principal"]
    assert (sum(principal[:12]), sum(principal[12:])) == (4000, 6000)
    average_term = sum(month * amount for month, amount in enumerate(principal, start=1)) / 10000
    assert average_term == pytest.approx(14, abs=0.001)


def test_floating_loans_move_with_the_scenarios_index_at_their_resets(project):
    pool = (
        "rate 12%, floating on basis, reset quarterly from 2025-01-01\n"
        "loans 1000 for 5 months, interest only\nloans 1000 for 5 months, interest only, fixed"
    )
    assert project(pool, "index basis +600bp", "index basis = 3%")["interest"] == [20, 20, 20, 25, 25]
    assert project(pool, "", "index basis = 3%", inputs={"basis": 0.09})["interest"] == [20, 20, 20, 25, 25]


def test_a_total_of_defaults_follows_its_timing_and_recovers_after_a_lag(project):
    scenario = (
        "defaults 10% in total; default timing by month (60%, 40%); "
        "recovery 50% after 2 months; costs 10% of recoveries"
    )
    pool = project("loans 10000 at 12% for 4 months, interest only", scenario)
    assert (pool["default"], pool["interest"]) == ([600, 400, 0, 0], [94, 90, 90, 90])
    assert (pool["recovery"], pool["loss"], pool["costs"]) == ([0, 0, 300, 200], [0, 0, 300, 200], [0, 0, 30, 20])


def test_front_loading_moves_a_share_of_later_years_into_the_first(project):
    scenario = "defaults 12% in total; default timing (50%, 50%); defaults front-loaded 20%"
    defaults = project("loans 10000 at 0% for 24 months, interest only", scenario)["default"]
    assert defaults == [60] * 12 + [40] * 12


def test_defaults_with_no_loans_left_to_fall_on_are_reported(project):
    pool = project("loans 1200 at 0% for 6 months, interest only", "defaults 10% in total; default timing (100%)")
    assert (sum(pool["default"]), codes(pool["result"].warnings)) == (60, ["defaults-left-out"])


def test_delinquency_delays_cash_and_is_reported(project):
    pool = project("loans 2000 at 0% for 2 months, equal principal", "delinquency 10% for 2 months")
    assert (pool["scheduled_principal"], pool["serious_delinquency"]) == ([900, 900, 100, 100], [110, 20, 10, 0])


@pytest.mark.parametrize(
    ("scenario", "recovered"),
    [
        ("", "310 280 310"),
        ("recoveries down 10%", "279 252 279"),
        ("recovery timing (0%, 100%)", "0 427.12 472.88"),
        ("recoveries delayed 1 month", "0 310 299.84 290.16"),
    ],
)
def test_a_recovery_table(project, scenario, recovered):
    pool = project("balance 5000\nrecover 310 by 2025-01-31\nrecover 590 by 2025-03-31", scenario)
    assert pool["recovery"] == amounts(recovered)
    assert pool["balance"][-1] == 5000 - sum(pool["recovery"])


def test_an_issuers_table_is_reproduced_and_can_be_stressed(project, write):
    write(
        "table.csv",
        "计算日,期初本金余额,本期应收本金,本期应收利息\n2025年01月31日,3000,1000.01,30.03\n2025年02月28日,1999.99,1999.99,20",
    )
    plain, stressed = (
        project('scheduled "table.csv"', scenario) for scenario in ("", "prepay 10% SMM; defaults 1% MDR")
    )
    assert (plain["scheduled_principal"], plain["interest"]) == (amounts("1000.01 1999.99"), amounts("30.03 20"))
    assert [stressed[name][0] for name in ("default", "scheduled_principal", "prepayment")] == amounts("30 990.01 200")


def test_a_tape_gives_the_same_cash_as_its_loans_written_out(project, write):
    header = "loan,balance,rate,term,age,repayment,interest_only_months,amortisation_months"
    tape = write("tape.csv", f"{header}\nx,3000,12%,6,4,等额本息,2,\ny,5000,0.06,9,0,balloon,,60")
    loans = (
        "loans 3000 at 12% for 6 months, aged 4 months, interest only for 2 months\n"
        "loans 5000 at 6% for 9 months, balloon over 5 years"
    )
    written_out = project(loans, "prepay 400 PSA")["result"]
    named_in_deal = project('tape "tape.csv"', "prepay 400 PSA")["result"]
    given_to_run = project("balance 8000", "prepay 400 PSA", tape=tape)["result"]
    assert list(written_out.collections) == list(named_in_deal.collections) == list(given_to_run.collections)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("3000,4.5,6,bullet", "may or may not be a percentage"),
        ("3000,4.5%,6,annuity", "not a way of repaying"),
        ("30,4.5%,6,bullet", "add up to 30.00"),
    ],
)
def test_a_doubtful_tape_is_refused(project, write, row, words):
    with pytest.raises(wf.InputError, match=words):
        project("balance 3000", tape=write("tape.csv", f"balance,rate,term,repayment\n{row}"))


@pytest.mark.parametrize("path", ["../outside.csv", "/etc/hostname"])
def test_a_deal_cannot_name_a_file_outside_its_folder(project, path):
    with pytest.raises(wf.InputError, match="only files in its own folder"):
        project(f'tape "{path}"')


def test_purchases_feed_the_pool_at_their_price(play):
    body = """
        note A { balance 1000 }
        party seller
        account cash receives pool.collections
        waterfall main from cash { if deal.period = 1: buy loans from seller at 80%; repay A; pay rest to A }
        pool {
          loans 1000 at 0% for 1 month, bullet
          new loans at 12% for 2 months, equal principal
        }
    """
    result = play(body, terms="collect monthly on last day from 2025-01-31")
    assert balances(result, "pool") == [1250, 1250, 625, 0]
    assert by_date(result, "A") == amounts("0 0 637.50 631.25")


def test_a_position_measures_defaults_against_the_pool_at_cut_off(play):
    body = f"""{STRUCTURE}
        event high when pool.cumulative_default_rate > 2.4%
        pool {{ loans 600 at 0% for 9 months, bullet; loans 400 at 0% for 9 months, bullet }}
        position spring on 2025-04-26 {{
          collected to 2025-03-31; A.balance = 50; pool.cumulative_defaults = 25
          pool {{ loans 730 at 0% for 6 months, bullet }}
        }}
        scenario base {{ start from spring }}
    """
    (event,) = play(body, terms="collect monthly on last day from 2025-01-31").events
    assert event["reason"].endswith("2.5% > 2.4%")


def test_several_pools_have_their_own_behaviour_and_accounts(play):
    body = """
        note A { balance 100 }
        account first receives homes.collections
        account second receives cars.collections
        fee x = 1% of pool.balance + 10% of cars.prepayments
        waterfall main from first, second { pay x; repay A; pay rest to A }
        pool homes { loans 1000 at 0% for 2 months, bullet }
        pool cars { loans 2000 at 0% for 2 months, bullet }
        scenario base { cars: prepay 50% SMM; prepay 10% SMM }
    """
    result = play(body, terms="collect monthly on last day from 2025-01-31")
    assert by_date(result, "first") == [100, 900]
    assert by_date(result, "second") == [1000, 1000]
    assert by_date(result, "x") == [119, 0]


def test_scenarios_combine_without_a_shared_ancestor_undoing_a_change(project):
    others = (
        "scenario fast extends base { prepay 50% SMM }\n"
        "scenario bad extends base { defaults 10% MDR }\nscenario both extends fast, bad {}"
    )
    pool = project("loans 1000 at 0% for 2 months, bullet", "prepay 1% SMM", others, scenario="both")
    assert (pool["prepayment"][0], pool["default"][0]) == (500, 100)
