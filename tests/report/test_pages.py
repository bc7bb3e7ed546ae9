"""The HTML pages, opened as files in Chromium, and the chart."""

import json
import re
from decimal import Decimal
from xml.etree import ElementTree

import pytest

import waterfall_dsl as wf
from tests.support import ROOT, program, with_header
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.runner import run_scenario
from waterfall_dsl.api.locating import bundled_deals
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.report.pages.flow import columns_of
from waterfall_dsl.report.pages.steps import StepRows
from waterfall_dsl.report.pages.svg import as_svg
from waterfall_dsl.report.pages.wording import page_phrases

QUIET = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"
HOSTILE = "</script><script>window.ran=1</script> =cmd|' <b>&amp; %%{x} \x1b[31m"
FEE, INTEREST = "pay servicing", "pay interest on A"


def small_deal(first=FEE, second=INTEREST, title="Senior"):
    body = f"""
        note A "{title}" {{
          balance 1,200
          coupon 12%
        }}
        note B {{ balance 300 }}
        account cash "{title} account" receives pool.interest, pool.principal, pool.recoveries
        input charge = 5元 assumed
        fee servicing "{title} fee" = charge
        event late "{title} event" when pool.cumulative_default_rate > 2%
        waterfall main "{title} order" from cash {{
          (a) {first}
          (b) {second}
          (c) repay A then B
          (d) pay rest to B
        }}
        pool {{
          balance 1,600
          rate 15%
          term 1 years
          repayment level payment
        }}
        scenario base {{ default timing (100%) }}
        scenario bad extends base {{ defaults 40% in total }}
        stress {{
          scenarios base
          rated A
          requires 10% for "AAA"
        }}
    """
    return with_header(body, "collect monthly on last day from 2025-01-31").replace('"Test"', f'"{title} deal"')


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET.split())


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a page, and fails the test if it logs an error or asks for anything but itself."""
    page, faults = browser.new_page(), []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: request.url.startswith(tmp_path.as_uri()) or faults.append(request.url))

    def open_page(name):
        page.goto((tmp_path / name).as_uri())
        page.wait_for_selector("#waiting", state="detached", timeout=10_000)
        return page

    yield open_page
    page.close()
    assert faults == []


def cells(page, rows):
    return page.eval_on_selector_all(rows, "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))")


def number(text):
    return Decimal(text.replace(",", ""))


def test_the_controls_show_the_figures_of_the_json(cli, write, visit):
    write("deal.wf", small_deal())
    assert cli("report", "deal.wf", "-o", "deal.html", "--set", "charge=7元")[0] == 0
    page = visit("deal.html")
    for scenario in ("base", "bad"):
        options = ("deal.wf", "--scenario", scenario, "--set", "charge=7元", "--format", "json")
        run = json.loads(cli("run", *options)[1])
        page.select_option("#scenario", scenario)
        headings, *rows = cells(page, "#notes tr")
        for row, note in zip(rows, run["notes"], strict=True):
            for heading in ("Balance", "Interest", "Principal", "Loss"):
                assert number(row[headings.index(heading)]) == Decimal(note[heading.lower()])
        assert page.locator("#warnings p").count() == len(run["warnings"])
        assert page.locator("#assumptions tbody tr:visible").count() == len(run["assumptions"])

        page.select_option("#date", "2025-04-26")
        page.click("#later")
        steps = json.loads(cli("explain", *options, "--date", "2025-05-26")[1])["steps"]
        expected = [[Decimal(one["due"]), Decimal(one["paid"])] for step in steps for one in step["payments"]]
        assert [list(map(number, row[-3:-1])) for row in cells(page, "#step-rows .claim")] == expected != []
    assert [row[0] for row in cells(page, "#events tbody tr")] == [one["date"] for one in run["events"]] != []
    assert run["warnings"]

    page.locator(".trigger svg").hover()
    assert "Threshold 2.00%" in page.inner_text(".trigger .legend")
    stress = json.loads(cli("stress", "deal.wf", "--set", "charge=7元", "--format", "json")[1])
    assert page.locator("#stress .measured").all_inner_texts() == [f"{row['value']:.2%}" for row in stress["rows"]]
    assert "model results, not ratings" in page.inner_text("#stress")


def test_a_report_in_chinese_and_wan_fits_a_phone(cli, visit):
    options = ("--scenario", "base", "--unit", "万")
    assert cli("report", "huiyi-2021-2", "-o", "deal.html", "--lang", "zh", "--no-stress", *options)[0] == 0
    page = visit("deal.html")
    page.set_viewport_size({"width": 375, "height": 700})
    name, *figures = cells(page, "#notes tbody tr")[0][:4]
    line = next(line for line in cli("run", "huiyi-2021-2", *options)[1].splitlines() if line.startswith("A1"))
    assert (name, figures) == ("优先A1级", line.split()[1:4])
    assert page.locator("#stress").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_a_report_runs_on_collections(cli, write, visit):
    write("deal.wf", small_deal())
    write("cash.csv", "date,interest,principal\n2025-01-31,20,100\n")
    assert cli("report", "deal.wf", "-o", "deal.html", "--collections", "cash.csv", "--no-stress")[0] == 0
    assert "120.00 in" in visit("deal.html").inner_text("#cash")


def test_diff_joins_a_moved_step(cli, write, visit):
    write("a.wf", small_deal())
    write("b.wf", small_deal(INTEREST, FEE))
    status, output, _ = cli("diff", "a.wf", "b.wf", "-o", "diff.html", "--format", "json")
    page = visit("diff.html")
    assert status == 1
    assert page.locator(".summary").all_inner_texts() == [one["summary"] for one in json.loads(output)["changes"]]
    ends = [step.bounding_box()["y"] for step in page.locator(".step.moved", has_text="moved #1").all()]
    assert page.locator(".join").bounding_box()["height"] == pytest.approx(abs(ends[0] - ends[1]), abs=1)
    assert ends[0] != ends[1]


def test_diff_shows_the_scenario_in_which_cash_differs(cli, write, visit):
    write("a.wf", small_deal())
    write("b.wf", small_deal(INTEREST, FEE))
    cli("diff", "a.wf", "b.wf", "--cash", "-o", "diff.html")
    page = visit("diff.html")
    assert page.inner_text("section:last-child code").startswith("scenario")
    assert cells(page, "tr")[0][:3] == ["Party", "Total A", "Total B"]


def test_verify_shows_every_finding_and_filters_them(cli, visit):
    files = (ROOT / "samples/mortgage.wf", ROOT / "samples/mortgage-circular.txt")
    findings = json.loads(cli("verify", *files, "-o", "check.html", "--format", "json")[1])["findings"]
    page = visit("check.html")
    assert sorted(page.locator(".summary").all_text_contents()) == sorted(one["summary"] for one in findings)
    page.uncheck("#show-confirmed")
    assert page.locator("article:visible").count() == sum(one["status"] != "confirmed" for one in findings)


def test_hostile_names_stay_text(cli, write, visit, tmp_path):
    write("a.wf", small_deal(title=HOSTILE))
    write("b.wf", small_deal(INTEREST, FEE, title=HOSTILE))
    cli("describe", "a.wf", "-o", "clauses.md")
    cli("report", "a.wf", "-o", "report.html", "--no-stress")
    write("diff.html", cli("diff", "a.wf", "b.wf", "--format", "html")[1])
    write("verify.html", cli("verify", "a.wf", "clauses.md", "--format", "html")[1])
    cli("diagram", "a.wf", "-o", "chart.svg")
    for name in ("report.html", "diff.html", "verify.html", "chart.svg"):
        page = visit(name)
        text = page.evaluate("document.documentElement.textContent")
        assert "</script><script>window.ran=1</script> =cmd|'" in text
        assert "\x1b" not in text + (tmp_path / name).read_text(encoding="utf-8")
        assert page.evaluate("window.ran") is None


def test_hostile_names_stay_text_in_mermaid(cli, write):
    write("a.wf", small_deal(title=HOSTILE))
    chart = cli("diagram", "a.wf", "--format", "mermaid")[1]
    labels = "".join(re.findall('"(.*)"', chart)).replace("<br>", "")
    assert "#60;#47;script#62;" in labels
    assert not set(labels) & set("<>\"'|%&{[`\x1b")
    assert chart.count("-->") == 4


@pytest.mark.parametrize("name", bundled_deals())
def test_every_bundled_deal_has_a_chart_of_all_its_steps(name):
    deal = wf.load(name)
    for lang in ("en", "zh"):
        chart = ElementTree.fromstring(as_svg(columns_of(page_phrases(deal, Language(lang))), deal.name))
        assert len(chart.findall(".//{*}path")) == len(list(deal.steps()))


@pytest.mark.parametrize("name", bundled_deals())
def test_every_bundled_deal_has_a_report(cli, visit, name):
    assert cli("report", name, "-o", "deal.html", "--scenario", "base", "--no-stress")[0] == 0
    page = visit("deal.html")
    assert page.locator("#step-rows .claim").count() > 0
    assert not re.search("NaN|undefined", page.inner_html("main"))


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ("report deal.html -o deal.html", "file-exists"),
        ("report deal.html -o deal.pdf", "conflict"),
        ("report deal.html -o nowhere/out.html", "output"),
        ("report deal.html -o out.html --scenario bda", "unknown-name"),
        ("diff starter deal.html -o deal.html", "file-exists"),
        ("verify deal.html {circular} -o deal.html", "file-exists"),
        ("diagram deal.html --format mermaid -o chart.svg", "conflict"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(cli, write, tmp_path, arguments, code):
    deal = write("deal.html", small_deal())
    status, _, messages = cli(*arguments.format(circular=ROOT / "tests/data/prose/en-us-auto.txt").split())
    assert (status, f"error[{code}]" in messages) == (2, True)
    assert list(tmp_path.iterdir()) == [deal]
    assert deal.read_text(encoding="utf-8") == small_deal()


def test_each_line_of_a_clause_has_its_own_caption():
    model = wf.load(ROOT / "samples/small-trust.wf")
    rows = StepRows(page_phrases(model, Language("en")))
    collections = ROOT / "samples/small-trust-collections.csv"
    rows.by_date(run_scenario(model, Request(collections=collections), explain=True))
    assert len({caption[3] for caption in rows.captions if caption[0] == "step" and caption[2] == "c"}) == 2
