import pytest

from tests.support import amounts, balances, by_date, events

BASE = "note A { balance 1000; coupon 12% }\naccount cash receives pool.collections\n"
MAIN = "waterfall main from cash {\n(a) pay interest on A\n(b) repay A\n}\n"


def dates_of(result, state="tripped"):
    return [day for day, _, _, change in events(result) if change == state]


@pytest.mark.parametrize(
    ("event", "tripped", "cured"),
    [
        ("when pool.principal < 50", ["2025-03-26"], []),
        ("curable when pool.principal < 50", ["2025-03-26", "2025-06-26"], ["2025-04-26"]),
        ("when pool.principal < 50 cured when pool.principal > 150", ["2025-03-26", "2025-06-26"], ["2025-05-26"]),
        ("tested on collection dates when pool.principal < 50", ["2025-02-28"], []),
        ("when A.balance < 1000", ["2025-03-26"], []),
        ("tested after distribution when A.balance < 1000", ["2025-02-26"], []),
        ("tested at main(b) when A.interest_paid > 0", ["2025-02-26"], []),
        ("when A.balance after trial < 850", ["2025-04-26"], []),
        ("when all { pool.principal < 50; deal.period > 2 }", ["2025-06-26"], []),
        ("when each of last 2 (pool.principal >= 100)", ["2025-05-26"], []),
        ("when previous previous pool.principal = 100", ["2025-04-26"], []),
    ],
)
def test_when_an_event_trips(play, event, tripped, cured):
    result = play(f"{BASE}{MAIN}event it {event}", [100, 20, 100, 200, 20])
    assert (dates_of(result), dates_of(result, "cured")) == (tripped, cured)


@pytest.mark.parametrize(
    ("grace", "cash", "tripped"),
    [
        ("5 days", [0, 100], ["2025-03-03"]),
        ("5 days", [0], ["2025-03-03"]),
        ("28 days", [0, 100], []),
        ("27 days", [0, 100], ["2025-03-25"]),
        ("2 months", [0, 0, 100, 0, 0, 0, 100], ["2025-07-26"]),
    ],
)
def test_a_grace_period_runs_from_the_missed_payment(play, grace, cash, tripped):
    result = play(f"{BASE}{MAIN}event it when A.arrears > 0 for {grace}", cash)
    assert dates_of(result) == tripped


def test_an_event_says_why_it_tripped(play):
    (row,) = play(
        f"{BASE}{MAIN}event it when any {{ (x) declared never; (y) pool.principal * 2 > 5% of A.balance }}", [100]
    ).events
    assert (row["limb"], row["reason"]) == ("y", "pool.principal * 2 > 5% of A.balance  →  100.00 * 2 > 5% of 1,000.00")


def test_events_see_each_other_on_the_same_date_in_any_order(play):
    result = play(
        (
            f"{BASE}{MAIN}event a_first when z_last\nevent z_last when declared it\n"
            "scenario base { declare it on 2025-03-01 }"
        ),
        [10] * 3,
    )
    assert dates_of(result) == ["2025-03-26", "2025-03-26"]


def test_pro_rata_switches_to_sequential(play):
    body = """
        note A { balance 900 }
        note B { balance 100 }
        account cash receives pool.collections
        event sequential when A.factor < 85%
        waterfall main from cash {
          unless sequential: repay pro rata A, B
          repay A then B
        }
    """
    assert by_date(play(body, [100] * 3), "B") == [10, 10, 0]


def test_a_trial_supposes_and_skips_and_a_later_one_sees_its_result(play):
    body = f"""{BASE}
        account reserve opening 500
        trial with_reserve {{ suppose released }}
        trial as_things_stand {{ skip main(b) }}
        event released when A.balance after with_reserve = 0
        event reserve_gone when reserve.balance after as_things_stand = 0
        waterfall main from cash {{
          (a) if released: move rest from reserve to cash
          (b) pay interest on A
          (c) repay A
        }}
    """
    result = play(body, [310, 207])
    assert [row[:2] for row in events(result)] == [("2025-03-26", "released"), ("2025-03-26", "reserve_gone")]
    assert (balances(result, "A"), balances(result, "reserve")) == ([700, 0], [500, 0])


@pytest.mark.parametrize(
    ("test", "cure", "repaid"),
    [
        ("pool.balance over balance of A at least 150%", "cure", "200"),
        ("pool.balance + cash.balance over balance of A at least 200%", "cure_from_collateral", "200"),
        ("9 over interest on A at least 150%", "cure", "399.51"),
        ("pool.balance over balance of A at least 120%", "cure", "0"),
    ],
)
def test_a_cure_is_the_least_amount_that_passes(play, test, cure, repaid):
    def run(less):
        steps = f"repay A up to it.{cure} - {less}\nif it.failed: move 1 to flag\npay interest on A from cash, flag"
        return play(
            f"{BASE}pool {{ balance 1500 }}\naccount flag\ntest it = {test}\nwaterfall main from cash {{\n{steps}\n}}",
            "date,interest,principal,balance\n2025-01-31,300,300,1200",
        )

    exact = run(0)
    assert (by_date(exact, "A", "principal"), by_date(exact, "flag")) == (amounts(repaid), [0])
    assert by_date(run("0.01"), "flag") == [int(repaid != "0")]


def test_a_call_waits_to_be_exercised(play):
    body = f"{BASE}{MAIN}pool {{ balance 1000 }}\ncall it at price pool.balance into cash when pool.factor <= 80%\n"
    scenarios = "scenario base {}\nscenario late { exercise it from 2025-04-01 }"
    assert events(play(body + scenarios, [100] * 5)) == [("2025-03-26", "it", "", "available")]
    late = play(body + scenarios, [100] * 5, scenario="late")
    assert (dates_of(late), len(late.payments)) == (["2025-04-26"], 3)
