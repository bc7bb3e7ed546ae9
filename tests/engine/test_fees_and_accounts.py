import pytest

import waterfall_dsl as wf
from tests.support import amounts, balances, by_date

BASE = "note A { balance 1m }\naccount cash receives pool.collections\npool { balance 120,000 }\n"
THREE_MONTHS = "date,interest,principal\n2025-01-31,1000,12000\n2025-02-28,2000,12000\n2025-03-31,4000,12000"


@pytest.mark.parametrize(
    ("fee", "paid"),
    [
        ("70", "70 70 70"),
        ("70 once", "70 0 0"),
        ("70 on 2025-03-01", "0 70 0"),
        ("70 monthly on day 1 from 2024-12-01", "210 70 70"),
        ("70 every 2 months", "0 70 0"),
        ("dated (2025-01-01: 5, 2025-02-26: 6, 2025-04-01: 7)", "11 0 7"),
        ("10% of pool.interest every 2 months", "0 300 0"),
        ("10% of pool.interest on 2025-02-01, 2025-02-20, 2025-04-01", "100 0 600"),
        ("1% of pool.opening_balance every 2 months", "0 1200 0"),
        ("pool.interest / (1 + 3%) * 3% * (1 + 12%)", "32.62 65.24 130.49"),
        ("1200 a year", "100 100 100"),
        ("365 a year, act/365", "31 28 31"),
        ("1% a year on pool.opening_balance", "100 90 80"),
        ("3.65% a year on pool.opening_balance, act/365, on collection dates", "360 302.40 297.60"),
        ("max(1% a year on pool.opening_balance, 1080 a year)", "100 90 90"),
        ("tiered pool.interest by (10%, 1500: 5%, 3000: 1%)", "100 175 235"),
        ("10% of (pool.cumulative_interest - 2000) in total", "0 100 400"),
        ("1% of previous A.paid", "0 130 138.70"),
        ("pool.interest - 2500", "0 0 1500"),
        ("1% of 10% of pool.interest / 3", "0.33 0.67 1.33"),
        ("pool.interest * pool.principal / pool.opening_balance", "100 222.22 500"),
        ("round_up(pool.interest / 7, 100)", "200 300 600"),
        ("present_value(133.10, 10%, deal.period)", "121 110 100"),
        ("present_value(110, 21%, 0.5)", "100 100 100"),
        ("average of last 2 pool.interest", "1000 1500 3000"),
        ("sum of last 2 pool.interest / 10", "100 300 600"),
        ("2元 * (date - deal.closing)", "62 118 180"),
    ],
)
def test_fees(play, fee, paid):
    result = play(f"{BASE}fee x = {fee}\nwaterfall main from cash {{ pay x; repay A }}", THREE_MONTHS)
    assert by_date(result, "x") == amounts(paid)


def test_a_fee_on_the_days_payments_is_worked_out_at_its_step_and_the_rest_carries(play):
    steps = "waterfall main from cash { repay A up to 1000; pay x; repay A }"
    result = play(f"{BASE}fee x = 1% of A.paid\n{steps}", [3010, 1000, 2000])
    # 10 at its step and 20 more by the day's end; nothing is left on the second date.
    assert by_date(result, "x") == [10, 0, 40]


def test_a_fee_ahead_of_the_payments_that_it_is_charged_on_uses_a_trial(play):
    body = (
        f"{BASE}trial ahead {{ skip main(a) }}\nfee x = 1% of A.paid after ahead\n"
        "waterfall main from cash { (a) pay x; (b) repay A }"
    )
    assert by_date(play(body, [1000, 2000]), "x") == [10, 20]


def test_an_unpaid_fee_carries_forward_without_interest(play):
    assert by_date(play(f"{BASE}fee x = 70\nwaterfall main from cash {{ pay x; repay A }}", [0, 100, 500]), "x") == [
        0,
        100,
        110,
    ]


@pytest.mark.parametrize(
    ("account", "earned"),
    [
        ("opening 36500 earns 1%, act/365", "31 28.02 31.05"),
        ("opening 36500 earns 1%, act/365, credited on 2025-03-21", "54"),
        ("opening 36500 earns by date (1%, 2025-03-11: 5%), act/365, credited on 2025-03-21", "94"),
    ],
)
def test_an_account_earns_on_its_daily_balance(play, account, earned):
    body = (
        f"{BASE}account held {account}\nwaterfall main from cash {{ repay A }}\n"
        "waterfall last from held at termination { repay A }"
    )
    assert [row["paid"] for row in play(body, [0, 0, 0]).ledger if row["from"] == "bank"] == amounts(earned)


def test_cash_received_on_collection_dates_earns_from_then(play):
    account = "account cash receives pool.collections on collection dates earns 1%, act/365"
    result = play(
        f"note A {{ balance 1m }}\n{account}\nwaterfall main from cash {{ repay A }}",
        "date,interest,principal\n2025-01-31,0,36500",
    )
    assert [(str(row["date"]), row["from"], row["paid"]) for row in result.ledger] == [
        ("2025-01-31", "pool", 36500),
        ("2025-02-26", "bank", 26),
        ("2025-02-26", "cash", 36526),
    ]


@pytest.mark.parametrize(
    ("legs", "paid", "received"),
    [("pay 12%; receive basis", [60, 0], [0, 120]), ("receive basis - 18%, floored at 0%", [0, 0], [0, 60])],
)
def test_a_swap_is_netted_and_a_cap_only_receives(play, legs, paid, received):
    swap = f"index basis = by date (6%, 2025-02-26: 24%)\nswap hedge {{ notional 12000; {legs}; into cash }}\n"
    result = play(f"{BASE}{swap}waterfall main from cash {{ pay hedge; repay A }}", [500, 500])
    assert (by_date(result, "hedge"), by_date(result, "cash", "swap")) == (paid, received)


def test_a_commingling_reserve_follows_a_rating_both_ways(play):
    body = f"""{BASE}
        input standing = by date ("AA", 2025-03-01: "BBB+", 2025-04-01: "A")
        event downgraded curable when standing < "A-"
        account commingling_reserve is commingling target if downgraded then pool.collections else 0
        waterfall main from cash {{ move excess from commingling_reserve to cash; fill commingling_reserve; repay A }}
    """
    assert balances(play(body, THREE_MONTHS), "commingling_reserve") == [0, 14000, 0]


@pytest.mark.parametrize(
    ("formula", "code"),
    [("100元 * pool.interest / pool.prepayments", "division-by-zero"), ("by date (2025-03-01: 5)", "no-value")],
)
def test_a_formula_without_a_value_stops_the_run_and_names_the_date(play, formula, code):
    with pytest.raises(wf.InputError) as caught:
        play(f"{BASE}fee x = {formula}\nwaterfall main from cash {{ pay x; repay A }}", THREE_MONTHS)
    (found,) = caught.value.diagnostics
    assert (found.code, found.line, "2025-02-26" in found.message) == (code, 14, True)


def test_a_guard_keeps_a_division_from_being_worked_out(play):
    fee = "fee x = if pool.defaults > 0 then 100元 * pool.interest / pool.defaults else 1"
    assert by_date(play(f"{BASE}{fee}\nwaterfall main from cash {{ pay x; repay A }}", THREE_MONTHS), "x") == [1, 1, 1]
