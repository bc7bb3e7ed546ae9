"""Positions as `wf position` writes them, and as people do. A month at 12% is 1%."""

import json

import pytest

import waterfall_dsl as wf
from tests.restarts import assert_exactly_the_same_after, assert_nothing_is_left_out, dates_to_stop_on, restarted
from tests.support import amounts, by_date, codes, events, read, with_header

COLLECT = "collect monthly on last day from 2025-01-31"
NOTES = "note A { balance 12000; coupon 12% }\nparty owner\naccount cash receives pool.collections\n"
POOL = "pool { loans 24000 at 12% for 12 months, interest only }\n"
STATED = "collected to 2025-02-28; A.balance = 12000"
ITS_POOL = "pool { loans 24000 at 12% for 10 months, interest only }"


def deal_text(declarations="", steps="", pool=POOL, notes=NOTES, terms=COLLECT):
    steps += "\npay interest on A\nrepay A up to pool.principal\npay rest to owner"
    return with_header(f"{notes}{pool}{declarations}\nwaterfall main from cash {{\n{steps}\n}}\n", terms)


@pytest.fixture
def from_position(write):
    """Runs from a position of 26 March that has those lines besides the balances."""

    def run(declarations="", steps="", lines="", pool=ITS_POOL, scenario="", **parts):
        text = deal_text(declarations, steps, **parts)
        text += (
            f"position p on 2025-03-26 {{\n{STATED}\n{lines}\n{pool}\n}}\nscenario base {{ start from p; {scenario} }}"
        )
        return wf.run(write("d.wf", text))

    return run


def left_out(result):
    return [one.message for one in result.warnings if one.code == "position-incomplete"]


FLOATING = NOTES.replace("coupon 12%", "coupon 12% * pool.factor, reset yearly")
RESERVE = "account r { opening 3600; earns 10%, credited on 2025-04-26 }\nfee f = r.interest"
RESERVE += "\nwaterfall last from r at termination { pay rest to owner }"


@pytest.mark.parametrize(
    ("declarations", "lines", "name", "guessed", "stated"),
    [
        ("fee f = 10% of pool.interest, on 2025-04-01", "since last f: pool.interest = 100", "since last f", 72, 34),
        (RESERVE, "r.accrued_interest = 7.0049", "r.accrued_interest", 90, 37),
        (RESERVE, "r.balance_days = 36,000", "r.accrued_interest", 90, 40),
        ("fee f = previous owner.paid", "previous owner.paid = 55", "previous owner.paid", 0, 55),
        ("fee f = 0.1% of A.opening_balance on collection dates", "A.opening_balance = 13000", "A.opening_bal", 12, 13),
    ],
)
def test_what_is_left_out_is_estimated_and_named(from_position, declarations, lines, name, guessed, stated):
    balance = "r.balance = 3600\n" if "account r" in declarations else ""
    without = from_position(declarations, "pay f", balance)
    assert by_date(without, "f")[0] == guessed
    assert [name in message for message in left_out(without)] == [True]
    complete = from_position(declarations, "pay f", balance + lines)
    assert (by_date(complete, "f")[0], left_out(complete)) == (stated, [])


def test_a_fee_that_has_never_fallen_due_is_charged_on_the_stated_total(from_position):
    result = from_position("fee f = 10% of pool.interest, on 2025-04-01", "pay f", "pool.cumulative_interest = 500")
    assert (by_date(result, "f")[0], left_out(result)) == (74, [])


def test_a_rate_already_set_stands_until_its_next_reset_and_takes_the_scenarios_shift(from_position):
    pool = ITS_POOL.replace("24000", "12000")
    assert "A.rate" in left_out(from_position(notes=FLOATING, pool=pool))[0]
    result = from_position(lines="A.rate = 9%", notes=FLOATING, pool=pool, scenario="coupon A +1%")
    assert (by_date(result, "A", "interest")[:2], left_out(result)) == ([100, 100], [])


def test_a_rate_that_has_not_been_reset_since_closing_is_that_of_closing(from_position):
    notes = NOTES.replace("coupon 12%", "coupon by date (12%, 2025-02-01: 6%), reset on 2025-12-26")
    assert by_date(from_position(notes=notes), "A")[0] == 120


def test_an_average_goes_on_from_its_recent_values(from_position):
    result = from_position(
        "fee f = average of last 3 pool.interest", "pay f", "recent values of pool.interest = (9, 30, 60)"
    )
    assert by_date(result, "f")[:2] == [110, 180]
    assert "doubtful" not in codes(result.warnings)


@pytest.mark.parametrize(
    ("line", "tripped", "warned"),
    [
        ("", ["2025-03-31"], 1),
        ("grace of late until 2025-03-28", ["2025-03-28"], 0),
        ("grace of late not running", [], 0),
    ],
)
def test_a_grace_period_runs_on(from_position, line, tripped, warned):
    result = from_position("event late when A.arrears > 0 for 5 days", lines=f"A.arrears = 1\n{line}")
    assert ([day for day, *_ in events(result)], len(left_out(result))) == (tripped, warned)


