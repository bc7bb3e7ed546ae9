"""What is read at the start of a period, what changes inside one, and what falls between two dates."""

from decimal import Decimal as D

import pytest

import waterfall_dsl as wf
from tests.support import (
    amounts,
    balances,
    by_date,
    codes,
    deal,
    events,
    paid_on,
    read,
    with_header,
)

CASH = "account cash receives pool.collections\n"
MONTHLY = "pay monthly on day 26 from 2025-02-26"
COLLECT = "collect monthly on last day from 2025-01-31"


def paying(declarations, *steps):
    return f"{CASH}{declarations}\nwaterfall main from cash {{\n" + "\n".join(steps) + "\n}\n"


@pytest.fixture
def replay(write):
    """Like `play`, with some of the standard header replaced."""

    def run(body, changes, months=3):
        text = with_header(body)
        for old, new in changes.items():
            text = text.replace(old, new)
        rows = [f"2025-{month:02}-20,0,5000" for month in range(2, 2 + months)]
        return wf.run(deal(text), collections=write("c.csv", "\n".join(["date,interest,principal", *rows])))

    return run


@pytest.mark.parametrize(
    ("notional", "interest"),
    [
        ("pool.balance", "120 110 90"),
        ("pool.opening_balance", "120 110 90"),
        ("previous pool.balance", "120 110 90"),
        ("pool.factor of 12000", "120 110 90"),
        ("12000 - pool.cumulative_principal", "120 110 90"),
        ("if thin then 0 else 12000", "120 120 0"),
        ("spare.balance", "0 5 10"),
    ],
)
def test_a_notional_does_not_see_the_periods_collections(play, notional, interest):
    declarations = f"""
        note A {{ balance 100 }}
        note X {{ notional {notional}; coupon 12% }}
        swap hedge {{ notional {notional}; pay 12%; receive 0%; into cash }}
        account spare
        event thin tested on collection dates when pool.balance < 10000
        pool {{ balance 12000 }}
        waterfall last from spare at termination {{ pay rest to A }}
    """
    result = play(
        paying(declarations, "pay hedge then interest on X", "move 500 to spare", "repay A"), [1000, 2000, 900]
    )
    assert by_date(result, "X") == by_date(result, "hedge") == amounts(interest)


@pytest.mark.parametrize(
    ("coupon", "on_arrears", "extra"),
    [
        ("by date (12%, 2025-03-26: 24%), reset monthly on day 26", "coupon + 12%", "2.00"),
        ("by date (12%, 2025-03-11: 24%), reset on change", "coupon + 12%", "2.50"),
        ("by date (12%, 2025-03-11: 24%), reset on change", "max(coupon, 18%)", "1.75"),
        ("12%", "by date (24%, 2025-03-26: 60%)", "2.00"),
        ("12%", "by period (0%, 24%, 60%)", "2.00"),
        ("12%, reset at period end", "by date (24%, 2025-03-26: 60%)", "5.00"),
    ],
)
def test_arrears_earn_the_rate_of_their_own_period(play, coupon, on_arrears, extra):
    """The first date leaves 100 unpaid, and the second pays it with what it has earned."""
    note = f"note A {{ balance 10000; coupon {coupon}; arrears earn {on_arrears} }}"
    result = play(paying(note, "pay arrears on A", "repay A up to 0", "pay current interest on A up to 0"), [0, 900])
    assert by_date(result, "A") == [0, 100 + D(extra)]


@pytest.mark.parametrize("point", ["before distribution", "after distribution", "at main(2)"])
def test_a_grace_period_that_ends_between_dates_steers_the_next(play, point):
    declarations = f"""
        note A {{ balance 1000; coupon 12% }}
        fee penalty = if late then 7 else 0
        event late tested {point} when A.arrears > 0 for 5 days
    """
    result = play(paying(declarations, "if late: pay penalty", "pay interest on A", "repay A up to 0"), [0, 500])
    assert events(result) == [("2025-03-03", "late", "", "tripped")]
    assert by_date(result, "penalty") == [0, 7]


