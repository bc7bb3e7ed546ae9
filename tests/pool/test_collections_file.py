import pytest

import waterfall_dsl as wf
from tests.support import by_date, codes, deal, with_header

BODY = """
    note A { balance 1000 }
    input extra: money = 0
    fee x = extra
    account cash receives pool.interest, pool.principal
    event it when declared trouble
    waterfall main from cash { pay x; repay A; pay rest to A }
"""
CLEAN = "date,interest,principal\n2025-01-31,10.5,1200\n2025-02-28,5,300\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN, "utf-16"),
        (CLEAN.replace("\n", "\r\n"), "utf-8"),
        (CLEAN.replace(",", "\t"), "utf-8"),
        (CLEAN.replace(",", ";"), "utf-8"),
        ('Principal, Date ,INTEREST,\n\n"1,200.00",2025/1/31,10.50,\n300,2025年2月28日,5,\n,,,\n', "gb18030"),
    ],
)
def test_a_file_saved_another_way_gives_the_same_result(write, text, encoding):
    result = wf.run(deal(with_header(BODY)), collections=write("c.csv", text, encoding))
    assert by_date(result, "A") == [1210.5, 305]


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("", 0, "no rows"),
        ("date,interest\n2025-01-31,1", 1, "no column `principal`"),
        ("date,interest,principal,prepaymnt\n2025-01-31,1,1,1", 1, "Did you mean `prepayment`"),
        ("date,interest,principal,prepayment\n2025-01-31,1,1,1", 1, "overlap"),
        ("date,interest,principal,default,defaults\n2025-01-31,1,1,1,1", 1, "two columns mean `default`"),
        ("date,interest,principal\n2025-01-31,1,1,200", 2, "4 cells"),
        ("date,interest,principal\n2025-01-31,,1", 2, "empty"),
        ("date,interest,principal\n2025-01-31,nan,1", 2, "not a number"),
        ("date,interest,principal\n2025-01-31,1e99,1", 2, "too large"),
        ("date,interest,principal\n2025-01-31,-1,1", 2, "negative"),
        ("date,interest,principal\n01/02/2025,1,1", 2, "is the month"),
        ("date,interest,principal\n2024-12-31,1,1", 2, "before the cut-off"),
        ("date,interest,principal\n2025-01-31,1,1\n2025-01-31,1,1", 3, "does not come after"),
        ('date,interest,principal\n2025-01-31,"1"x,1', 2, "not valid CSV"),
        ("date,interest,principal,trouble\n2025-01-31,1,1,maybe", 2, "neither yes nor no"),
        ("date,interest,principal,extra\n2025-01-31,1,1,", 2, "empty"),
        ("date,interest,principal,lpr_5y\n2025-01-31,1,1,0.9", 2, "may or may not be a percentage"),
        ("date,interest,principal,lpr_1y\n2025-01-31,1,1,3.1", 2, "may or may not be a percentage"),
        ("date,interest,principal,recovery\n2025-01-31,1,1,5", 15, "recoveries, which no account receives"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_place(write, text, line, words):
    with pytest.raises(wf.InputError, match=words) as caught:
        wf.run(deal(with_header(BODY)), collections=write("c.csv", text))
    assert caught.value.diagnostics[0].line == line


def test_columns_set_inputs_and_declare_events_and_the_command_line_wins(play):
    text = "date,interest,principal,extra,trouble\n2025-01-31,0,50,7,0\n2025-02-28,0,50,7,1\n2025-03-31,0,50,9,0"
    result = play(BODY, text)
    assert (by_date(result, "x"), [str(row["date"]) for row in result.events]) == ([7, 7, 9], ["2025-03-26"])
    assert by_date(play(BODY, text, inputs={"extra": 1}), "x") == [1, 1, 1]


def test_a_balance_that_nothing_gives_is_never_taken_as_zero(play):
    with pytest.raises(wf.InputError, match="does not give the pool's balance"):
        play(BODY.replace("declared trouble", "pool.factor < 10%"), CLEAN)


def test_an_absent_column_that_a_limb_needs_is_reported(write):
    result = wf.run(
        "huiyi-2021-2", collections=write("c.csv", "date,interest,principal\n2021-02-28,30000000,100000000")
    )
    absent = sorted(warning.message.split("`")[1] for warning in result.warnings if warning.code == "absent-column")
    assert absent == ["default", "serious_delinquency"]


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ("2025-01-31,0,500,500\n2025-02-28,0,600,0", "balance-break"),
        ("2025-01-31,0,500,500\n2025-03-31,0,500,0", "no-collections"),
        ("2025-01-31,0.123,1000,0", "rounded-input"),
    ],
)
def test_a_file_that_runs_but_looks_wrong_is_reported(play, rows, code):
    assert codes(play(BODY, f"date,interest,principal,balance\n{rows}").warnings) == [code]


@pytest.mark.parametrize(
    ("terms", "paid"), [("", [1, 2]), ("collect monthly from 2025-01-26, available after 2 days", [0, 1, 2])]
)
def test_a_row_feeds_the_first_payment_date_on_which_it_is_available(play, terms, paid):
    assert by_date(play(BODY, "date,interest,principal\n2025-02-26,0,1\n2025-03-26,0,2", terms), "A") == paid


def test_a_projection_written_to_a_file_runs_to_the_same_ledger(cli, write):
    _, text, _ = cli("run", "huiyi-2021-2", "--scenario", "static_pool", "--table", "collections", "--format", "csv")
    replayed = wf.run("huiyi-2021-2", collections=write("c.csv", text))
    assert list(replayed.ledger) == list(wf.run("huiyi-2021-2", "static_pool").ledger)


def test_each_amount_that_is_rounded_counts_once_whichever_column_it_is_in(play):
    body = """
        input extra: money = 0
        fee f = extra
        note A { balance 500 }
        account cash receives pool.collections
        waterfall main from cash { pay f; repay A }
    """
    result = play(body, "date,interest,principal,balance,extra\n2025-01-28,0,100,500.004,2.345")
    assert [found.message for found in result.warnings if found.code == "rounded-input"] == [
        "rounded 2 amounts with too many decimals, the first on line 2"
    ]
