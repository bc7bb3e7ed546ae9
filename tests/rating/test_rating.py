"""Break-even stresses and simulation."""

import json
import subprocess
import sys
from datetime import date
from math import log
from statistics import NormalDist

import attrs
import numpy as np
import pytest

import waterfall_dsl as wf
from tests.support import deal, read, rows_of, shared, with_header
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.rating import simulate as simulation
from waterfall_dsl.rating.outcomes import PathRunner, projection_to_vary

# With no interest anywhere, A loses whatever the pool loses beyond 20%.
PLAIN = with_header(
    """
    input senior = 800万
    note A { balance senior }
    note Sub { balance 1,000万 - senior }
    account cash receives pool.collections
    waterfall main from cash {
      (a) repay A
      (b) repay Sub
      (c) pay rest to Sub
    }
    pool { loans 1,000万 at 0% for 12 months, bullet }
    scenario base { default timing by month (100%) }
    scenario recovering extends base { recovery 60% after 3 months }
    stress { scenarios base; requires 25% for "AAA", 20% for "AA", 10% for "A"; mean loss 10% }
    """,
    "collect monthly on last day from 2025-01-31",
)
NPL = with_header(
    """
    note A { balance 300万; coupon 12% }
    note Sub { balance 100万 }
    account cash receives pool.collections
    fee costs = 10% of pool.collections
    waterfall main from cash {
      (a) pay costs
      (b) pay interest on A
      (c) repay A
      (d) repay Sub
      (e) pay rest to Sub
    }
    pool { balance 1,000万; recover 500万 by 2025-01-31 }
    stress { requires 35% for "AAA", 40% for "AA" }
    """
)


def summary(table):
    return [(row["note"], row["value"], row["passes"], row["rating"]) for row in table]


def test_the_break_even_is_the_subordination_and_gives_the_best_rating_passed():
    assert summary(wf.stress(deal(PLAIN))) == [("A", 0.2, False, "AA")]


def test_with_recoveries_the_break_even_is_the_net_loss():
    (row,) = wf.stress(deal(PLAIN), scenarios=["recovering"])
    assert (row["value"], row["remark"]) == (0.2, "at defaults of 50.00%")


def test_a_grid_repeats_the_table(cli, write):
    status, output, _ = cli(
        "stress", write("d.wf", PLAIN), "--grid", "senior=7,000,000;800万,900万", "--format", "json"
    )
    found = json.loads(output)
    assert [(row["inputs"], row["value"]) for row in found["rows"]] == [
        ({"senior": "7,000,000"}, 0.3),
        ({"senior": "800万"}, 0.2),
        ({"senior": "900万"}, 0.1),
    ]
    assert (status, [one["rating"] for one in found["notes"]]) == (1, ["AAA", "AA", "A"])


def test_never_breaks_and_fails_with_no_loss():
    guaranteed = PLAIN.replace("(a) repay A", "(a) repay A from cash, support").replace(
        "pool {", "facility support\npool {"
    )
    (row,) = wf.stress(deal(guaranteed))
    assert (row["value"], row["passes"], row["remark"].startswith("never breaks")) == (1, True, True)
    with_coupon = PLAIN.replace("balance senior", "balance senior; coupon 5%")
    with_coupon = with_coupon.replace("(a) repay", "pay interest on A\n(a) repay")
    (row,) = wf.stress(deal(with_coupon))
    assert (row["value"], row["passes"], row["remark"]) == (None, False, "fails with no loss")


def test_the_first_failure_counts_when_a_trigger_saves_the_note_later():
    """Sub takes 150万 first unless defaults pass 8%. So A breaks at 5%, is saved at 8% and breaks at 20%."""
    text = PLAIN.replace("(a) repay A", "unless trip: repay Sub up to 150万 in total\n(a) repay A")
    model = deal(text + "event trip when pool.cumulative_default_rate > 8%\n")
    paths = PathRunner(projection_to_vary(model, Request()))
    failed = paths.run(np.array([0.05, 0.06, 0.1, 0.2, 0.21])).notes["A"].defaulted
    assert failed.tolist() == [False, True, False, False, True]
    assert wf.stress(model)[0]["value"] == 0.05