def test_a_grace_period_that_ends_between_dates_starts_the_dates_that_wait_for_it(replay):
    declarations = "note A { balance 1000; coupon 12% }\nevent late when A.arrears > 0 for 5 days"
    pay = "pay quarterly from 2025-02-26\npay monthly from 2025-03-26 if late"
    result = replay(paying(declarations, "pay interest on A up to 1", "repay A up to 0"), {MONTHLY: pay})
    assert [str(row["date"]) for row in result.payments] == ["2025-02-26", "2025-03-26", "2025-04-26"]


@pytest.mark.parametrize(("other", "penalty"), [("A.paid = 0", 7), ("A.paid > 0", 0)])
def test_beside_a_grace_period_the_other_limbs_stand_as_last_tested(play, other, penalty):
    declarations = f"""
        note A {{ balance 1000; coupon 12% }}
        fee penalty = if late then 7 else 0
        event late tested after distribution when all {{ A.arrears > 0 for 5 days; {other} }}
    """
    result = play(paying(declarations, "pay penalty", "pay interest on A", "repay A up to 0"), [0, 500])
    assert by_date(result, "penalty") == [0, penalty]


@pytest.mark.parametrize("reset", ["monthly on day 1", "monthly on day 28", "monthly on last day", "on 2025-03-15"])
@pytest.mark.parametrize("pay", ["on last day from 2025-02-28", "on day 15 from 2025-02-15"])
@pytest.mark.parametrize("day_count", ["30/360", "30/360 bond basis", "30E/360"])
def test_the_pieces_of_a_period_add_up_to_the_whole(replay, day_count, pay, reset):
    def interest(options):
        body = paying(
            f"note A {{ balance 36000; coupon 10%, {day_count}{options} }}", "pay interest on A", "repay A up to 0"
        )
        return by_date(replay(body, {MONTHLY: f"pay monthly {pay}"}, months=6), "A")

    assert interest(f", reset {reset}") == interest("")


@pytest.mark.parametrize(
    ("pay", "day_count", "march"),
    [
        ("on day 28", "30/360", 30),
        ("on day 30", "30/360", 32),
        ("on last day", "30/360", 30),
        ("on last day", "30/360 bond basis", 33),
    ],
)
def test_the_february_rule_is_for_payments_at_month_end(replay, pay, day_count, march):
    declarations = f"note A {{ balance 3600; coupon 10%, {day_count} }}\nfee f = 360 a year, {day_count}"
    body = paying(declarations, "pay f then interest on A", "repay A up to 0")
    result = replay(body, {MONTHLY: f"pay monthly {pay} from 2025-02-28"})
    assert by_date(result, "A")[1] == by_date(result, "f")[1] == march


def test_a_fee_on_its_own_dates_takes_the_february_rule_from_them(play):
    declarations = "note A { balance 9000 }\nfee f = 360 a year monthly on last day from 2025-01-31"
    assert by_date(play(paying(declarations, "pay f", "repay A"), [500] * 3), "f") == [5, 28, 30]


def earning(terms, others=""):
    declarations = f"""
        note A {{ balance 90000 }}
        account reserve {{ opening 36000; earns {terms} }}
        waterfall last from reserve at termination {{ pay rest to A }}
        {others}
    """
    return paying(declarations, "repay A")


