"""A value that is accepted either works or is reported."""

import json

import pytest

import waterfall_dsl as wf
from tests.support import codes, read, with_header

COLLECT = "collect monthly on last day from 2025-01-31"
DEAL = """
    note A { balance 9000; coupon 12% }
    fee f = 1
    input spare = 5%
    index ix = 3%
    event e when declared fall or spare > 50%
    account cash receives pool.collections
    waterfall main from cash { pay f; pay interest on A; repay A; pay rest to A }
    pool { loans 12000 at 12% for 6 months, equal principal }
"""


@pytest.fixture
def warnings_of(write):
    def run(lines, old="", new="", **options):
        text = with_header(
            f"{DEAL.replace(old, new)}scenario base {{}}\nscenario s extends base {{ {lines} }}", COLLECT
        )
        return [one for one in wf.run(write("d.wf", text), "s", **options).warnings if one.code == "no-effect"]

    return run


@pytest.mark.parametrize(
    "line",
    [
        "recovery 40% after 3 months",
        "default timing (100%)",
        "recoveries down 10%",
        "costs 5% of recoveries",
        "delinquency 3%",
        "index ix +100bp",
        "indexes held at 2025-03-01",
        "set spare = 6%",
        "coupon A +100bp from 2026-06-26",
        "declare fall on 2025-03-01 until 2025-03-05",
        "stop after 2026-06-26",
    ],
)
def test_a_line_that_changes_nothing_is_named(warnings_of, line):
    assert [one.message for one in warnings_of(line)] == [f"`{line}` changes nothing in this run"]


@pytest.mark.parametrize(
    "lines",
    [
        "prepay 0% a year; set spare = 5%; start at closing; coupon A +0bp",
        "prepay 5% CPR; defaults 3% in total; default timing (100%); recovery 40%; recoveries delayed 1 month",
        "set spare = 60%; coupon A +100bp; delinquency 3% for 1 month; stop after 2025-04-26",
    ],
)
def test_a_line_that_works_or_only_spells_out_a_default_is_not(warnings_of, lines):
    assert warnings_of(lines) == []


def test_costs_that_no_fee_reads_are_never_paid(warnings_of):
    lines = "defaults 10% a year; recovery 40%; costs 5% of recoveries"
    assert [one.hint for one in warnings_of(lines)] == ["A fee must read `pool.costs` for them to be paid."]
    assert warnings_of(lines, "f = 1", "f = pool.costs") == []


def test_a_line_about_loans_beside_a_file_and_a_set_that_nothing_reads(warnings_of, write):
    write("c.csv", "date,interest,principal\n2025-01-31,100,2000")
    assert "then project" in warnings_of('collections "c.csv"; prepay 5% CPR')[0].hint
    assert "`ix`" in warnings_of("", inputs={"ix": "4%"})[0].message


@pytest.mark.parametrize(
    ("lines", "old", "new"),
    [
        ("defaults by year (3%, 9%) in total; default timing (100%)", "", ""),
        ("defaults 9% a year; recovery 40%; recoveries down by date (10%, 2025-04-01: 50%)", "", ""),
        ("", "at 12% for", "at by date (12%, 2025-04-01: 6%) for"),
    ],
)
def test_a_value_that_varies_and_is_read_once(warnings_of, lines, old, new):
    assert ["this varies" in one.message for one in warnings_of(lines, old, new)] == [True]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("coupon 12%", "coupon spare, observed 2 days before"),
        ("coupon 12%", "coupon ix, floored at 5%, capped at 4%"),
        ("f = 1", "f = 1% of pool.balance, act/360"),
        ("pool.collections", "pool.collections target 100"),
        ("principal }", "principal; new loans at 5% for 6 months, bullet }"),
        ("principal }", "principal; term 3 years }"),
        ("loans 12000 at 12% for 6 months, equal principal", 'tape "t.csv"; rate 5%'),
    ],
)
def test_a_term_that_can_do_nothing_where_it_stands(old, new):
    assert codes(read(with_header(DEAL.replace(old, new), COLLECT)).diagnostics) == ["no-effect"]


@pytest.mark.parametrize("line", ["npl: prepay 10% a year", "npl: recovery 30%", "cars: recovery timing (50%, 50%)"])
def test_a_stress_on_the_wrong_pool_stops_its_scenario_and_no_other(write, line):
    pools = "pool npl { balance 9000; recover 600 by 2025-06-30 }\npool cars {"
    path = write(
        "d.wf", with_header(f"{DEAL.replace('pool {', pools)}scenario base {{}}\nscenario s {{ {line} }}", COLLECT)
    )
    assert [(one.severity, one.code) for one in wf.check(path)] == [("warning", "conflict")]
    assert wf.run(path).ledger
    with pytest.raises(wf.InputError, match="conflict"):
        wf.run(path, "s")