def test_dates_with_a_condition_are_counted_only_if_stated(from_position):
    terms = f"{COLLECT}\npay on 2025-02-10 if A.balance > 0"
    guessed, stated = (
        from_position("fee f = deal.period * 1元", "pay f", line, terms=terms) for line in ("", "deal.period = 3")
    )
    assert (by_date(guessed, "f")[0], "deal.period" in left_out(guessed)[0]) == (3, True)
    assert (by_date(stated, "f")[0], left_out(stated)) == (4, [])


def test_a_steps_own_limit_goes_on_from_what_is_used(from_position):
    step = "(a) pay f up to 100 in total"
    assert by_date(from_position("fee f = 30", step, "used by main(a) = 60"), "f")[:3] == [30, 10, 0]
    with pytest.raises(wf.InputError, match=r"lacks `used by main\(a\)`"):
        from_position("fee f = 30", step)


def column(result, name):
    return [row[name] for row in result.collections]


def test_defaults_that_await_recovery_are_recovered_on_their_own_dates(from_position):
    lines, scenario = "pool.cumulative_defaults = 900", "recovery 50% after 2 months"
    assert "pending recoveries" in left_out(from_position(lines=lines, scenario=scenario))[0]
    pool = ITS_POOL.replace("}", "; defaulted (2025-01-31: 600, 2025-02-28: 300) }")
    result = from_position(lines=lines, pool=pool, scenario=scenario)
    assert column(result, "recovery")[:3] == column(result, "loss")[:3] == [300, 150, 0]
    assert left_out(result) == []


@pytest.mark.parametrize(
    ("line", "defaults", "warned"),
    [("", "100 200 300 400", 1), ("curves from cutoff", "720 960 0 0", 0), ("curves from p", "100 200 300 400", 0)],
)
def test_the_pool_keeps_its_place_on_the_default_curve(from_position, line, defaults, warned):
    pool = f"pool {{ loans 10000 at 12% for 10 months, interest only; {line} }}"
    scenario = "defaults 10% in total; default timing by month (10%, 20%, 30%, 40%)"
    result = from_position(pool=pool, scenario=scenario)
    assert (column(result, "default")[:4], len(left_out(result))) == (amounts(defaults), warned)


@pytest.mark.parametrize(("fixing", "interest", "warned"), [("", 180, 1), (", last set on index 4%", 220, 0)])
def test_loans_have_yet_to_follow_an_index_that_moved_after_their_last_reset(from_position, fixing, interest, warned):
    pool = ITS_POOL.replace("only", f"only, floating on ix, reset yearly from 2025-05-01{fixing}")
    result = from_position("index ix = by date (6%, 2025-02-10: 3%)", pool=pool)
    assert (column(result, "interest")[:4], len(left_out(result))) == ([240, 240, interest, interest], warned)


def test_resets_that_the_deals_loans_have_are_missed(write):
    text = deal_text(pool=POOL.replace("only", "only, floating on lpr_1y, reset yearly"))
    text += f"position p on 2025-03-26 {{ {STATED}; {ITS_POOL} }}\nscenario base {{ start from p }}"
    assert "coming resets" in left_out(wf.run(write("d.wf", text)))[0]


def test_an_age_is_missed_where_the_speed_goes_by_it(from_position):
    assert "loans' age" in left_out(from_position(scenario="prepay 100 PSA"))[0]
    assert (
        left_out(from_position(pool=ITS_POOL.replace("only", "only, aged 2 months"), scenario="prepay 100 PSA")) == []
    )


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("grace of late(z) not running", "unknown-step"),
        ("used by main(1) = 5", "unknown-step"),
        ("previous A.paid = 5", "unused"),
        ("recent values of A.balance = (5)", "unused"),
        ("cash.accrued_interest = 1", "conflict"),
        ("deal.period = 1.5", "bad-number"),
        ("deal.previous_date = 2025-02-27", "impossible-date"),
        ("A.arrears = -1", "bad-number"),
        ("A.arrears = 0.001", "bad-number"),
        ("A.rate = 5", "wrong-type"),
        ("grace of late not running; grace of late until 2025-04-01", "duplicate"),
        ("reported values of nothing (2025-01-31: 5)", "unknown-name"),
    ],
)
def test_a_line_that_fits_nothing_is_reported(line, code):
    text = deal_text("event late when A.arrears > 0 for 5 days")
    assert codes(read(f"{text}position p on 2025-03-26 {{ {STATED}; {line}; {ITS_POOL} }}").diagnostics) == [code]


@pytest.mark.parametrize(
    ("pool", "code"),
    [
        ("balance 5; aged from cutoff; rate 4%; term 5 months; repayment bullet", "conflict"),
        ("aged from cutoff", "missing-term"),
        ("balance 5; aged from p", "conflict"),
        ("balance 5; curves from cutoff", "conflict"),
        ("balance 5; bought (2025-02-26: 1)", "conflict"),
        ("balance 5; defaulted (2025-03-31: 1)", "impossible-date"),
    ],
)
def test_a_pool_whose_past_cannot_be_is_refused(pool, code):
    assert codes(read(f"{deal_text()}position p on 2025-03-26 {{ {STATED}; pool {{ {pool} }} }}").diagnostics) == [code]


