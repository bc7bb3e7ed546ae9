"""Dates of the four Chinese deals, worked by hand from their documents. One test for each branch."""

from decimal import Decimal as D

import pytest

import waterfall_dsl as wf
from tests.support import balances, by_date, events, fen, paid_on

WAN = D(10_000)
COLUMNS = "date,interest,scheduled_principal,prepayment,recovery,default,serious_delinquency"


def accrual(balance, percent, days):
    return fen(balance * D(percent) / 100 * days / 365)


def share(total, part, whole):
    return fen(total * part / whole)


@pytest.fixture
def run(write):
    """Each row is a date, then interest, principal and defaults in 万, then any further cells as written."""

    def run_deal(name, rows, extra="", scenario="base", **inputs):
        lines = [COLUMNS + (f",{extra}" if extra else "")]
        for day, interest, principal, defaults, *others in rows:
            cells = [day, interest * WAN, principal * WAN, 0, 0, defaults * WAN, *(others or [0])]
            lines.append(",".join(map(str, cells)))
        return wf.run(name, scenario, collections=write("collections.csv", "\n".join(lines)), inputs=inputs)

    return run_deal


class TestHuiyi:
    """The first date is 2021-03-26, 28 days after closing."""

    NAME = "huiyi-2021-2"
    POOL, A1, A2 = 441_541 * WAN, 120_000 * WAN, 250_000 * WAN
    TRUSTEE, CUSTODIAN, SERVICING = accrual(POOL, "0.03", 28), accrual(POOL, "0.01", 28), accrual(POOL, "0.15", 28)
    A1_INTEREST, A2_INTEREST, SUB_INTEREST = D("3129863.01"), D("7479452.05"), accrual(71_541 * WAN, 2, 28)

    def senior_steps(self, tax, expenses=()):
        return [
            ("revenue(a) tax_account", tax),
            ("revenue(a) tax", tax),
            ("revenue(b) issuance", 200 * WAN),
            ("revenue(c) trustee", self.TRUSTEE),
            ("revenue(c) custodian", self.CUSTODIAN),
            *expenses,
            ("revenue(d) servicing", fen(self.SERVICING / 10)),
            ("revenue(e) A1", self.A1_INTEREST),
            ("revenue(e) A2", self.A2_INTEREST),
            ("revenue(f) servicing", self.SERVICING - fen(self.SERVICING / 10)),
        ]

    @property
    def senior_costs(self):
        return 200 * WAN + self.TRUSTEE + self.CUSTODIAN + self.SERVICING + self.A1_INTEREST + self.A2_INTEREST

    def test_a_normal_date_with_capped_expenses_and_a_deficiency_top_up(self, run):
        result = run(self.NAME, [("2021-02-28", 3000, 10_000, 100, 0)], period_expenses="8万")
        left = 3000 * WAN - D(978_000) - self.senior_costs - 8 * WAN - 100 * WAN - self.SUB_INTEREST
        assert paid_on(result, "2021-03-26") == [
            *self.senior_steps(D(978_000), [("revenue(c) expenses", 5 * WAN)]),
            ("revenue(i) principal", 100 * WAN),
            ("revenue(j) expenses", 3 * WAN),
            ("revenue(k) Sub", self.SUB_INTEREST),
            ("revenue(l) principal", left),
            ("redemption(b) A1", 10_100 * WAN + left),
        ]

    def test_principal_covers_income_and_is_made_good_on_the_next_date(self, run):
        result = run(self.NAME, [("2021-02-28", 0, 5000, 0), ("2021-03-31", 3000, 0, 0)])
        assert paid_on(result, "2021-03-26") == [
            ("redemption(a) income", self.senior_costs),
            *self.senior_steps(0)[2:],
            ("redemption(b) A1", 5000 * WAN - self.senior_costs),
        ]
        assert balances(result, "deficiency") == [self.senior_costs, 0]
        assert ("revenue(i) principal", self.senior_costs) in paid_on(result, "2021-04-26")

    def test_acceleration_skips_the_junior_yield_and_turns_principal_pro_rata(self, run):
        result = run(self.NAME, [("2021-02-28", 3000, 10_000, 6624)])  # 1.5% of the pool is 6,623.115万
        left = 3000 * WAN - D(978_000) - self.senior_costs
        to_a1 = share(10_000 * WAN + left, 12, 37)
        assert events(result) == [("2021-03-26", "acceleration", "e", "tripped")]
        assert paid_on(result, "2021-03-26") == [
            *self.senior_steps(D(978_000)),
            ("revenue(h) principal", left),
            ("redemption(c) A1", to_a1),
            ("redemption(c) A2", 10_000 * WAN + left - to_a1),
        ]
        assert events(run(self.NAME, [("2021-02-28", 3000, 10_000, 6623)])) == []

    def test_the_threshold_is_that_of_the_year_in_which_the_collection_period_ends(self, run):
        start = [("2021-02-28", 30_000, 0, 0), *((f"2021-{month:02}-28", 3000, 0, 0) for month in range(3, 13))]
        in_first_year = run(self.NAME, [*start, ("2022-01-31", 3000, 0, 7000)])
        in_second_year = run(self.NAME, [*start, ("2022-01-31", 3000, 0, 0), ("2022-02-28", 3000, 0, 7000)])
        assert events(in_first_year) == [("2022-02-28", "acceleration", "e", "tripped")]
        assert events(in_second_year) == []

    def test_delinquency_is_averaged_over_three_periods(self, run):
        rates = ["1%", "2.9%", "2.1%", "1.1%"]  # averages 1, 1.95, 2 and 2.03
        result = run(
            self.NAME, [(f"2021-{month:02}-28", 3000, 0, 0, rate) for month, rate in enumerate(rates, start=2)]
        )
        assert events(result) == [("2021-06-28", "acceleration", "f", "tripped")]

    @pytest.mark.parametrize(("last_principal", "trips"), [(0, True), (120_000, False)])
    def test_a_missed_expected_maturity_is_judged_on_that_dates_own_cash(self, run, last_principal, trips):
        months = [f"{2021 + number // 12}-{number % 12 + 1:02}-28" for number in range(1, 39)]
        result = run(self.NAME, [*((day, 1800, 0, 0) for day in months), ("2024-04-30", 1800, last_principal, 0)])
        assert events(result) == [("2024-05-27", "acceleration", "g", "tripped")] * trips

    def test_a_downgrade_switches_the_reserve_on(self, run):
        result = run(
            self.NAME, [("2021-02-28", 3000, 0, 0, 0, "A"), ("2021-03-31", 3000, 0, 0, 0, "A-")], "servicer_rating"
        )
        assert balances(result, "transfer_reserve") == [0, 100 * WAN]
        assert ("revenue(g) transfer_reserve", 100 * WAN) in paid_on(result, "2021-04-26")

    def test_missed_interest_is_a_default_five_business_days_later_and_the_accounts_merge(self, run):
        result = run(self.NAME, [("2021-02-28", 0, 0, 0), ("2021-03-31", 100, 5000, 0)])
        trustee, custodian, servicing = (accrual(self.POOL, rate, 31) for rate in ("0.03", "0.01", "0.15"))
        a1, a2 = self.A1_INTEREST + accrual(self.A1, "3.4", 31), self.A2_INTEREST + accrual(self.A2, "3.9", 31)
        left = 5100 * WAN - D(32_600) - 200 * WAN - a1 - a2
        left -= self.TRUSTEE + trustee + self.CUSTODIAN + custodian + self.SERVICING + servicing
        assert events(result) == [("2021-04-02", "default", "b", "tripped")]
        assert paid_on(result, "2021-04-26") == [
            ("enforcement(a) tax_account", D(32_600)),
            ("enforcement(a) tax", D(32_600)),
            ("enforcement(b) issuance", D(967_400)),
            ("enforcement(b) issuance", D(1_032_600)),
            ("enforcement(c) trustee", self.TRUSTEE + trustee),
            ("enforcement(c) custodian", self.CUSTODIAN + custodian),
            ("enforcement(d) servicing", self.SERVICING + servicing),
            ("enforcement(f) A1", a1),
            ("enforcement(f) A2", a2),
            ("enforcement(g) A1", share(left, 12, 37)),
            ("enforcement(g) A2", left - share(left, 12, 37)),
        ]

    def test_the_coupon_follows_the_lpr_from_each_first_of_february(self, write):
        text = wf.load(self.NAME).source.text.replace("indexes held at 2021-02-02", "")
        result = wf.run(write("live.wf", text), "prepay_0")
        february = next(row for row in result.payments if str(row["date"]) == "2022-02-28")
        # Six days at 4.65% less 0.75%, then 25 at the 4.60% that stood on 31 January.
        assert february["A2.interest"] == fen(self.A2 * (D("0.039") * 6 + D("0.0385") * 25) / 365)