def test_the_required_recovery_is_what_is_spent_until_the_note_is_repaid():
    """Costs of 50万, a month's interest of 3万 and principal of 300万."""
    assert summary(wf.stress(deal(NPL))) == [("A", 0.353, False, "AA")]
    (row,) = wf.stress(deal(NPL.replace("recover 500万", "recover 300万")))
    assert (row["value"], row["passes"]) == (None, False)


def test_tail_defaults_move_into_the_last_year():
    text = PLAIN.replace("for 12 months", "for 24 months").replace(
        "by month (100%)", "(75%, 25%); defaults 10% in total; defaults back-loaded 20%"
    )
    defaults = [row["default"] for row in wf.run(deal(text)).collections]
    assert (sum(defaults[:12]), sum(defaults)) == (600_000, 1_000_000)


@pytest.mark.parametrize(("name", "scenario"), [("zhongying-2018-1", "loss_y1"), ("huiyi-2021-2", "combined_2")])
def test_a_traced_run_holds_at_the_break_even_and_fails_just_above(name, scenario):
    value, text = wf.stress(name, scenarios=[scenario])[-1]["value"], wf.load(name).source.text
    for level, holds in ((value, True), (value + 0.0001, False)):
        model = deal(f"{text}\nscenario own extends {scenario} {{ defaults {level:.2%} in total }}\n")
        result = wf.run(model, "own")
        defaulted = any((row["event"], row["limb"]) == ("default", "b") for row in result.events)
        assert (result.notes[1]["loss"] == 0 and not defaulted) == holds


@pytest.mark.parametrize("name", ["huiyi-2021-2", "revolving"])
def test_a_path_is_the_projection_at_its_level(name):
    text = wf.load("huiyi-2021-2").source.text
    if name == "revolving":
        text = PLAIN.replace("(a) repay A", "if date < 2025-06-01: buy loans from seller\n(a) repay A").replace(
            "bullet }", "level payment; new loans at 9% for 6 months, level payment }\nparty seller"
        )
    levels = [0.01, 0.15, 0.3, 0.7]
    outcomes = PathRunner(projection_to_vary(deal(text), Request())).run(np.array(levels))
    for lane, level in enumerate(levels):
        at_level = deal(f"{text}\nscenario own extends base {{ defaults {level:.0%} in total }}\n")
        for row in wf.run(at_level, "own").notes:
            own = outcomes.notes[row["name"]]
            assert own.loss[lane] == pytest.approx(float(row["loss"] / row["balance"]), abs=1e-6)
            assert own.wal[lane] == pytest.approx(row["wal"] or np.nan, abs=1e-4, nan_ok=True)


PUBLISHED = [
    ("zhongying-2018-1", {}, 0.5),
    ("jianxin-2021-7", {}, 0.5),
    ("huiyi-2021-2", {}, 2.5),
    ("huiyi-2021-2", {"prepay_share": "8.33%"}, 0.5),
    ("zhongying-2017-1", {}, None),
]


@pytest.mark.parametrize(("name", "inputs", "points"), PUBLISHED)
@pytest.mark.searches
def test_published_break_evens(name, inputs, points):
    published = [row for row in rows_of(shared("published/break-even.csv")) if row["deal"] == name]
    table = wf.stress(name, inputs=inputs)
    assert published
    assert {row["rating"] for row in table} == {"AAA"}
    for row in published:
        ours = 100 * min(one["value"] for one in table if one["scenario"] == row["scenario"])
        if points:
            assert abs(ours - float(row["published_percent"])) <= points
        else:
            assert ours >= 94