@pytest.mark.parametrize(
    ("roll", "rate", "interest"),
    [
        # Saturday 26 April rolls to the 28th, or back to the 25th. A day at 10% earns 10.
        ("following", "by date (10%, 2025-04-27: 20%)", "930"),
        ("following", "by date (10%, 2025-04-26: 20%)", "940"),
        ("preceding", "by date (10%, 2025-04-26: 20%)", "890"),
        ("following", "(if date < 2025-04-18 then 10% else 0%)", "820"),
        ("following", "10%, credited on 2025-04-27", "910"),
    ],
)
def test_an_account_earns_each_days_rate_across_a_roll(replay, roll, rate, interest):
    changes = {MONTHLY: f"pay quarterly from 2025-04-26, {roll}\ncalendar weekdays", "30/360": "act/360, unadjusted"}
    result = replay(earning(rate), changes, months=2)
    assert [row["paid"] for row in result.ledger if row["from"] == "bank"] == amounts(interest)


def test_a_rate_that_an_event_changes_is_not_read_only_when_it_is_credited(play):
    body = earning("(if cut then 0% else 12%), credited on 2025-04-26", "event cut when date >= 2025-02-26")
    body += "pool { balance 9000 }"
    assert balances(play(body, [500] * 3), "reserve") == [36000, 36000, 36360]


def test_an_account_is_charged_at_a_rate_below_zero(play):
    result = play(earning("-12%", "pool { balance 9000 }"), [1, 1])
    assert balances(result, "reserve") == amounts("35640 35283.60")
    assert by_date(result, "bank", "interest") == amounts("360 356.40")


def test_interest_does_not_come_from_a_facility_called_bank(play):
    body = earning("12%", "facility bank { limit 5 }\npool { balance 9000 }")
    result = play(body, [1])
    assert (balances(result, "reserve"), balances(result, "bank")) == ([36360], [0])


def test_a_date_that_rolls_onto_legal_maturity_is_one_distribution(replay):
    changes = {
        MONTHLY: f"{MONTHLY}, following\ncalendar weekdays",
        "2027-01-26": "2025-04-28",
        "30/360": "30/360, adjusted",
    }
    result = replay(paying("note A { balance 90000 }\nfee f = 1", "pay f", "repay A"), changes)
    assert by_date(result, "f") == [1, 1, 1]
    assert str(result.payments[-1]["date"]) == "2025-04-28"


@pytest.mark.parametrize(
    ("basis", "paid"),
    [
        # 36,500 at 10% earns 10 a day, and 400 less earns 9.89041 a day.
        ("simple", "310 276.93"),
        ("compounded", "296.66 267.85"),
    ],
)
def test_a_write_down_is_not_paid_as_a_return(play, basis, paid):
    declarations = f"note A {{ balance 36500 }}\nhurdle pref on A = 10% {basis}"
    steps = ["write down A by by period (400, 0)", "pay pref", "repay A up to 0"]
    assert by_date(play(paying(declarations, *steps), [900, 900]), "A") == amounts(paid)


@pytest.mark.parametrize("coupon", ["coupon 12%, capitalising", "coupon 12%; accretes while true"])
@pytest.mark.parametrize(("basis", "paid"), [("simple", "310 282.80"), ("compounded", "296.66 270.52")])
def test_interest_added_to_the_balance_is_not_taken_off_a_hurdle(play, coupon, basis, paid):
    declarations = f"note A {{ balance 36500; {coupon} }}\nhurdle pref on A = 10% {basis}"
    assert by_date(play(paying(declarations, "pay pref", "repay A up to 0"), [900, 900]), "A") == amounts(paid)


@pytest.mark.parametrize(
    ("settlement", "accrued"), [("2025-02-20", 50), ("2025-03-08", 62 + 80), ("2025-04-05", 62 + 224 + 50)]
)
def test_accrued_interest_has_only_the_rates_that_ran_by_settlement(write, settlement, accrued):
    declarations = """
        note A { balance 36500; coupon by date (2%, 2025-02-26: 8%, 2025-03-26: 5%), act/365, reset monthly on day 26 }
        pool { loans 40000 at 6% for 12 months, bullet }
    """
    text = with_header(paying(declarations, "pay interest on A", "repay A", "pay rest to A"), COLLECT)
    file = write("d.wf", text.replace(MONTHLY, "pay quarterly from 2025-04-26"))
    assert wf.price(file, settlement=settlement).notes[0]["accrued_amount"] == accrued