class TestZhongying2018:
    """The first date is 2018-03-26, 48 days after closing."""

    NAME = "zhongying-2018-1"
    POOL, A1, A2, SUB = (D(amount) * WAN for amount in ("1050571.74", "256000", "659000", "135571.74"))
    TRUSTEE, CUSTODIAN, SERVICING = accrual(POOL, "0.04", 48), accrual(POOL, "0.01", 48), accrual(POOL, "0.45", 48)
    A1_INTEREST, A2_INTEREST, SUB_INTEREST = accrual(A1, 5, 48), accrual(A2, "5.4", 48), accrual(SUB, 4, 48)
    SENIOR_COSTS = TRUSTEE + CUSTODIAN + SERVICING + A1_INTEREST + A2_INTEREST

    def test_a_normal_date(self, run):
        result = run(self.NAME, [("2018-02-28", 20_000, 300_000, 0)])
        left = 20_000 * WAN - 652 * WAN - self.SENIOR_COSTS - self.SUB_INTEREST
        assert paid_on(result, "2018-03-26") == [
            ("revenue(1) tax_account", 652 * WAN),
            ("revenue(1) tax", 652 * WAN),
            ("revenue(2) trustee", self.TRUSTEE),
            ("revenue(2) custodian", self.CUSTODIAN),
            ("revenue(3) servicing", fen(self.SERVICING / 10)),
            ("revenue(4) A1", self.A1_INTEREST),
            ("revenue(5) A2", self.A2_INTEREST),
            ("revenue(6) servicing", self.SERVICING - fen(self.SERVICING / 10)),
            ("revenue(10) Sub", self.SUB_INTEREST),
            ("revenue(11) principal", left),
            ("redemption(2) A1", self.A1),
            ("redemption(3) A2", 44_000 * WAN + left),
        ]

    def test_principal_stays_sequential_after_acceleration(self, run):
        result = run(self.NAME, [("2018-02-28", 20_000, 50_000, 0, 0, 1)], "originator_insolvency")
        left = 20_000 * WAN - 652 * WAN - self.SENIOR_COSTS
        assert events(result) == [("2018-03-26", "acceleration", "a", "tripped")]
        assert paid_on(result, "2018-03-26")[-2:] == [
            ("revenue(7) principal", left),
            ("redemption(2) A1", 50_000 * WAN + left),
        ]

    def test_interest_is_sequential_and_only_the_most_senior_class_can_default(self, run):
        result = run(self.NAME, [("2018-02-28", 0, 2000, 0)])
        for_a2 = 2000 * WAN - self.TRUSTEE - self.CUSTODIAN - fen(self.SERVICING / 10) - self.A1_INTEREST
        assert paid_on(result, "2018-03-26")[-2:] == [("revenue(4) A1", self.A1_INTEREST), ("revenue(5) A2", for_a2)]
        assert events(result) == []

    def test_after_default_the_seniors_share(self, run):
        result = run(self.NAME, [("2018-02-28", 0, 10_000, 0, 0, 1)], "trust_income_lost")
        left = 10_000 * WAN - self.SENIOR_COSTS
        assert paid_on(result, "2018-03-26") == [
            ("enforcement(2) trustee", self.TRUSTEE),
            ("enforcement(2) custodian", self.CUSTODIAN),
            ("enforcement(2) servicing", self.SERVICING),
            ("enforcement(3) A1", self.A1_INTEREST),
            ("enforcement(3) A2", self.A2_INTEREST),
            ("enforcement(4) A1", share(left, 256, 915)),
            ("enforcement(4) A2", left - share(left, 256, 915)),
        ]

    @pytest.mark.parametrize(("price", "called"), [("100%", True), ("80%", False)])
    def test_the_call_needs_its_value_test(self, run, price, called):
        # 130,571.74万 is left, 12.4% of the pool, and the junior note is then owed a little less than that.
        rows = [("2018-02-28", 20_000, 920_000, 0), ("2018-03-31", 500, 0, 0)]
        result = run(self.NAME, rows, scenario="called", market_price=price)
        sales = [(str(row["date"]), row["paid"]) for row in result.ledger if row["item"] == "sale"]
        assert sales == [("2018-04-26", D("130571.74") * WAN)] * called
        assert (balances(result, "Sub")[-1] == 0) == called

    def test_a_change_in_the_benchmark_reaches_the_notes_twelve_months_later(self):
        result = wf.run(self.NAME, "prepay_0", inputs={"pboc_5y": "by date (4.9%, 2017-04-10: 4.4%)"})
        first, second = by_date(result, "A2", "interest")[:2]
        assert first == self.A2_INTEREST
        assert second == fen(self.A2 * (D("0.054") * 15 + D("0.049") * 16) / 365)


