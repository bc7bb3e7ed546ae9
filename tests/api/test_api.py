"""The public face of the package, which later releases may add to but never change."""

import inspect
import pickle
import pkgutil
import subprocess
import sys
from decimal import Decimal

import pytest

import waterfall_dsl as wf
from tests.support import ROOT
from waterfall_dsl.cli.main import wf as command_line

SIZING = ROOT / "samples/sizing.wf"
WORK = "tape=None jobs=1 scheduler=None progress=iter"
SIGNATURES = {
    "check": "deal",
    "check_eligibility": "tape deal",
    "check_expectations": "deal",
    "copy_samples": "folder=samples",
    "credit": "tape parameters=None",
    "decrement": "deal scenario=base * speeds=() default_speeds=() notes=() collections=None tape=None inputs=None "
    "then_project=False progress=iter",
    "default_curve": "file * method=incremental ages=None values=None per_period=False timing=years",
    "describe": "deal * lang=en",
    "diagram": "deal * format=svg lang=en",
    "diff": "left right * structure=False pairs=None lang=en",
    "diff_cash": "left right * scenarios=() collections=None inputs=None pairs=None progress=iter",
    "draft": "document * vocabulary=()",
    "outline": "document * term=None",
    "explain": "deal date scenario=base * collections=None tape=None inputs=None then_project=False unit=元",
    "format_deal": "file * write=False",
    "html_report": "deal * scenarios=() collections=None tape=None inputs=None then_project=False stress=True "
    "unit=元 lang=en progress=iter",
    "list_assumptions": "deal",
    "list_deals": "",
    "load": "deal",
    "make_tape": "stratification out * loans=None seed=0 keep_sizes=False progress=iter",
    "new_deal": "file template=starter",
    "position": "deal date scenario=base * name=None collections=None tape=None inputs=None then_project=False",
    "price": "deal scenario=base * collections=None tape=None inputs=None note=None settlement=None clean_price=None "
    "full_price=None yield_=None spread=None over=None compounding=annual day_count=act/365 then_project=False",
    "reconcile": "deal report * scenario=None collections=None inputs=None",
    "run": "deal scenario=base * collections=None tape=None inputs=None then_project=False",
    "simulate": "deal scenario=base * paths=100000 seed=0 inputs=None mean=None aaa=None history=None loans=None "
    f"ratings=None {WORK}",
    "solve": "deal name between condition=None * scenario=base collections=None tape=None inputs=None "
    "every_date=False passes_stress=False step=None scan=10 progress=iter then_project=False",
    "stratify": "tape",
    "stress": f"deal * scenarios=() inputs=None grid=None {WORK}",
    "verify": "deal document * vocabulary=()",
    "TableFile": "path * columns=() unit= sheet= dates= decimal=",
}
# A command that is not here has a function of its own name.
FUNCTION_OF = {
    "curve": "default_curve",
    "deals": "list_deals",
    "fmt": "format_deal",
    "new": "new_deal",
    "pool": "stratify",
    "report": "html_report",
    "samples": "copy_samples",
    "tape": "make_tape",
    "test": "check_expectations",
}


def test_the_public_names():
    assert sorted(wf.__all__) == sorted([*SIGNATURES, "Deal", "Diagnostic", "InputError", "Result", "Table"])
    assert all(getattr(wf, name) for name in wf.__all__)


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_arguments_of_each_function(name):
    words = []
    for parameter in inspect.signature(getattr(wf, name)).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if parameter.default is parameter.empty:
            words.append(parameter.name)
        else:
            words.append(f"{parameter.name}={getattr(parameter.default, '__name__', parameter.default)}")
    assert " ".join(words) == SIGNATURES[name]


@pytest.mark.parametrize("command", sorted(command_line.commands.keys() - {"lsp"}))
def test_every_command_has_a_function_and_both_are_in_modules_of_its_name(command):
    name = FUNCTION_OF.get(command, command)
    assert name in wf.__all__
    assert getattr(wf, name).__module__ == f"waterfall_dsl.api.{command}"
    assert command_line.commands[command].callback.__module__ == f"waterfall_dsl.cli.{command}"


def test_no_public_name_can_be_replaced_by_an_import_or_taken_for_a_test():
    folders = {module.name for module in pkgutil.iter_modules(wf.__path__)} | {"deals", "grammars", "samples"}
    assert not folders & set(wf.__all__)
    assert not [name for name in wf.__all__ if name.lower().startswith("test")]


def test_the_check_command_loads_nothing_that_runs_a_deal():
    command = [sys.executable, "-X", "importtime", "-m", "waterfall_dsl", "check", "huiyi-2021-2"]
    timings = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in timings.splitlines()}
    assert "waterfall_dsl.frontend.reader" in loaded
    assert not loaded & {"numpy", "holidays", "jinja2", "waterfall_dsl.engine", "waterfall_dsl.analysis"}


def test_a_result_can_be_pickled_and_its_tables_compared():
    result = wf.run("starter")
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.ledger, copy.cash, repr(copy)) == (result.ledger, result.cash, repr(result))
    assert copy.ledger != wf.run("starter", "stress").ledger


@pytest.mark.parametrize("value", [85, None, float("nan"), {"2025-01-01": 0.01}])
def test_a_rate_that_is_no_fraction_is_refused(value):
    with pytest.raises(wf.InputError, match="servicing_rate"):
        wf.run("starter", inputs={"servicing_rate": value})


def test_values_may_be_numbers_or_text_and_a_lone_name_needs_no_list(write):
    assert wf.stress(SIZING, scenarios="severe") == wf.stress([SIZING], scenarios=["severe"])
    assert (
        wf.simulate(SIZING, "severe", paths=50, mean="2%").mean
        == wf.simulate(SIZING, "severe", paths=50, mean=Decimal("0.02")).mean
    )
    assert str(wf.price("starter", settlement="2025年7月1日").settlement) == "2025-07-01"
    found = wf.solve(SIZING, "senior_size", (5e7, "9900万"), "A.balance = 0", scenario="severe", step=1_000_000, scan=2)
    assert found.value == 87_000_000
    table = wf.TableFile(write("c.csv", "date,interest,回款\n2025-01-31,0,1500000"), columns={"回款": "principal"})
    assert wf.run("starter", collections=table).cash["in"] == 1_500_000
