"""Each verb and modifier, on figures small enough to check by eye."""

import pytest

from tests.support import amounts, balances, by_date, paid_on

CASH = "account cash receives pool.collections\n"
ONE_NOTE = CASH + "note Z { balance 1m }\n"
THREE_FEES = ONE_NOTE + "fee x = 100\nfee y = 200\nfee z = 300\n"


def main(*steps):
    return "waterfall main from cash {\n" + "\n".join(steps) + "\n}\n"


@pytest.mark.parametrize(
    ("claims", "cash", "x_y_z"),
    [
        ("x then y then z", 350, "100 200 50"),
        ("pro rata x, y, z", 100, "16.67 33.33 50"),
        ("pro rata (x then y), z", 300, "100 50 150"),
        ("pro rata x, y then z", 350, "100 200 50"),
        ("pro rata x, y, (z up to 100)", 200, "50 100 50"),
        ("pro rata x, y, z up to 60", 500, "10 20 30"),
        ("(pro rata x, y up to 30) then z", 500, "10 20 300"),
        ("pro rata x, y, (z if date > 2026-01-01)", 150, "50 100 0"),
        ("x then y then z up to 50% of due", 900, "100 200 0"),
        ("split (50%: x, 25%: y, 25%: z) until one is paid", 900, "100 50 50"),
        ("split (50%: x, 25%: y, 25%: z) until all are paid", 400, "100 150 150"),
        ("split (50%: x, 25%: y, 25%: z) until all are paid", 550, "100 200 250"),
        ("split (80%: (x then y), 20%: z) until one is paid", 250, "100 100 50"),
    ],
)
def test_sharing(play, claims, cash, x_y_z):
    result = play(THREE_FEES + main(f"pay {claims}", "repay Z"), [cash])
    assert [by_date(result, fee)[0] for fee in "xyz"] == amounts(x_y_z)


@pytest.mark.parametrize(("terms", "x_y_z"), [("", "0.02 0.03 0.05"), ("odd cents to first", "0.01 0.03 0.06")])
def test_odd_cents_follow_the_deal(play, terms, x_y_z):
    result = play(THREE_FEES + main("pay pro rata z, y, x", "repay Z"), ["0.10"], terms)
    assert [by_date(result, fee)[0] for fee in "xyz"] == amounts(x_y_z)


@pytest.mark.parametrize(
    ("limit", "paid"),
    [
        ("40", [40] * 14),
        ("250 in total", [100, 100, 50] + [0] * 11),
        ("250 per year", [100, 100, 50] + [0] * 9 + [250, 0]),
        ("250 per calendar year", [100, 100, 50] + [0] * 8 + [250, 0, 0]),
        ("by period (10, 3: 20)", [10, 10] + [20] * 12),
    ],
)
def test_limits_by_date_year_and_life(play, limit, paid):
    result = play(ONE_NOTE + "fee x = 100\n" + main(f"pay x up to {limit}", "repay Z"), [1000] * 14)
    assert by_date(result, "x") == paid


def test_under_a_shared_limit_each_payee_is_due_its_share_of_it(play):
    result = play(THREE_FEES + main("pay pro rata x, y, z up to 60", "repay Z"), [30])
    assert [(row["due"], row["paid"]) for row in result.ledger if row["step"]] == [(10, 5), (20, 10), (30, 15)]


def test_a_named_cap_is_shared_by_its_steps(play):
    steps = main("pay x up to budget", "pay pro rata y, z up to budget", "repay Z")
    result = play(THREE_FEES + "cap budget = 150\n" + steps, [1000, 1000])
    assert [by_date(result, fee) for fee in "xyz"] == [[100, 100], [20, 20], [30, 30]]


def test_several_sources_are_used_in_order_and_a_minimum_is_kept(play):
    accounts = "account first_reserve opening 50\naccount second_reserve opening 500\n"
    steps = main(
        "pay z from cash, first_reserve, second_reserve, keeping 20", "repay Z from cash, first_reserve, second_reserve"
    )
    result = play(ONE_NOTE + "fee z = 300\n" + accounts + steps, [100])
    paid = [(row["from"], row["due"], row["paid"]) for row in result.ledger if row["to"] == "z"]
    assert paid == [("cash", 300, 80), ("first_reserve", 220, 30), ("second_reserve", 190, 190)]


def test_repaying_down_to_a_target(play):
    notes = CASH + "note A { balance 100 }\nnote B { balance 500 }\nparty equity\n"
    result = play(notes + main("repay A then B down to 450", "pay rest to equity"), [200, 200])
    assert (by_date(result, "A"), by_date(result, "B"), by_date(result, "equity")) == ([100, 0], [50, 0], [50, 200])


def test_a_reserve_is_filled_to_its_target_and_releases_its_excess(play):
    reserve = "account reserve target by period (300, 300, 100)\n"
    result = play(
        ONE_NOTE + reserve + main("move excess from reserve to cash", "fill reserve", "repay Z"), [200, 200, 0]
    )
    assert (balances(result, "reserve"), by_date(result, "Z")) == ([200, 300, 100], [0, 100, 200])


COVERED = """
    account income receives pool.interest
    account capital receives pool.principal
    note Z { balance 1m }
    fee x = 100
    fee y = 200
    fee z = 300
    ledger owed
"""
REVENUE = "waterfall revenue from income {\n(a) pay x up to 60\n(b) pay y\n(c) pay z\n(d) move rest to capital\n}\n"
COVER = "waterfall redemption from capital {\n(a) cover revenue(a) to revenue(b), debiting owed\n(b) repay Z\n}\n"


