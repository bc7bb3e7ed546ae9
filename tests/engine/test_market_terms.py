"""Terms that deals of other markets need, on figures that can be checked by eye. A month at 12% is 1%."""

from decimal import Decimal as D

import pytest

import waterfall_dsl as wf
from tests.support import amounts, balances, by_date, codes, deal, events, read, with_header

CASH = "party holder\naccount cash receives pool.collections\n"
ONE_NOTE = CASH + "waterfall main from cash { (a) pay interest on A; (b) repay A; (c) pay rest to holder }\n"
INTEREST_ONLY = ONE_NOTE.replace("repay A", "if date = deal.legal_maturity: repay A")


def error_of(body):
    return next(one.code for one in read(with_header(body)).diagnostics if one.severity == "error")


class TestNotes:
    def test_each_note_is_adjusted_or_not(self):
        """26 April 2025 is a Saturday, so the third period has 33 days to the 28th, and the fourth 28."""
        text = with_header(
            CASH
            + """
            note A { balance 36,000; coupon 10%, act/360, adjusted }
            note B { balance 36,000; coupon 10%, act/360 }
            waterfall main from cash {
              pay interest on A then B; if date > 2025-06-01: repay A then B; pay rest to holder
            }
            pool { loans 100,000 at 12% for 12 months, level payment }
            """,
            "calendar weekdays; collect monthly on last day from 2025-01-31",
        )
        text = text.replace("2025-02-26", "2025-02-26, following").replace("30/360", "30/360, unadjusted")
        result = wf.run(deal(text))
        assert by_date(result, "A", "interest")[:4] == amounts("310 280 330 280")
        assert by_date(result, "B", "interest")[:4] == amounts("310 280 310 300")

    @pytest.mark.parametrize(("first_day", "paid"), [("2025-01-11", "15 10 10"), ("2025-03-11", "0 5 10")])
    def test_a_coupon_starts_on_its_own_day(self, play, first_day, paid):
        note = f"note A {{ balance 1,000; coupon 12%, accruing from {first_day} }}\n"
        assert by_date(play(note + INTEREST_ONLY, [50] * 3), "A") == amounts(paid)

    def test_an_account_earns_from_its_own_day(self, play):
        reserve = "account reserve { opening 1,000; earns 12%, accruing from 2025-03-11 }\n"
        result = play("note A { balance 1,000; coupon 0% }\n" + reserve + ONE_NOTE, [50] * 3)
        assert balances(result, "reserve")[-3:] == amounts("1000 1005 1015.05")

    def test_a_final_date_is_read_by_steps_and_events_and_a_miss_is_reported(self, play):
        body = """
            note A { balance 1,000; final maturity 2025-03-26 }
            account reserve { opening 300 }
            event default tested after distribution when A.matured_balance > 0
            waterfall main from cash { repay A; repay A up to A.matured_balance from reserve; pay rest to holder }
        """
        result = play(CASH + body, [100, 100, 100])
        assert by_date(result, "A") == amounts("100 400 100")
        assert events(result) == [("2025-03-26", "default", "", "tripped")]
        assert "`A` still has 500.00 on 2025-03-26, after its final date" in [one.message for one in result.warnings]
        assert [(str(row["date"]), row["item"], row["unpaid"]) for row in result.arrears] == [
            ("2025-03-26", "principal", 500),
            ("2025-04-26", "principal", 400),
        ]

    def test_interest_above_a_cap_is_carried_and_earns_and_is_not_arrears(self, play):
        body = """
            note A { balance 1,000; coupon 24%; carries interest above by period (12%, 3: 36%); carry earns coupon }
            waterfall main from cash {
              pay interest on A; if deal.period = 3: pay carry on A; if date = deal.legal_maturity: repay A
              pay rest to holder
            }
        """
        result = play(CASH + body, [100] * 3)
        # 10 is carried, then 10 + 1% of 10 + 10. In the third month the cap is above the coupon: 20.10 earns 2%.
        assert [(row["item"], row["unpaid"]) for row in result.arrears] == [("carry", 10), ("carry", D("20.10"))]
        assert by_date(result, "A", "interest") == amounts("10 10 40.50")

    def test_a_write_down_is_made_good_in_cash(self, play):
        body = """
            note A { balance 1,000 }
            waterfall main from cash {
              write down A by (by period (150, 0)); pay losses on A; repay A; pay rest to holder
            }
        """
        result = play(CASH + body, [100, 100])
        assert balances(result, "A")[-2:] == [850, 800]
        assert (result.notes[0]["principal"], result.notes[0]["loss"]) == (200, 800)

    def test_a_simple_hurdle_net_of_coupons(self, play):
        body = """
            note A { balance 36,500; coupon 12% }
            hurdle cost on A = 20% simple NET
            waterfall main from cash { (a) pay interest on A; (b) repay A; (c) pay cost; (d) pay rest to holder }
        """
        # The hurdle is 31 days at 20%, which is 620. The coupon is 365.
        assert by_date(play(CASH + body.replace("NET", ", net of coupons"), [50_000]), "A", "interest") == [620]
        assert by_date(play(CASH + body.replace("NET", ""), [50_000]), "A", "interest") == [620 + 365]

    @pytest.mark.parametrize(
        ("term", "table"),
        [
            ('schedule "t.csv"', "date,B,A\n2025-03-26,1,700\n2025-02-26,2,900\n"),
            ('schedule "t.csv" column "目标余额"', "支付日,期次,目标余额\n2025-02-26,1,900\n2025-03-26,2,700\n"),
            ('schedule of repayments "t.csv"', "date,amount\n2025-02-26,100\n2025-03-26,200\n"),
        ],
    )
    def test_a_schedule_is_read_from_a_table(self, play, write, term, table):
        write("t.csv", table)
        steps = "waterfall main from cash { repay A to schedule; pay rest to holder }"
        assert by_date(play(f"note A {{ balance 1,000; {term} }}\n{CASH}{steps}", [500] * 3), "A") == [100, 200, 0]