def test_a_floating_bullet_builds_up_each_months_own_rate(play):
    declarations = """
        note A { balance 100 }
        index ix = by date (3%, 2025-12-01: 9%)
        pool { rate 6%, floating on ix, reset monthly from 2025-02-01; loans 1200 for 12 months, bullet }
    """
    result = play(paying(declarations, "repay A", "pay rest to A"), terms=COLLECT)
    assert sum(row["interest"] for row in result.collections) == 11 * 6 + 12
    assert codes(result.warnings) == []


def test_a_reset_on_change_follows_an_index_that_is_read_on_an_earlier_day(play):
    """20 days at 3% and 10 at 6%."""
    body = """
        index ix = by date (3%, 2025-02-11: 6%)
        note A { balance 36000; coupon ix at (date - 5 days), reset on change }
        account cash receives pool.collections
        waterfall main from cash { pay interest on A; repay A }
    """
    assert by_date(play(body, [36120]), "A", "interest") == [120]


UNPAID = """
    account cash receives pool.collections
    waterfall main from cash { pay arrears on A; pay interest on A; repay A }
"""


def test_of_two_grace_periods_the_one_that_runs_out_first_dates_the_event(play):
    body = """
        note A { balance 1000; coupon 12% }
        event e when any { (a) A.arrears > 0 for 20 days; (b) A.arrears > 5 for 5 days }
    """
    assert events(play(body + UNPAID, [0, 0])) == [("2025-03-03", "e", "b", "tripped")]


def test_a_rate_on_arrears_that_is_negative_for_part_of_a_period(play):
    """20 days at 6% and 10 at -6%, on 18,000."""
    body = """
        index b = by date (12%, 2025-03-06: 0%, 2025-03-16: 12%)
        note A { balance 3600000; coupon b - 6%, reset on change; arrears earn coupon + 0% }
    """
    assert paid_on(play(body + UNPAID, [0, 50000]), "2025-03-26")[0][1] == 18030


def test_a_change_that_is_observed_business_days_later_waits_for_a_business_day(write):
    """Thursday's change applies from Monday the 10th, and Saturday's from Wednesday the 12th."""
    body = """
        index b = by date (0%, 2025-02-06: 1%, 2025-02-08: 2%)
        note A { balance 36000; coupon b, reset on change, observed 2 business days before }
    """
    text = with_header(body + UNPAID, "calendar weekdays").replace(MONTHLY, f"{MONTHLY}, no roll")
    result = wf.run(deal(text), collections=write("c.csv", "date,interest,principal\n2025-01-28,0,100"))
    assert by_date(result, "A", "interest") == [2 * 1 + 14 * 2]


def test_an_average_that_is_read_before_its_first_sample_is_reported():
    body = "note A { balance 1000 }\nevent e tested on collection dates when (average of last 3 A.balance) < 900\n"
    assert "it is 0 until the first of them" in str(read(with_header(body + UNPAID)).diagnostics)


@pytest.mark.parametrize(
    "declaration",
    ["hurdle premium on A = ix + 4% simple", "pool { balance 1000; new loans at ix + 5% }"],
)
def test_a_rate_that_is_a_formula_is_told_to_take_brackets(declaration):
    assert "Put brackets round a rate" in str(read(with_header(f"index ix = 3%\n{declaration}")).diagnostics)


@pytest.mark.parametrize(("collections", "trips"), [([0], 1), ([5], 0)])
def test_a_clock_that_runs_out_after_the_run_goes_by_the_last_test_of_the_other_limbs(play, collections, trips):
    body = """
        note A { balance 1000; coupon 12% }
        event e tested after distribution when all { (a) A.arrears > 0 for 5 days; (b) pool.principal < 1 }
    """
    assert len(events(play(body + UNPAID, collections))) == trips