class TestZhongying2017:
    NAME = "zhongying-2017-1"

    def test_the_first_date_from_the_2023_position(self, run):
        result = run(self.NAME, [("2023-04-30", 600, 3000, 0)])
        pool, a2 = D("162091.40") * WAN, D("48555.05") * WAN
        costs = [D(195_600), *(accrual(pool, rate, 30) for rate in ("0.04", "0.01", "0.45")), accrual(a2, "4.3", 30)]
        left = 600 * WAN - sum(costs) - accrual(D("88420.5") * WAN, 4, 30)
        assert paid_on(result, "2023-05-26")[-2:] == [
            ("revenue(11) principal", left),
            ("redemption(3) A2", 3000 * WAN + left),
        ]

    def test_the_positions_defaults_count_towards_acceleration(self, run):
        # 3.5% of 1,030,420.50万 is 36,064.7175万, of which 16,280.6439万 has already defaulted.
        assert events(run(self.NAME, [("2023-04-30", 600, 3000, 19_784)])) == []
        assert events(run(self.NAME, [("2023-04-30", 600, 3000, 19_785)])) == [
            ("2023-05-26", "acceleration", "e", "tripped")
        ]

    @pytest.mark.parametrize("accelerated", [0, 1])
    def test_a1_keeps_to_its_schedule_until_acceleration(self, run, accelerated):
        result = run(self.NAME, [("2017-01-31", 20_000, 30_000, 0, 0, accelerated)], "servicer_termination", "history")
        (a1,), (a2,) = by_date(result, "A1", "principal"), by_date(result, "A2", "principal")
        assert (a1 > 30_000 * WAN and a2 == 0) if accelerated else (a1 == D("5481.5") * WAN and a2 > 24_000 * WAN)

    def test_a_default_from_the_position(self, run):
        result = run(self.NAME, [("2023-04-30", 0, 0, 0), ("2023-05-31", 0, 3000, 0)])
        a2 = D("48555.05") * WAN
        assert events(result) == [("2023-06-02", "default", "b", "tripped")]
        assert ("enforcement(3) A2", accrual(a2, "4.3", 30) + accrual(a2, "4.3", 31)) in paid_on(result, "2023-06-26")