class TestFormulasAndOrders:
    def test_an_order_is_written_once_and_used_for_interest_and_principal(self, play):
        body = """
            note A { balance 100; coupon 12% }
            note B { balance 300; coupon 12% }
            note C { balance 100; coupon 12% }
            order ranking = A then (pro rata B, C)
            waterfall main from cash { pay interest on ranking; repay ranking; pay rest to holder }
        """
        result = play(CASH + body, [3, 187])
        assert [by_date(result, name) for name in "ABC"] == [
            amounts("1 101"),
            amounts("1.50 64.50"),
            amounts("0.50 21.50"),
        ]

    def test_an_order_cannot_contain_itself(self):
        body = "note A { balance 1 }\norder x = A then y\norder y = x\nwaterfall main from cash { repay x }"
        assert error_of(CASH + body) == "circular"

    def test_a_value_reads_its_own_previous_value(self, play):
        body = """
            note A { balance 1,000 }
            let peak: money = max(previous peak - 10, pool.principal), starting at 100
            waterfall main from cash, float { repay A up to peak; pay rest to holder up to 0 }
            account float { opening 1,000 }
        """
        assert by_date(play(CASH + body, [20, 200, 20, 20]), "A") == [90, 200, 190, 180]

    def test_the_day_of_the_month(self, play):
        steps = "waterfall main from cash { repay A up to 1元 * deal.day; pay rest to holder }"
        assert by_date(play("note A { balance 100 }\n" + CASH + steps, [50]), "A") == [26]

    def test_what_an_earlier_step_was_due_and_paid(self, play):
        body = """
            note A { balance 1,000 }
            account reserve { opening 500 }
            waterfall main from cash {
              (a) unless deal.period = 3: repay A up to 100
              (b) repay A up to 50% of (due at step main(a) - paid by step main(a)) from reserve
              (c) pay rest to holder up to 10% of (paid by step main(a)) from reserve
            }
        """
        result = play(CASH + body, [60, 100, 0])
        assert by_date(result, "A") == [60 + 20, 100, 0]
        assert by_date(result, "holder") == [6, 10, 0]

    def test_a_step_cannot_read_a_later_one(self):
        steps = "waterfall main from cash { (a) repay A up to paid by step main(b); (b) pay rest to holder }"
        assert error_of("note A { balance 1 }\n" + CASH + steps) == "too-early"

    def test_the_one_year_benchmark(self, play):
        result = play("note A { balance 12,000; coupon pboc_1y }\n" + INTEREST_ONLY, [100])
        assert by_date(result, "A") == [D("43.50")]

    def test_an_input_too_large_to_be_a_number_is_money(self, play):
        body = "input size = 346,500,000\nnote A { balance size; coupon 0% }\n"
        assert play(body + ONE_NOTE, [5]).notes[0]["balance"] == 346_500_000