def test_simulation_agrees_with_the_closed_form():
    normal, mean, paths = NormalDist(), 0.1, 200_000
    z = normal.inv_cdf(1 - 0.0001)
    sigma = z - (z * z - 2 * log(0.5 / mean)) ** 0.5
    d = (log(mean / 0.2) - sigma**2 / 2) / sigma
    found = wf.simulate(deal(PLAIN), paths=paths, seed=7, aaa=0.5)
    row = found.notes[0]
    assert abs(row["default_probability"] - normal.cdf(d)) < 3 * row["default_probability_error"]
    expected_loss = (mean * normal.cdf(d + sigma) - 0.2 * normal.cdf(d)) / 0.8
    assert abs(row["expected_loss"] - expected_loss) < 3 * row["expected_loss_error"]
    assert row["default_probability_error"] == pytest.approx((normal.cdf(d) * normal.cdf(-d) / paths) ** 0.5, rel=0.03)
    assert (row["wal"], row["rating"]) == (pytest.approx(1), "B")
    assert found.quantiles["AAA"] == pytest.approx(0.5, rel=0.08)


def test_recoveries_are_resampled_by_stratum(write, cli):
    """The small loan recovers 20% or 60% and the large one 30%, so the pool recovers 26% or 42%."""
    history = write("history.csv", "size,recovery_rate\nsmall,20%\nsmall,60%\nlarge,30%\nlarge,30%\n")
    loans = write("loans.csv", "size,balance\nsmall,400\nlarge,600\n")
    found = wf.simulate(deal(NPL), paths=100_000, history=history, loans=loans)
    assert (found.mean, found.quantiles["AAA"]) == (pytest.approx(0.34), pytest.approx(0.26))
    assert found.notes[0]["default_probability"] == pytest.approx(0.5, abs=0.015)
    odd = write("odd.csv", "size,balance\nmedium,400\n")
    status, _, message = cli("simulate", write("d.wf", NPL), "--history", history, "--loans", odd)
    assert (status, "odd.csv:2" in message, "size medium" in message) == (2, True, True)


def test_a_users_table_of_ratings_replaces_the_shipped_one(write):
    ratings = write("ratings.csv", "rating,5\nAAA,0.01%\nAA,50%\n")
    assert wf.simulate(deal(PLAIN), paths=5_000, ratings=ratings).notes[0]["rating"] == "AA"


def figures(found):
    return attrs.evolve(found, notes=list(found.notes))


def test_the_seed_and_not_the_number_of_cores_decides_the_result():
    model, paths = deal(PLAIN), 2 * simulation.BLOCK + 5
    alone = figures(wf.simulate(model, paths=paths, seed=1))
    assert alone.dates_evaluated == 24 * paths
    assert figures(wf.simulate(model, paths=paths, seed=1, jobs=2)) == alone
    assert figures(wf.simulate(model, paths=paths, seed=2)) != alone


def test_a_cluster_gives_the_same_result_though_a_worker_stops(tmp_path, write):
    from distributed import Client, LocalCluster

    model, paths = deal(PLAIN), 24 * simulation.BLOCK
    with LocalCluster(
        n_workers=0, host="127.0.0.1", protocol="tcp", scheduler_port=0, dashboard_address=None, processes=False
    ) as cluster:
        address = cluster.scheduler_address
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--host",
            "127.0.0.1",
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
        ]
        workers = [subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            with Client(address) as client:
                client.wait_for_workers(2, timeout=60)

            def stop_one(blocks):
                for place, block in enumerate(blocks):
                    if place == 2:
                        workers[0].kill()
                    yield block

            spread = wf.simulate(model, paths=paths, seed=3, scheduler=address, progress=stop_one)
            assert workers[0].wait(10) != 0
            files = [write("one.wf", PLAIN), write("two.wf", NPL)]
            assert list(wf.stress(files, scheduler=address)) == list(wf.stress(files))
            with pytest.raises(wf.InputError, match="no scenario"):
                wf.stress(model, scenarios=["missing"], scheduler=address)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert figures(spread) == figures(wf.simulate(model, paths=paths, seed=3))


@pytest.mark.parametrize(
    ("old", "new", "command", "words"),
    [
        ("default timing by month (100%)", "", ["stress"], "does not say when defaults fall"),
        ("(100%)", "(100%); stop after 2025-06-26", ["stress"], "stops early"),
        ("; mean loss 10%", "", ["simulate"], "needs a mean"),
        ("", "", ["simulate", "--mean", "30%"], "not above the mean"),
        ("", "", ["simulate", "--mean", "0.1"], "Give its unit"),
        ("", "", ["stress", "--grid", "junior=1"], "junior"),
        ("", "", ["stress", "--scheduler", "nonsense://"], "cannot reach"),
    ],
)
def test_what_cannot_be_stressed_is_refused(cli, write, old, new, command, words):
    status, _, message = cli(command[0], write("d.wf", PLAIN.replace(old, new)), *command[1:])
    assert (status, words in message) == (2, True), message


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ('10% for "A"', '30% for "A"', "out-of-order"),
        ('10% for "A"', '10% for "AA"', "duplicate"),
        ('10% for "A"', '10% for "good"', "wrong-type"),
        ("mean loss 10%", "mean loss 0.1", "bad-number"),
        ("scenarios base", "scenarios bass", "unknown-name"),
    ],
)
def test_the_checker_reads_the_stress_table(old, new, code):
    assert [found.code for found in read(PLAIN.replace(old, new)).diagnostics] == [code]


