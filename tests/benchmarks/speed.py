"""The two evaluators beside waterfall-py 0.2.0 on one core, `wf check` beside its imports, and how a simulation grows.

Run it with the `benchmark` extra installed: python tests/benchmarks/speed.py
"""

import compileall
import os
import subprocess
import sys
import time
from datetime import date

import waterfall

import waterfall_dsl as wf
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.runner import prepare, run_scenario
from waterfall_dsl.engine.evaluate.scalar import evaluate

DEAL, MONTHS = "huiyi-2021-2", 360


def best(work, repeats=5):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def peer():
    amortising = {"tranche_type": "senior", "amort_type": "fully_amortizing", "term_periods": MONTHS}
    return waterfall.run(
        waterfall.Deal(
            deal_close_date=date(2021, 1, 1),
            operations_start_date=date(2021, 1, 1),
            period_frequency="M",
            deal_type="PF",
            tranches=[
                waterfall.Tranche(name="A1", principal=1.2e9, coupon=0.034, **amortising),
                waterfall.Tranche(name="A2", principal=2.5e9, coupon=0.039, **amortising),
                waterfall.Tranche(name="Sub", tranche_type="equity", principal=7e8),
            ],
            cfads_stream=[2.3e7] * MONTHS,
            data_currency="USD",
            reporting_basis="calendar",
        )
    )


def project_and_trace():
    _, collections = prepare(deal, Request("static_pool"))
    return evaluate(plan, collections.additions)


def process(*arguments):
    """Its seconds, and its peak memory in MB."""
    start = time.perf_counter()
    child = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    return time.perf_counter() - start, usage.ru_maxrss / 1024


# An installed package has its bytecode, and a checkout may not.
compileall.compile_dir(os.path.dirname(wf.__file__), quiet=1)
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
peer_speed = MONTHS / best(peer, 20)[0]
print(f"waterfall-py: {peer_speed:,.0f} dates a second")

deal = wf.load(DEAL)
seconds, result = best(lambda: wf.run(deal, "static_pool"), 20)
plan = run_scenario(deal, Request("static_pool")).plan
speeds = {
    "tracing, with the projection": len(result.payments) / best(project_and_trace, 20)[0],
    "wf.run, which also compiles and audits": len(result.payments) / seconds,
}
seconds, found = best(lambda: wf.simulate(deal, paths=200_000), 2)
speeds["batch"] = found.dates_evaluated / seconds
# Half of these paths break the senior notes, so lanes take different branches.
seconds, found = best(lambda: wf.simulate(deal, paths=200_000, mean=0.2, aaa=0.6), 1)
speeds["batch, with heavy losses"] = found.dates_evaluated / seconds
for name, speed in speeds.items():
    print(f"{name}: {speed:,.0f} dates a second, {speed / peer_speed:,.2f} times the peer")

checking, importing = (
    min(process(*arguments)[0] for _ in range(7))
    for arguments in (("-m", "waterfall_dsl", "check", DEAL), ("-c", "import lark, attrs, click"))
)
print(f"wf check: {checking:.3f} s, {checking / importing:.2f} times its imports")

small, large = (process("-m", "waterfall_dsl", "simulate", DEAL, "--paths", paths) for paths in ("100000", "1000000"))
print(f"a million paths: {large[0]:.1f} s and {large[1]:.0f} MB, {large[0] / small[0]:.1f} times as long as 100,000")