class TestJianxin:
    """The first date is 2021-10-26, 28 days after closing, and the second 182 days after that."""

    SENIOR = 124_000 * WAN
    FIRST_FEES = D("15342.47") + D("7671.23")
    FIRST_INTEREST, FIRST_COMMITMENT = D("4280547.95"), D("7671.23")
    SECOND_FEES, SECOND_INTEREST, SECOND_COMMITMENT = D("99726.03") + D("49863.01"), D("27823561.64"), D("49863.01")

    @pytest.fixture
    def npl(self, write):
        def run_deal(*rows):
            """Each row is a date, recoveries and costs in 万, and whether the provider has failed."""
            lines = [f"{day},{cash * WAN},{costs * WAN},{failed}" for day, cash, costs, failed in rows]
            return wf.run(
                "jianxin-2021-7", collections=write("c.csv", "\n".join(["date,recovery,costs,support_fails", *lines]))
            )

        return run_deal

    def test_issue_costs_are_paid_at_closing_from_cash_net_of_disposal_costs(self, npl):
        result = npl(("2021-09-27", 260, 10, 0), ("2021-09-30", 1000, 40, 0))
        at_closing = [
            (row["from"], row["to"], row["paid"]) for row in result.ledger if str(row["date"]) == "2021-09-28"
        ]
        assert at_closing == [
            ("pool", "collection", 260 * WAN),
            ("collection", "disposal", 10 * WAN),
            ("collection", "issuance", 250 * WAN),
        ]
        assert paid_on(result, "2021-10-26")[:2] == [
            ("distribution(1) tax", D(410_760)),
            ("distribution(2) issuance", 50 * WAN),
        ]

    def test_the_reserve_holds_the_next_dates_senior_costs_and_then_pays_them(self, npl):
        result = npl(("2021-09-30", 10_000, 0, 0), ("2022-03-31", 0, 0, 0))
        target = 326 * WAN + self.SECOND_FEES + self.SECOND_INTEREST + self.SECOND_COMMITMENT
        repaid = (10_000 - 326 - 300) * WAN - self.FIRST_FEES - self.FIRST_INTEREST - self.FIRST_COMMITMENT - target
        assert paid_on(result, "2021-10-26")[-2:] == [
            ("distribution(6) reserve", target),
            ("distribution(10) Senior", repaid),
        ]
        # The new target has no tax, and 183 days on the lower balance. The excess goes first, then the shortfall.
        new_target = D("100273.97") + D("50136.99") * 2 + accrual(self.SENIOR - repaid, "4.5", 183)
        needed = self.SECOND_FEES + accrual(self.SENIOR - repaid, "4.5", 182)
        excess = target - new_target
        assert paid_on(result, "2022-04-26")[:2] == [
            ("reserve_use(1) collection", excess),
            ("reserve_use(2) collection", needed - excess),
        ]
        assert events(result) == []

    def test_the_provider_is_drawn_and_repaid_with_its_return(self, npl):
        result = npl(("2021-09-30", 0, 0, 0), ("2022-03-31", 20_000, 0, 0))
        drawn = 300 * WAN + self.FIRST_FEES + self.FIRST_INTEREST
        assert paid_on(result, "2021-10-26")[0] == ("liquidity(1) collection", drawn)
        assert paid_on(result, "2021-10-26")[-1] == ("distribution(4) Senior", self.FIRST_INTEREST)
        second = dict(paid_on(result, "2022-04-26"))
        assert second["distribution(5) commitment"] == self.FIRST_COMMITMENT + self.SECOND_COMMITMENT
        assert second["distribution(7) support"] == accrual(drawn, 7, 182)
        assert second["distribution(8) support"] == drawn
        assert events(result) == [("2021-10-26", "shortfall", "", "tripped"), ("2022-04-26", "shortfall", "", "cured")]

    def test_the_providers_return_moves_with_the_one_year_lpr(self, write):
        live = write("live.wf", wf.load("jianxin-2021-7").source.text.replace("indexes held at 2021-09-03", ""))
        result = wf.run(live, collections=write("c.csv", "date,recovery,costs\n2021-09-30,0,0\n2022-03-31,200000000,0"))
        drawn = 300 * WAN + self.FIRST_FEES + self.FIRST_INTEREST
        assert dict(paid_on(result, "2022-04-26"))["distribution(7) support"] == accrual(
            drawn, "6.85", 182
        )  # 7 + 3.70 - 3.85

    def test_a_provider_that_caused_the_default_ranks_after_the_senior_note(self, npl):
        result = npl(("2021-09-30", 0, 0, 0), ("2022-03-31", 0, 0, 1), ("2022-09-30", 150_000, 0, 1))
        drawn = 300 * WAN + self.FIRST_FEES + self.FIRST_INTEREST
        assert ("2022-05-06", "default", "a", "tripped") in events(result)  # 27, 28 and 29 April, then 5 and 6 May
        last = paid_on(result, "2022-10-26")
        assert last[-5:-1] == [
            ("enforcement(4) Senior", self.SECOND_INTEREST + accrual(self.SENIOR, "4.5", 183)),
            ("enforcement(8) Senior", self.SENIOR),
            ("enforcement(9) servicing", 750 * WAN),
            ("enforcement(10) support", drawn),
        ]

    def test_release_quarterly_dates_the_hurdle_and_the_split(self, npl):
        result = npl(("2021-09-30", 150_000, 0, 0), ("2021-12-31", 29_000, 0, 0), ("2022-03-31", 20_000, 0, 0))
        assert [str(row["date"]) for row in result.payments] == ["2021-09-28", "2021-10-26", "2022-01-26", "2022-04-26"]
        assert events(result) == [("2021-10-26", "reserve_released", "", "tripped")]
        assert set(balances(result, "reserve")) == {0}
        _, first, second, third = by_date(result, "Sub", "principal")
        assert (
            first
            == (150_000 - 4890 - 300 - 124_000 - 750) * WAN
            - self.FIRST_FEES
            - self.FIRST_INTEREST
            - self.FIRST_COMMITMENT
        )
        assert (first + second, third) == (47_000 * WAN, 0)
        # Repaid 120 days after closing. The amount is fixed then, though most of it is paid 90 days later.
        hurdle = fen(47_000 * WAN * D("1.12") ** (D(120) / 365) - first * D("1.12") ** (D(92) / 365) - second)
        *_, part, rest = by_date(result, "Sub", "interest")
        assert 0 < part < hurdle == part + rest
        bonus, residual = by_date(result, "bonus")[-1], by_date(result, "Sub", "residual")[-1]
        assert bonus == fen((bonus + residual) * D("0.8")) > 0