def test_cover_finishes_earlier_steps_and_counts_their_caps_once(play):
    result = play(COVERED + REVENUE + COVER, "date,interest,principal\n2025-01-31,50,1000")
    assert paid_on(result, "2025-02-26") == [
        ("revenue(a) x", 50),
        ("redemption(a) income", 210),
        ("revenue(a) x", 10),
        ("revenue(b) y", 200),
        ("redemption(b) Z", 790),
    ]
    assert balances(result, "owed") == [210]


def test_cover_ahead_of_its_steps_moves_just_what_they_will_lack(play):
    result = play(COVERED + COVER + REVENUE, "date,interest,principal\n2025-01-31,50,1000")
    assert paid_on(result, "2025-02-26") == [
        ("redemption(a) income", 210),
        ("redemption(b) Z", 790),
        ("revenue(a) x", 60),
        ("revenue(b) y", 200),
    ]


def test_a_short_cover_pays_in_the_covered_steps_own_order(play):
    result = play(COVERED + REVENUE + COVER, "date,interest,principal\n2025-01-31,0,100")
    assert paid_on(result, "2025-02-26") == [("redemption(a) income", 100), ("revenue(a) x", 60), ("revenue(b) y", 40)]


def test_write_down_and_write_up(play):
    notes = CASH + "note A { balance 1000; coupon 12% }\nnote B { balance 100 }\n"
    steps = main(
        "pay interest on A",
        "write down B then A by pool.defaults",
        "write up A then B by pool.recoveries",
        "repay A then B up to 0",
    )
    rows = ["2025-01-31,10,0,0,300", "2025-02-28,10,0,250,0"]
    result = play(notes + steps, "\n".join(["date,interest,principal,recovery,default", *rows]))
    assert (balances(result, "A"), balances(result, "B")) == ([800, 1000], [0, 50])
    assert by_date(result, "A") == [10, 8]


def test_ledgers_by_class_fill_from_the_bottom_and_clear_from_the_top(play):
    ledgers = (
        "ledger senior\nledger junior { debited with pool.defaults; limit 100 overflow to senior }\naccount capital\n"
    )
    steps = main("move to capital, crediting senior", "move to capital, crediting junior", "repay Z from capital")
    result = play(ONE_NOTE + ledgers + steps, "date,interest,principal,default\n2025-01-31,20,0,150\n2025-02-28,70,0,0")
    assert (balances(result, "senior"), balances(result, "junior")) == ([30, 0], [100, 60])


def test_a_facility_has_a_limit_an_expiry_interest_and_repayment(play):
    facility = "fee x = 100\nfacility line { limit 150; expires 2025-05-26; interest 12% }\n"
    steps = main("pay x from cash, line", "pay interest on line", "repay line", "repay Z")
    result = play(ONE_NOTE + facility + steps, [0, 0, 250, 0, 0])
    assert balances(result, "line") == amounts("100 150 52.50 150 150")
    assert by_date(result, "line", "interest") == amounts("0 0 2.50 0 0")


@pytest.mark.parametrize(("limit", "drawn"), [("limit 150", [100, 0, 100]), ("limit 150 in total", [100, 0, 50])])
def test_a_limit_in_total_is_not_restored_by_repayment(play, limit, drawn):
    steps = main("pay x from cash, line", "repay line", "repay Z")
    assert (
        balances(play(ONE_NOTE + f"fee x = 100\nfacility line {{ {limit} }}\n" + steps, [0, 200, 0]), "line") == drawn
    )


def test_a_waterfall_on_collection_dates_moves_cash_on_those_days(play):
    body = """
        note A { balance 1m }
        fee x = 10% of pool.principal on collection dates
        account cash receives pool.collections on collection dates
        waterfall sweep from cash on collection dates { pay x up to 15 }
        waterfall main from cash { repay A }
    """
    result = play(body, "date,interest,principal\n2025-01-31,0,200\n2025-02-15,0,50")
    paid = [(str(row["date"]), row["to"], row["paid"]) for row in result.ledger if row["step"]]
    assert paid == [("2025-01-31", "x", 15), ("2025-02-15", "x", 10), ("2025-02-26", "A", 225)]


def test_waterfalls_at_closing_at_a_call_and_at_termination(play):
    body = """
        note A { balance 1000 }
        party seller
        fee launch = 30 once
        account cash receives pool.collections
        account reserve opening 70
        call clean_up at price 90% of pool.balance into cash when pool.factor < 50%
        waterfall first from cash at closing { pay launch }
        waterfall main from cash { repay A up to 100 }
        waterfall sale from cash at call { repay A }
        waterfall last from cash, reserve at termination { pay rest to seller }
        pool { balance 1200 }
        scenario base { exercise clean_up }
    """
    result = play(body, "date,interest,principal\n2025-01-20,0,200\n2025-01-31,0,0\n2025-02-28,0,600\n2025-03-31,0,400")
    assert paid_on(result, "2025-01-26") == [("first(1) launch", 30)]
    assert paid_on(result, "2025-03-26") == [("sale(1) A", 900), ("last(1) seller", 130), ("last(1) seller", 70)]
    assert len(result.payments) == 3
