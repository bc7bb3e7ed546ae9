"""The documentation's examples are run, and the reference is held against the grammar.

A page's blocks run in order, in one empty folder. The words after a block's opening fence say what it is:

    wf                          a fragment, which must work in the cookbook's deal
    LANGUAGE file NAME          saved under that name, for the commands after it
    wf excerpt DEAL             lines of that bundled deal
    python                      run; it must assert something, or be followed by what it prints
    text printed                what the Python above it prints
    console [status=N] [edit FILE OLD NEW]
                                a command, which must exit with N, or else 0; the edit lasts for this command alone

Under a command stands its output and then its messages, in which `...` is any text.
"""

import ast
import io
import re
import shlex
from contextlib import ExitStack, contextmanager, redirect_stdout
from itertools import pairwise
from pathlib import Path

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


def shows_real_text(shown):
    return bool(re.search(r"\w", shown))


def matches(shown, printed):
    pieces = shown.replace("...\n", "...").split("...")
    return bool(re.fullmatch(".*".join(map(re.escape, pieces)), printed, re.S))


@contextmanager
def edited(path, old, new):
    original = path.read_text(encoding="utf-8")
    assert old in original, f"{path.name} has no `{old}` to replace"
    path.write_text(original.replace(old, new), encoding="utf-8")
    yield
    path.write_text(original, encoding="utf-8")


def check_console(info, text, cli):
    command, shown = text.split("\n", 1)
    assert command.startswith("$ wf "), command
    assert shows_real_text(shown), f"`{command}` shows nothing that could be wrong"
    words = info[1:]
    expected_status = 0
    if words and words[0].startswith("status="):
        expected_status = int(words.pop(0).removeprefix("status="))
    with ExitStack() as stack:
        if words:
            action, file, old, new = words
            assert action == "edit", info
            stack.enter_context(edited(Path(file), old, new))
        status, output, messages = cli(*shlex.split(command)[2:])
    assert status == expected_status, f"{command}\n{output}{messages}"
    assert matches(shown, output + messages), f"{command}\n{output}{messages}"


def check_python(text, names, shown=None):
    has_assertion = any(isinstance(node, ast.Assert) for node in ast.walk(ast.parse(text)))
    assert has_assertion or (shown and shows_real_text(shown)), f"this example asserts nothing:\n{text}"
    with redirect_stdout(io.StringIO()) as printed:
        exec(text, names)
    assert matches(shown or "", printed.getvalue()), f"{text}\n{printed.getvalue()}"


@pytest.mark.parametrize("page", PAGES)
def test_examples_do_what_the_page_shows(page, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    names = {}
    for (info, text), (next_info, next_text) in pairwise([*blocks(page), ([], "")]):
        match info:
            case [_, "file", name]:
                (tmp_path / name).write_text(text, encoding="utf-8")
            case [_, "excerpt", name]:
                assert text in bundled_deals()[name].read_text(encoding="utf-8")
            case ["python", *_]:
                check_python(text, names, next_text if next_info == ["text", "printed"] else None)
            case ["console", *_]:
                check_console(info, text, cli)


@pytest.mark.parametrize(
    ("info", "text"),
    [
        ("console", "$ wf deals\n...\n"),
        ("console", "$ wf new a.wf\n"),
        ("console", "$ wf new a.wf\nWrote b.wf...\n"),
        ("console", "$ wf run nowhere\n...no such file...\n"),
        ("console status=1", "$ wf check starter\nstarter: no errors...\n"),
    ],
    ids=["only dots", "no output", "another message", "a failure unannounced", "a failure that does not come"],
)
def test_a_console_example_can_fail(info, text, cli):
    with pytest.raises(AssertionError):
        check_console(info.split(), text, cli)


def test_a_python_example_must_assert_something():
    with pytest.raises(AssertionError, match="asserts nothing"):
        check_python("total = 1 + 1", {})
    with pytest.raises(AssertionError):
        check_python("print(1 + 1)", {}, "3\n")


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_files(page):
    folder = ROOT if page == "README.md" else ROOT / "docs"
    for target in re.findall(r"\]\(([^)#]+)", PAGES[page]):
        assert (folder / target).exists(), target


def test_the_reference_has_every_keyword_figure_and_role():
    text = PAGES["reference.md"] + PAGES["pools.md"] + PAGES["mid-life.md"]
    figures = {name.removeprefix("cumulative_") for names in FIGURES.values() for name in names}
    figures |= {name.removeprefix("cumulative_") for names in POSITION_FIGURES.values() for name in names}
    keywords = {word for word in grammar().keywords.values() if word not in ("business day", "schedule pac")}
    missing = [word for word in sorted({*keywords, *figures, *ROLES, *RESERVED}) if word not in text]
    assert not missing, "say what these words mean in docs/reference.md, pools.md or mid-life.md"


def test_every_code_is_listed_and_none_that_is_gone():
    source = "\n".join(path.read_text(encoding="utf-8") for path in ROOT.glob("waterfall_dsl/**/*.py"))
    used = set(re.findall(r'(?:(?<!\.)\b(?:error|warning|refuse|Slip)|\.warn|\.report)\(\s*"([a-z-]+)"', source))
    table = PAGES["commands.md"].split("## Codes")[1]
    listed = {code for row in re.findall(r"^\| (`.*?) \|", table, re.M) for code in re.findall(r"`(.*?)`", row)}
    assert listed == used
