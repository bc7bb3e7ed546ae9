"""The functions behind the commands, on figures that can be checked by eye."""

import io
import json
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import docx
import pytest

import waterfall_dsl as wf
from tests.support import ROOT, codes, rows_of
from waterfall_dsl.report.formats import as_json

SAMPLES = ROOT / "samples"
CIRCULAR = SAMPLES / "mortgage-circular.txt"
STRATA = SAMPLES / "huiyi-2021-2-strata.toml"
TRUST = SAMPLES / "small-trust.wf"
PAYMENTS = SAMPLES / "small-trust-payments.csv"
COLLECTIONS = SAMPLES / "small-trust-collections.csv"
MINIMAL = (ROOT / "deals/examples/minimal.wf").read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def _in_an_empty_folder_and_silent(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    yield
    assert capsys.readouterr() == ("", "")


def test_a_new_deal_is_a_copy_and_never_overwrites():
    path = wf.new_deal("mine", "minimal")
    assert (path, path.read_text(encoding="utf-8")) == (Path("mine.wf"), MINIMAL)
    with pytest.raises(wf.InputError, match="already exists"):
        wf.new_deal("mine.wf")


def test_a_listed_deal_loads_by_its_name():
    (row,) = (row for row in wf.list_deals() if row["name"] == "minimal")
    assert row["title"] == wf.load(row["name"]).name == wf.load(row["file"]).name


def test_samples_are_copied_again_but_not_over_an_edit():
    paths = wf.copy_samples("try/here")
    assert Path("try/here/sizing.wf").read_bytes() == (SAMPLES / "sizing.wf").read_bytes()
    assert wf.copy_samples("try/here") == paths
    paths[0].write_text("my work")
    with pytest.raises(wf.InputError, match="would be lost"):
        wf.copy_samples("try/here")
    with pytest.raises(wf.InputError, match=r"error\[output\]"):
        wf.copy_samples(paths[0])


def test_assumptions_are_listed_with_their_lines(write):
    text = MINIMAL.replace("fee trustee = 1,000", "fee trustee = 1,000 assumed")
    (row,) = wf.list_assumptions(write("d.wf", text))
    assert row["of"] == "fee trustee"
    assert "1,000 assumed" in text.splitlines()[row["line"] - 1]


def test_formatting_writes_only_when_asked(write):
    path = write("a.wf", "wf 1\nfee  a=1\n")
    formatted = wf.format_deal(path)
    assert (formatted.text, formatted.changed) == ("wf 1\nfee a = 1\n", True)
    assert formatted.diff.endswith("-fee  a=1\n+fee a = 1\n")
    assert path.read_text() == "wf 1\nfee  a=1\n"
    wf.format_deal(path, write=True)
    assert (path.read_text(), wf.format_deal(path).changed) == (formatted.text, False)


def test_expectations_pass_or_say_what_was_found(write):
    assert wf.check_expectations("minimal").passed
    tested = wf.check_expectations(write("d.wf", MINIMAL + "expect { on 2025-02-26: A.interest_paid = 1 }"))
    assert [row["passed"] for row in tested.expectations] == [True] * 6 + [False]
    assert (tested.passed, codes(tested.failures)) == (False, ["expectation"])
    assert "A.interest_paid is 24,800.00" in tested.failures[0].message


def test_a_deal_that_expects_nothing_has_not_passed():
    tested = wf.check_expectations(ROOT / "tests/peer_cases/toy-pdl.wf")
    assert (len(tested.expectations), tested.passed) == (0, False)


@pytest.mark.parametrize("day", ["2025-02-26", date(2025, 2, 26), datetime(2025, 2, 26, 9, 30)])
def test_a_date_is_explained(day):
    explained = wf.explain("minimal", day, unit="wan")
    (interest,) = explained.steps[1]["payments"]
    # 8,000,000 at 3.65% for 31 days.
    assert (explained.date, interest["to"], interest["paid"]) == (date(2025, 2, 26), "A", 24_800)
    assert "2.48" in explained.text.split()
    assert explained.cash_in.to_pandas()["paid"].sum() == explained.steps[0]["cash_before"]


def test_a_report_shows_its_inputs_and_reports_its_progress():
    stages = []

    def progress(items):
        stages.append(list(items))
        return items

    page = wf.html_report("starter", scenarios="stress", inputs={"servicing_rate": 0.0073}, progress=progress)
    assert "0.73%" in page.html
    assert (list(page.warnings), page.remarks, stages[0]) == (["stress"], (), ["stress"])


def test_a_report_leaves_out_a_scenario_that_cannot_run_unless_it_is_named(write):
    file = write("d.wf", MINIMAL + 'scenario base {}\nscenario lost { collections "nowhere.csv" }')
    page = wf.html_report(file)
    assert list(page.warnings) == ["base"]
    assert page.remarks == ("Scenario lost is left out: there is no file nowhere.csv.",)
    with pytest.raises(wf.InputError, match="there is no file"):
        wf.html_report(file, scenarios=["base", "lost"])


def test_a_diagram_is_svg_or_mermaid():
    assert wf.diagram("minimal").startswith("<svg")
    assert wf.diagram("minimal", format="mermaid").startswith("flowchart")
    assert "利息" in wf.diagram("minimal", lang="zh")


def test_a_dearer_fee_shows_in_the_cash(write):
    dearer = write("d.wf", MINIMAL.replace("fee trustee = 1,000", "fee trustee = 1,500"))
    cash = wf.diff_cash("minimal", dearer)
    first = cash.first_difference
    assert (cash.differs, first["date"], first["party"]) == (True, date(2025, 2, 26), "trustee")
    assert (first["left"]["paid"], first["right"]["paid"]) == (1_000, 1_500)
    assert not wf.diff_cash("starter", "starter", scenarios="stress", inputs={"servicing_rate": 0.004}).differs


def test_a_description_has_the_same_clauses_in_every_form():
    described = wf.describe("minimal")
    (clause,) = (row for row in described.clauses if row["number"] == "(b)")
    assert "(b) pay interest on A" in MINIMAL.splitlines()[clause["deal_line"] - 1]
    assert clause["text"] in described.text
    assert any(clause["text"] in part.text for part in docx.Document(io.BytesIO(described.to_docx())).paragraphs)


def test_a_draft_is_a_valid_deal_with_its_holes(write):
    drafted = wf.draft(CIRCULAR)
    assert len(drafted.waterfalls) == 4
    assert "coupon of A1" in [hole["about"] for hole in drafted.holes]
    assert wf.load(write("first.wf", drafted.source)).name


def test_a_reconciliation_finds_the_fee_that_was_overpaid():
    reconciled = wf.reconcile(TRUST, PAYMENTS, collections=COLLECTIONS)
    assert (reconciled.passed, reconciled.counts) == (False, {"agrees": 6, "differs": 2, "unchecked": 0})
    differences = {row["party"]: row["difference"] for row in reconciled.rows if row["status"] == "differs"}
    assert differences == {"trustee": 1_000, "A2": -1_000}
    assert reconciled.first_difference["steps"] == ["main(a)"]
    assert reconciled.text.endswith("8 figures: 6 agree, 2 differ, 0 unchecked.\n")


def test_a_reconciliation_passes_only_if_it_checked_something(write):
    assert wf.reconcile(TRUST, SAMPLES / "small-trust-report.txt").passed
    unchecked = wf.reconcile(TRUST, write("p.csv", "date,party,item,amount\n2025-04-26,A2,principal,100"))
    assert (unchecked.counts["differs"], unchecked.passed) == (0, False)


def test_a_made_up_tape_keeps_the_pools_balance():
    made = wf.make_tape(STRATA, "loans.csv", loans=200)
    assert (made.loans, len(rows_of(Path("loans.csv")))) == (200, 200)
    assert made.balance == wf.stratify("loans.csv").balance == Decimal("4415410000.00")


@pytest.mark.parametrize(
    ("function", "arguments", "command"),
    [
        ("explain", ["minimal", "2025-02-26"], ["explain", "minimal", "--date", "2025-02-26"]),
        ("describe", ["minimal"], ["describe", "minimal"]),
        ("draft", [CIRCULAR], ["draft", CIRCULAR]),
        ("outline", [CIRCULAR], ["outline", CIRCULAR]),
        ("reconcile", [TRUST, PAYMENTS], ["reconcile", TRUST, PAYMENTS]),
    ],
)
def test_a_result_has_the_keys_of_its_json_as_attributes(function, arguments, command, cli):
    printed = json.loads(cli(*command, "--format", "json")[1])
    result = getattr(wf, function)(*arguments)
    assert json.loads(as_json({key: getattr(result, key) for key in printed if key != "format"})) == printed


BAD_CALLS = {
    "no template `cl`": lambda: wf.new_deal("a.wf", "cl"),
    "this is a folder": lambda: wf.new_deal("."),
    "a path is needed, not `int`": lambda: wf.copy_samples(3),
    "a path is needed, not `Deal`": lambda: wf.format_deal(wf.load("minimal")),
    "never rewritten": lambda: wf.format_deal("minimal", write=True),
    "a path is needed, not `NoneType`": lambda: wf.list_assumptions(None),
    "no such file": lambda: wf.check_expectations("nowhere.wf"),
    "`None` is not a date": lambda: wf.explain("minimal", None),
    "not a payment date": lambda: wf.explain("minimal", "2025-03-01"),
    "`wen` is not a unit": lambda: wf.explain("minimal", "2025-02-26", unit="wen"),
    "need names and values": lambda: wf.explain("starter", "2025-02-26", inputs=["servicing_rate=1%"]),
    "a path is needed, not `list`": lambda: wf.html_report("minimal", collections=[100, 200]),
    "`fr` is not a language": lambda: wf.html_report("minimal", lang="fr"),
    "`png` is not a format": lambda: wf.diagram("minimal", format="png"),
    "`cn` is not a language": lambda: wf.describe("minimal", lang="cn"),
    "`A=B` is not a pair": lambda: wf.diff_cash("minimal", "starter", pairs="A=B"),
    "Did you mean `stress`": lambda: wf.diff_cash("starter", "starter", scenarios="stres"),
    "a path is needed, not `dict`": lambda: wf.draft(CIRCULAR, vocabulary=[{"party": {}}]),
    "cannot read": lambda: wf.reconcile(TRUST, "nowhere.csv"),
    "`2.5` is not a whole number": lambda: wf.make_tape(STRATA, "loans.csv", loans=2.5),
}


@pytest.mark.parametrize("cause", BAD_CALLS)
def test_a_bad_argument_is_refused_with_a_place_a_cause_and_a_fix(cause):
    with pytest.raises(wf.InputError, match=cause) as refusal:
        BAD_CALLS[cause]()
    (diagnostic,) = refusal.value.diagnostics
    assert diagnostic.file
    assert diagnostic.hint


def test_a_rating_is_set_without_quotation_marks_in_a_comparison_of_cash(write):
    text = MINIMAL.replace(
        "fee trustee = 1,000", 'input grade = "AA"\nfee trustee = if grade < "A" then FEE else 1,000'
    )
    left, right = write("a.wf", text.replace("FEE", "1,000")), write("b.wf", text.replace("FEE", "2,000"))
    assert wf.load(left).values["grade"].heading.titles == ()
    assert wf.diff_cash(left, right, inputs={"grade": "BBB"}).first_difference["right"]["paid"] == 2_000