@pytest.mark.parametrize("line", ["severity by year (40%, 140%)", "prepay speed CPR"])
def test_every_value_of_a_table_must_be_in_range(line):
    text = with_header(f"{DEAL}let speed = by year (4%, 140%)\nscenario base {{ {line} }}", COLLECT)
    assert codes(read(text).diagnostics) == ["bad-number"]


def test_recoveries_stop_at_what_defaulted(write):
    scenario = "defaults 10% in total; default timing by month (100%); recovery 90%; recoveries up 20%"
    text = with_header(f"{DEAL}scenario base {{ {scenario} }}", COLLECT)
    result = wf.run(write("d.wf", text))
    assert [sum(row[flow] for row in result.collections) for flow in ("default", "recovery")] == [1200, 1200]
    assert any("stop at 100%" in one.message for one in result.warnings)


def test_a_fixing_that_comes_too_late_for_its_period(cli, write):
    path = write("d.wf", with_header(DEAL.replace("coupon 12%", "coupon ix"), COLLECT))
    file = write("c.csv", "date,interest,principal,ix\n2025-01-31,100,2000,12%")
    assert any("does not use it" in one.message for one in wf.run(path, collections=file).warnings)
    report = write("r.csv", "date,note,opening_balance,interest\n2025-02-26,A,9000.00,90.00")
    status, output, _ = cli("reconcile", path, report, "--set", "ix=12%", "--format", "json")
    assert (status, {row["status"] for row in json.loads(output)["rows"]}) == (0, {"agrees"})
    assert cli("reconcile", path, report)[0] == 1


POSITION = "position p on 2025-04-26 { collected to 2025-03-31; A.balance = 9000; FIGURE pool { balance 6000 LINE } }\n"


def messages(write, text, terms=COLLECT, **options):
    return "\n".join(one.message for one in wf.run(write("d.wf", with_header(text, terms)), **options).warnings)


def from_position(deal, figure="", line=""):
    return deal + POSITION.replace("FIGURE", figure).replace("LINE", line) + "scenario base { start from p }"


def test_a_stated_rate_that_is_set_only_at_the_periods_end(write):
    deal = DEAL.replace("coupon 12%", "coupon ix, reset at period end")
    assert "so the one stated is not used" in messages(write, from_position(deal, "A.rate = 9%;"))
    assert "not used" not in messages(write, from_position(DEAL, "A.rate = 9%;"))


def test_new_loans_beside_a_bare_balance(write):
    new_loans = "; new loans at 6% for 6 months, level payment"
    deal = DEAL.replace("equal principal", f"equal principal{new_loans}").replace(
        "pay f;", "buy loans from seller up to 1; pay f;"
    )
    assert "buys what the deal's own does" in messages(write, from_position(f"{deal}party seller\n", line=new_loans))


def test_a_position_collected_to_its_own_payment_date(write):
    text = from_position(DEAL).replace("collected to 2025-03-31", "collected to 2025-04-26")
    assert "is taken as the whole period to 2025-04-30" in messages(write, text)


def test_a_column_for_an_input_that_is_read_only_at_closing(write):
    file = write("c.csv", "date,interest,principal,size\n2025-01-31,120,2000,7")
    for timing, is_reported in (("once", True), ("", False)):
        deal = DEAL.replace("fee f = 1", f"input size: money = 1\nfee f = size {timing}")
        assert ("`size` is read only at closing" in messages(write, deal, collections=file)) == is_reported


TWO_POOLS = DEAL.replace("pool {", "pool b { loans 600 at 12% for 6 months, equal principal }\npool a {")
ROWS = "date,pool,interest,principal,fall\n2025-01-31,a,120,2000,1\n2025-01-31,b,6,100,0\n2025-02-28,a,100,2000,0"


def test_a_pool_that_lacks_a_row_and_rows_that_disagree(write):
    found = messages(write, TWO_POOLS, collections=write("c.csv", ROWS))
    assert "the pool `b` has no row for 2025-02-28" in found
    assert "the rows for 2025-01-31 differ on `fall`" in found
    with pytest.raises(wf.InputError, match="`b` has no row for 2025-02-28, from which the rest is projected"):
        messages(write, TWO_POOLS, collections=write("c.csv", ROWS), then_project=True)
    assert "has no row" not in messages(write, TWO_POOLS, collections=write("c.csv", ROWS.replace("6,100", "6,600")))


def test_a_lock_out_to_a_rolled_date(write):
    assert "applies only from the next one" in messages(
        write, DEAL.replace("12% }", "12%; locked out until 2025-04-28 }")
    )


def test_the_february_rule_on_a_line_that_does_not_pay_at_month_end():
    lines = "pay monthly on day 28 from 2025-01-28 until 2025-12-28\npay monthly on last day from 2026-01-31"
    text = with_header(DEAL, COLLECT).replace("pay monthly on day 26 from 2025-02-26", lines)
    assert "counts 2025-02-28 as the 30th" in read(text).diagnostics[0].message
    assert "30th" not in str(read(text.replace("30/360", "30/360 bond basis")).diagnostics)
