"""The documentation's examples are run, and the reference is held against the grammar."""

import re
import shlex

import pytest

from tests.support import ROOT, read
from waterfall_dsl.analysis.expectations import check_expectations
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.runner import run_scenario
from waterfall_dsl.api.locating import bundled_deals
from waterfall_dsl.core.diagnostics import Source
from waterfall_dsl.frontend.scope import RESERVED
from waterfall_dsl.model.figures import FIGURES, ROLES
from waterfall_dsl.model.positions import POSITION_FIGURES
from waterfall_dsl.syntax.grammar import grammar
from waterfall_dsl.syntax.parser import parse

PAGES = {path.name: path.read_text(encoding="utf-8") for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}


def blocks(page):
    return [(shlex.split(info), text) for info, text in re.findall(r"^```(.+)\n((?:.*\n)*?)```", PAGES[page], re.M)]


(HOST,) = (text for info, text in blocks("cookbook.md") if info == ["wf", "host"])
FRAGMENTS = [(page, text) for page in PAGES for info, text in blocks(page) if info == ["wf"]]


def declarations(text):
    file, errors = parse(Source("fragment", text))
    assert not errors, "\n".join(map(str, errors))
    return {(node.kind, node.word("name")): node.span.text for node in file.declarations}


@pytest.mark.parametrize(("page", "fragment"), FRAGMENTS, ids=[f"{page}-{n}" for n, (page, _) in enumerate(FRAGMENTS)])
def test_a_fragment_works_in_the_cookbooks_deal(page, fragment):
    """Its declarations replace or join the deal's, and its steps go first in `revenue`."""
    steps = [line for line in fragment.splitlines() if line.startswith("(")]
    own = declarations("\n".join(line for line in fragment.splitlines() if line not in steps))
    if page != "cookbook.md":
        steps = [f"({name}) pay {name}" for kind, name in own if kind in ("fee", "swap")]
    # The deal's own steps get a second source, so that none is left with nothing to pay.
    host = re.sub(r"(\(\d\) pay (?!rest).*)", r"\1 from income, principal", HOST)
    text = "\n".join((declarations(host) | own).values())
    deal = read(text.replace("revenue from income {", "\n".join(["revenue from income {", *steps]))).require()
    assert all(run_scenario(deal, Request(scenario)).movements for scenario in deal.scenarios)
    assert all(outcome.passed for outcome in check_expectations(deal))


@pytest.mark.parametrize("page", PAGES)
def test_commands_print_what_the_page_shows(page, cli, tmp_path, monkeypatch):
    """`...` in the shown output stands for any text."""
    monkeypatch.setenv("COLUMNS", "120")
    for info, text in blocks(page):
        if info[1:2] == ["file"]:
            (tmp_path / info[2]).write_text(text, encoding="utf-8")
        elif info[1:2] == ["excerpt"]:
            assert text in bundled_deals()[info[2]].read_text(encoding="utf-8")
        elif info[0] == "python":
            exec(text, {})
        elif info[0] == "console":
            command, shown = text.split("\n", 1)
            if info[1:2] == ["edit"]:
                original = (tmp_path / info[2]).read_text(encoding="utf-8")
                (tmp_path / info[2]).write_text(original.replace(info[3], info[4]), encoding="utf-8")
            _, output, _ = cli(*shlex.split(command)[2:])
            assert re.fullmatch(".*".join(map(re.escape, shown.replace("...\n", "...").split("..."))), output, re.S), (
                output
            )
            if info[1:2] == ["edit"]:
                (tmp_path / info[2]).write_text(original, encoding="utf-8")
    for target in re.findall(r"\]\(([^)#]+)", PAGES[page]):
        assert (ROOT / ("" if page == "README.md" else "docs") / target).exists(), target


def test_the_reference_has_every_keyword_figure_and_role():
    text = PAGES["reference.md"] + PAGES["pools.md"] + PAGES["mid-life.md"]
    figures = {name.removeprefix("cumulative_") for names in FIGURES.values() for name in names}
    figures |= {name.removeprefix("cumulative_") for names in POSITION_FIGURES.values() for name in names}
    keywords = {word for word in grammar().keywords.values() if word not in ("business day", "schedule pac")}
    assert [word for word in sorted({*keywords, *figures, *ROLES, *RESERVED}) if word not in text] == []


def test_every_code_is_listed_and_none_that_is_gone():
    source = "\n".join(path.read_text(encoding="utf-8") for path in ROOT.glob("waterfall_dsl/**/*.py"))
    used = set(re.findall(r'(?<!\.)\b(?:error|warning|refuse)\(\s*"([a-z-]+)"', source))
    table = PAGES["commands.md"].split("## Codes")[1]
    listed = {code for row in re.findall(r"^\| (`.*?) \|", table, re.M) for code in re.findall(r"`(.*?)`", row)}
    assert listed == used
