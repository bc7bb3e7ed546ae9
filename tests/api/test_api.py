"""The public face of the package, which later releases may add to but never change."""

import inspect
import pickle
from decimal import Decimal

import pytest

import waterfall_dsl as wf
from tests.support import ROOT

SIZING = ROOT / "samples/sizing.wf"
WORK = "tape=None jobs=1 scheduler=None progress=iter"
SIGNATURES = {
    "check": "deal",
    "check_eligibility": "tape deal",
    "credit": "tape parameters=None",
    "default_curve": "file * method=incremental ages=None values=None per_period=False timing=years",
    "diff": "left right * structure=False pairs=None lang=en",
    "load": "deal",
    "position": "deal date scenario=base * name=None collections=None tape=None inputs=None then_project=False",
    "price": "deal scenario=base * collections=None tape=None inputs=None note=None settlement=None clean_price=None "
    "full_price=None yield_=None spread=None over=None compounding=annual day_count=act/365 then_project=False",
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


def test_the_public_names():
    assert sorted(wf.__all__) == sorted([*SIGNATURES, "Deal", "Diagnostic", "InputError", "Result", "Table"])
    assert all(getattr(wf, name) for name in wf.__all__)


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_arguments_of_each_function(name):
    words = []
    for one in inspect.signature(getattr(wf, name)).parameters.values():
        words += ["*"] * (one.kind is one.KEYWORD_ONLY and "*" not in words)
        words.append(
            one.name if one.default is one.empty else f"{one.name}={getattr(one.default, '__name__', one.default)}"
        )
    assert " ".join(words) == SIGNATURES[name]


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
