"""Coupons, schedules and hurdles. A month at 12% is 1%."""

from decimal import Decimal as D

import pytest

import waterfall_dsl as wf
from tests.support import amounts, balances, by_date, fen, with_header


def one_note(terms, steps="pay interest on A\nrepay A up to 0", others=""):
    return (
        f"account cash receives pool.collections\nnote A {{\n{terms}\n"
        f"}}\n{others}\nwaterfall main from cash {{\n{steps}\n}}"
    )


@pytest.mark.parametrize(
    ("coupon", "interest"),
    [
        ("12%", "120 120 120"),
        ("12%, act/365", "122.30 110.47 122.30"),
        ("12%, act/360", "124 112 124"),
        ("by date (6%, 2025-02-26: 12%)", "60 120 120"),
        ("basis", "60 60 180"),
        ("basis, reset at period end", "60 180 180"),
        ("basis, reset on change", "60 120 180"),
        ("basis, reset on change, observed 1 month before", "60 60 120"),
        ("basis, reset on 2025-04-16", "60 60 100"),
        ("basis + 100bp, capped at 10%, floored at 8%", "80 80 100"),
        ("basis - 7%", "0 0 110"),
    ],
)
def test_coupons(play, coupon, interest):
    index = "index basis = by date (6%, 2025-03-11: 18%)"
    assert by_date(play(one_note(f"balance 12000; coupon {coupon}", others=index), [500] * 3), "A") == amounts(interest)


def test_an_observation_lag_does_not_delay_a_step_up(play):
    coupon = "coupon basis + (if date >= 2025-02-26 then 6% else 0%), observed 5 days before"
    assert by_date(play(one_note(f"balance 12000; {coupon}", others="index basis = 6%"), [500] * 2), "A") == [60, 120]


def test_interest_on_carries_along_a_list(play):
    body = one_note(
        "balance 1000; coupon 12%", "pay interest on A then B\nrepay A then B", "note B { balance 900; coupon 12% }"
    )
    assert by_date(play(body, [15]), "B", "interest") == [5]


def test_a_delay_pays_on_the_fifth_business_day_of_the_month(write):
    dates = "pay monthly on last day from 2025-01-31, no roll, delayed 5 business days; calendar china_interbank"
    text = with_header(one_note("balance 1000", "repay A")).replace("pay monthly on day 26 from 2025-02-26", dates)
    result = wf.run(
        write("d.wf", text.replace("30/360", "30/360, unadjusted")),
        collections=write("c.csv", "日期,利息,本金\n2025-02-28,0,1"),
    )
    # February's business days start on the 5th, after the Spring Festival, and Saturday the 8th is one.
    assert [str(row["date"]) for row in result.payments] == ["2025-02-10", "2025-03-07"]


def test_an_inverse_floater_reads_another_notes_rate(play):
    body = one_note(
        "balance 12000; coupon 18% - F.rate",
        "pay pro rata interest on A, interest on F\nrepay A then F up to 0",
        "note F { balance 1; coupon by year (6%) }",
    )
    assert by_date(play(body, [500]), "A") == [120]


@pytest.mark.parametrize(
    ("terms", "interest", "balance"),
    [
        ("coupon 12%", "0 0 300", 10000),
        ("coupon 12%; arrears earn coupon", "0 0 303", 10000),
        ("coupon 12%; arrears earn coupon + 12%", "0 0 306", 10000),
        ("coupon 12% deferrable; arrears earn coupon", "0 0 303", 10000),
        ("coupon 12% non-cumulative", "0 0 100", 10000),
        ("coupon 12% capitalising", "0 0 102.01", 10201),
        ("coupon 12%; accretes while date < 2025-03-01", "0 0 202", 10100),
    ],
)
def test_what_becomes_of_unpaid_interest(play, terms, interest, balance):
    result = play(one_note(f"balance 10000; {terms}"), [0, 0, 5000])
    assert (by_date(result, "A"), balances(result, "A")[-1]) == (amounts(interest), balance)


@pytest.mark.parametrize(("kind", "late"), [("", True), ("deferrable", False)])
def test_deferred_interest_is_not_late(play, kind, late):
    body = one_note(f"balance 10000; coupon 12% {kind}", others="event missed when A.arrears > 0")
    assert bool(play(body, [0, 0]).events) == late


def test_current_interest_and_arrears_can_rank_apart(play):
    body = one_note(
        "balance 10000; coupon 12%", "pay current interest on A\npay x\npay arrears on A\nrepay A", "fee x = 10"
    )
    result = play(body, [0, 150])
    assert [(row["to"], row["paid"]) for row in result.ledger if row["step"]] == [("A", 100), ("x", 20), ("A", 30)]


