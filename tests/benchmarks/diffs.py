"""How long `wf diff` takes beside `wf run`, as whole processes: python -m tests.benchmarks.diffs [DEAL...]"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from waterfall_dsl.api.locating import bundled_deals

KINDS = ("a rewording", "a rate", "a rule of stress")
EDITS = {
    "amex-2025-5": [
        ("= 2% * servicing_base / 12", "= servicing_base * (1% + 1%) / 12"),
        ("= 2% * servicing_base / 12", "= 2.1% * servicing_base / 12"),
        ("= pay_out or low_yield", "= pay_out"),
    ],
    "bear-stearns-2006-he1": [
        ("= stated_balance - least_target", "= 0 - least_target + stated_balance"),
        ("= 0.5% * opening", "= 0.55% * opening"),
        ("enhancement >= 52.3%", "enhancement >= 53.3%"),
    ],
    "carmax-2026-1": [
        ("= 0.5% of pool.original_balance", "= (0.25% + 0.25%) of pool.original_balance"),
        ("= 1% of pool.opening_balance", "= 1.1% of pool.opening_balance"),
        ("(2) repay pro rata A2", "(2) repay A2 in order"),
    ],
    "gm-financial-2025-1": [
        (
            "max(adjusted_pool - 2.75% of initial_adjusted_pool, 0)",
            "max(0, adjusted_pool - (2% + 0.75%) of initial_adjusted_pool)",
        ),
        ("- 2.75% of initial_adjusted_pool", "- 3% of initial_adjusted_pool"),
        ("= default or acceleration", "= acceleration"),
    ],
    "green-lion-2024-1": [
        ("pool.cumulative_default_rate <= 2%", "not pool.cumulative_default_rate > 2%"),
        ("= 0.15% a year", "= 0.2% a year"),
        ("(b) repay A then B then C", "(b) repay A then C then B"),
    ],
    "huiyi-2021-2": [
        ("10% of due", "(4% + 6%) of due"),
        ("2% non-cumulative", "1% non-cumulative"),
        ("(1.5%, 2%", "(1.6%, 2%"),
    ],
    "jianxin-2021-7": [
        ("(10) repay Senior", "(10) repay Senior up to Senior.balance"),
        ("= 12% comp", "= 11% comp"),
        ("(5)  unless provider_at_fault: pay", "(5)  pay"),
    ],
    "zhongying-2017-1": [
        ("10% of due", "(4% + 6%) of due"),
        ("0.45% a", "0.4% a"),
        ("(3) pay pro rata interest on seniors", "(3) pay interest on A1 then A2"),
    ],
    "zhongying-2018-1": [
        ("10% of due", "(4% + 6%) of due"),
        ("0.45% a", "0.4% a"),
        ("(4) repay pro rata seniors", "(4) repay A1 then A2"),
    ],
}


def seconds(*arguments, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        finished = subprocess.run(
            [sys.executable, "-m", "waterfall_dsl", *map(str, arguments)], capture_output=True, check=False
        )
        assert finished.returncode in (0, 1), finished.stderr
        times.append(time.perf_counter() - start)
    return median(times)


def main():
    print("Times as long as `wf run`, plain and with --cash")
    for name in sys.argv[1:] or EDITS:
        edits = EDITS[name]
        text, run = bundled_deals()[name].read_text(encoding="utf-8"), seconds("run", name, repeats=5)
        with tempfile.TemporaryDirectory() as folder:
            others = {"against Huiyi": "huiyi-2021-2"} if name == "zhongying-2018-1" else {}
            for kind, (old, new) in zip(KINDS, edits, strict=True):
                assert old in text, old
                others[kind] = Path(folder) / f"{len(others)}.wf"
                others[kind].write_text(text.replace(old, new, 1), encoding="utf-8")
            for kind, other in others.items():
                plain, cash = seconds("diff", name, other), seconds("diff", name, other, "--cash", repeats=1)
                print(f"{name:23}{kind:18}{plain / run:5.1f}{cash / run:6.1f}")


if __name__ == "__main__":
    main()