def test_the_command_gives_text_that_can_be_appended(cli, write):
    path = write(
        "d.wf",
        deal_text(terms=f"{COLLECT}\ncalendar weekdays")
        .replace("2025-02-26", "2025-02-26, following")
        .replace("30/360", "30/360, adjusted")
        .rstrip(),
    )
    status, output, _ = cli("position", path, "--date", "2025-04-28", "--name", "春", "--format", "json")
    written = json.loads(output)
    assert (status, written["date"], written["name"]) == (0, "2025-04-26", "春")
    assert cli("position", path, "--date", "2025-04-26", "--name", "春")[1] == written["source"]
    path.write_text(path.read_text("utf-8") + written["source"], encoding="utf-8")
    assert_exactly_the_same_after(wf.run(path).payments[2]["date"], wf.run(path), wf.run(path, "春"))
    assert cli("position", path, "--date", "2025-04-26", "--name", "春")[0] == 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"date": "2025-03-25"}, "The nearest are 2025-02-26 and 2025-03-26"),
        ({"date": "2026-01-26"}, "the deal ends on 2026-01-26"),
        ({"date": "2025-03-26", "name": "two words"}, "cannot be a name"),
        ({"date": "2025-03-26", "name": "x {}\nscenario y"}, "cannot be a name"),
    ],
)
def test_a_position_that_cannot_be_written(write, options, words):
    with pytest.raises(wf.InputError, match=words):
        wf.position(write("d.wf", deal_text()), **options)


def test_a_position_on_a_files_last_date_goes_on_with_the_next_file(write):
    """The deal gives no pool, and the rate is looked up long before each reset."""
    notes = NOTES.replace("coupon 12%", "coupon ix, observed 2 months before")
    path = write("d.wf", deal_text("index ix = 6%\nfee f = 100元 * pool.factor", "pay f", pool="", notes=notes))
    rows = [f"2025-{month:02}-20,500,1000,{25000 - 1000 * month},{month}%" for month in range(1, 9)]
    whole, early, late = (
        write(f"{name}.csv", "\n".join(["date,interest,principal,balance,ix", *part]))
        for name, part in (("whole", rows), ("early", rows[:5]), ("late", rows[5:]))
    )
    first = wf.run(path, collections=whole)
    name = restarted(path, "2025-05-26", collections=early)
    for file in (late, whole):
        assert_exactly_the_same_after(first.payments[3]["date"], first, wf.run(path, name, collections=file))
    with pytest.raises(wf.InputError, match="no row after"):
        wf.run(path, name, collections=early)
    with pytest.raises(wf.InputError, match="no period ends on that day"):
        wf.run(path, name, collections=write("odd.csv", whole.read_text().replace("05-20", "05-19")))


def test_what_was_given_on_the_command_line_goes_into_the_new_scenario(write):
    path = write(
        "d.wf", deal_text("input charge = 1元\nfee f = charge\nscenario base { stop after 2025-04-26 }", "pay f")
    )
    tape = write("tape.csv", "balance,rate,term,repayment\n24000,24%,6,interest only")
    result = wf.run(path, restarted(path, "2025-04-26", tape=tape, inputs={"charge": "7"}))
    assert (by_date(result, "f"), column(result, "interest")) == ([7, 7, 7], [480, 480, 480])


@pytest.mark.parametrize(
    "declarations",
    [
        "fee f = if late then 5 else 0\nevent late tested after distribution when all { A.paid > 0; true for 40 days }",
        "fee f = if late then 5 else 0\nevent late curable when any {\n(a) deal.month = 3 for 1 day\n"
        "deal.month = 6 for 9 days }",
        "fee f = (if ic.passed then 1 else 2) on collection dates\ntest ic = 90 over interest on A at least 100%",
        'fee f = if previous grade < "AA" then 5 else 0\ninput grade = by date ("AA", 2025-05-01: "A")',
        "fee f = 1元 * (date - previous deal.previous_date) + A.interest_accrued / 9 on collection dates",
    ],
)
def test_rarer_state_is_carried_from_every_date(write, declarations):
    text = deal_text(declarations, "pay f")
    whole = wf.run(write("d.wf", text))
    for day in dates_to_stop_on(whole)[:7]:
        path = write("d.wf", text)
        rest = wf.run(path, restarted(path, day))
        assert_exactly_the_same_after(day, whole, rest)
        assert_nothing_is_left_out(rest)


def test_a_stated_rate_that_outlasts_the_next_position_is_carried_on(write):
    notes = NOTES.replace("coupon 12%", "coupon 12%, reset yearly")
    position = f"position p on 2025-03-26 {{\n{STATED}\nA.rate = 6%\n{ITS_POOL}\n}}\nscenario base {{ start from p }}"
    assert "A.rate = 6%" in wf.position(write("d.wf", deal_text(notes=notes) + position), "2025-05-26").source