def test_an_interest_only_note_follows_its_notional(play):
    body = one_note("balance 10000", "pay interest on X\nrepay A", "note X { notional A.balance; coupon 12% }")
    result = play(body, [5100, 5050])
    assert by_date(result, "X") == [100, 50]
    assert [(row["wal"], row["loss"]) for row in result.notes if row["name"] == "X"] == [(None, 0)]


@pytest.mark.parametrize(
    ("terms", "repaid"),
    [
        ("schedule (2025-02-26: 900, 2025-04-26: 500)", [50, 50, 400, 0]),
        ("schedule of repayments (2025-02-26: 100, 2025-04-26: 400)", [50, 50, 400, 0]),
        ("schedule repaying 100 monthly", [50, 150, 100, 100]),
        ("schedule repaying 100 monthly; locked out until 2025-04-26", [0, 0, 300, 100]),
    ],
)
def test_a_schedule_catches_up(play, terms, repaid):
    body = one_note(f"balance 1000; {terms}", "repay A to schedule\npay rest to seller", "party seller")
    assert by_date(play(body, [50, 500, 500, 500]), "A") == repaid


def test_principal_per_100_of_face_is_cut_down_and_the_remainder_waits(play):
    body = one_note("balance 1,000,000; repaid per 100", "repay A then B", "note B { balance 5000 }")
    result = play(body, ["1234.56", "70", "999000"])
    assert by_date(result, "A") == [1200, 100, 998_700]
    assert by_date(result, "B") == amounts("0 0 304.56")
    assert balances(result, "cash") == amounts("34.56 4.56 0")


@pytest.mark.parametrize(
    ("rounding", "interest"), [("half-up", "0.13 0.13"), ("half-even", "0.12 0.12"), ("down", "0.12 0.12")]
)
def test_rounding_of_a_half(play, rounding, interest):
    assert by_date(play(one_note("balance 12.50; coupon 12%"), [1, 1], f"rounding {rounding}"), "A") == amounts(
        interest
    )


@pytest.mark.parametrize(("currency", "interest"), [("JPY", "103"), ("USD", "102.88"), ("KWD", "102.875")])
def test_currencies_keep_their_own_decimals(write, currency, interest):
    text = with_header(one_note("balance 12345; coupon 10%")).replace("CNY", currency)
    result = wf.run(write("d.wf", text), collections=write("c.csv", "date,interest,principal\n2025-01-31,500,0"))
    assert str(result.notes[0]["interest"]) == interest


def grown(amount, days):
    return amount * D("1.12") ** (D(days) / 365)


@pytest.mark.parametrize(
    ("hurdle", "expected"),
    [
        ("12% compounded, fixed when repaid", grown(10**9, 59) - grown(4 * 10**8, 28) - 6 * 10**8),
        ("12% compounded", grown(grown(10**9, 59) - grown(4 * 10**8, 28) - 6 * 10**8, 31)),
        ("12% simple", (D(10**9) * 31 + 6 * 10**8 * 28) * D("0.12") / 365),
    ],
)
def test_hurdles_are_exact_on_a_large_note(play, hurdle, expected):
    body = one_note(
        "balance 10亿", "repay A\npay wanted\npay rest to seller", f"party seller\nhurdle wanted on A = {hurdle}"
    )
    assert by_date(play(body, [4 * 10**8, 6 * 10**8, 10**8, 10**8]), "A", "interest") == [0, 0, fen(expected), 0]


def test_an_irr_hurdle_counts_the_coupon_too(play):
    body = one_note(
        "balance 10000; coupon 6%",
        "pay interest on A\nrepay A\npay wanted\npay rest to seller",
        "party seller\nhurdle wanted on A = 12% IRR",
    )
    result = play(body, [50, 20_000])
    assert by_date(result, "A") == [50, fen(grown(10_000, 59) - grown(50, 28))]


def test_average_life_loss_and_retirement(play):
    body = one_note("balance 1000", "repay A then B", "note B { balance 500 }")
    a, b = play(body, [400, 0, 800]).notes
    assert (a["wal"], str(a["retired"]), a["loss"]) == (pytest.approx((400 * 1 + 600 * 3) / 1000 / 12), "2025-04-26", 0)
    assert (b["principal"], b["loss"], b["retired"]) == (200, 300, None)


def test_a_run_that_stops_before_the_pool_does_books_no_loss(play):
    result = play(one_note("balance 1000", "repay A", "pool { balance 1000 }"), [400])
    assert [(row["loss"], row["outstanding"], row["wal"]) for row in result.notes] == [(0, 600, None)]
    assert "run-cut-short" in [warning.code for warning in result.warnings]