class TestCashFromOutside:
    NOTE = "note A { balance 1,000; coupon 0% }\n"

    def test_bank_interest_as_reported(self, play):
        body = self.NOTE + ONE_NOTE.replace("collections", "collections takes in earned as interest")
        rows = "date,interest,principal,earned\n2025-01-28,0,100,7\n2025-02-28,0,100,3"
        result = play("input earned: money = 0\n" + body, rows)
        assert by_date(result, "A") == [107, 103]
        assert [row["paid"] for row in result.ledger if row["from"] == "bank"] == [7, 3]

    def test_an_expense_account_pays_what_it_can_and_is_refilled(self, play):
        body = """
            fee bills = by period (30, 2: 70, 3: 0)
            account expenses { opening 50; target 50; pays directly bills }
            waterfall main from cash { fill expenses; repay A; pay rest to holder }
        """
        result = play("note A { balance 1,000 }\n" + CASH + body, [100] * 3)
        assert by_date(result, "bills") == [30, 50, 20]
        assert by_date(result, "A") == [70, 50, 80]

    @pytest.mark.parametrize(("settled", "received", "paid"), [("", 0, 10), ("settled gross", 20, 30)])
    def test_a_swap_is_settled_net_or_gross(self, play, settled, received, paid):
        body = f"""
            swap hedge {{ notional 1,000; pay 30% of pool.principal; receive 24%; into cash; {settled} }}
            waterfall main from cash {{ pay hedge; repay A; pay rest to holder }}
        """
        result = play("note A { balance 1,000 }\n" + CASH + body, [100])
        assert sum(row["paid"] for row in result.ledger if row["from"] == "hedge") == received
        assert (by_date(result, "hedge"), by_date(result, "A")) == ([paid], [90])

    def test_a_series_takes_its_share_of_a_master_trust(self, play):
        body = ONE_NOTE.replace(
            "collections", "collections for a share of (A.balance / 4,000元) with the rest to seller"
        )
        result = play(self.NOTE + "party seller\n" + body, [800, 800])
        assert (by_date(result, "A"), by_date(result, "seller")) == ([200, 160], [600, 640])


def test_ledgers_by_date(play):
    body = """
        note A { balance 1,000 }
        ledger losses debited with pool.defaults
        waterfall main from cash { credit losses by 15; repay A; pay rest to holder }
    """
    result = play(CASH + body, "date,interest,principal,default\n2025-01-28,0,10,20\n2025-02-28,0,10,0")
    assert [(row["debited"], row["credited"], row["balance"]) for row in result.ledgers] == [(20, 15, 5), (0, 5, 0)]


@pytest.mark.parametrize(
    ("addition", "warnings"),
    [
        ("ledger memo\nwaterfall books from cash { debit memo by 5 }", []),
        ("account held { opening 5 }\nexpect { held.balance = 5 }", ["trapped-cash"]),
    ],
    ids=["a waterfall that moves no cash", "a reserve that is never released"],
)
def test_check_accepts_a_sound_deal(addition, warnings):
    reading = read(with_header("note A { balance 1,000; coupon 1% }\n" + ONE_NOTE + addition))
    assert reading.deal
    assert codes(reading.diagnostics) == warnings


def test_cash_waits_on_a_date_on_which_no_waterfall_runs(play):
    body = ONE_NOTE.replace("from cash {", "from cash unless deal.month = 3 {")
    assert by_date(play("note A { balance 1,000; coupon 0% }\n" + body, [100] * 3), "A") == [100, 0, 200]