def test_diff_sees_a_changed_stress_table():
    changes = wf.diff(deal(PLAIN), deal(PLAIN.replace("25% for", "26% for"))).changes
    assert [change.area for change in changes] == ["pool"]


def test_the_api_prices_and_solves():
    priced = wf.price(deal(NPL), note="A", yield_="0%", settlement=date(2025, 1, 26))
    assert priced.notes[0]["full_price"] == pytest.approx(101)
    assert wf.solve(deal(PLAIN), "senior", ("500万", "900万"), passes_stress=True, step="1万").holds.value == 7_500_000


def test_a_distribution_at_closing_does_not_shift_accrued_interest():
    text = NPL.replace("recover 500万 by 2025-01-31", "recover 200万 by 2025-01-31; recover 300万 by 2025-02-28")
    at_closing = "fee setup = 0 once\nwaterfall first from cash at closing { (a) pay setup }\n"
    for model in (deal(text), deal(text + at_closing)):
        (row,) = wf.price(model, note="A", settlement=date(2025, 2, 11)).notes
        assert row["full_price"] - row["clean_price"] == pytest.approx(0.5)
        (row,) = wf.price(model, note="A", settlement=date(2025, 3, 11)).notes
        assert row["full_price"] - row["clean_price"] == pytest.approx(0.5)


def test_a_report_whose_stress_table_cannot_run_says_how_to_go_on(cli, write):
    file = write("d.wf", PLAIN.replace("default timing by month (100%)", ""))
    status, _, message = cli("report", file, "-o", "r.html")
    assert (status, "does not say when defaults fall" in message, "--no-stress" in message) == (2, True, True)
    assert cli("report", file, "-o", "r.html", "--no-stress")[0] == 0


def test_each_note_is_held_to_the_rating_that_it_seeks():
    for rated, required, passes in (("A", 0.25, False), ('A for "AA"', 0.2, True)):
        (row,) = wf.stress(deal(PLAIN.replace("scenarios base;", f"scenarios base; rated {rated};")))
        assert (row["value"], row["required"], row["passes"], row["rating"]) == (0.2, required, passes, "AA")
    (found,) = read(PLAIN.replace("scenarios base;", 'rated A for "BBB";')).diagnostics
    assert found.message == "the table does not say what BBB requires"


def test_a_quantile_is_left_out_until_enough_paths_lie_beyond_it():
    assert list(wf.simulate(deal(PLAIN), paths=10_000).quantiles) == ["AA", "A"]


def test_a_stress_says_when_it_counts_on_endless_support():
    text = PLAIN.replace("(a) repay A", "(a) repay A from cash, sponsor") + "facility sponsor\n"
    assert "counts on `sponsor`, with no limit" in wf.stress(deal(text))[0]["remark"]
