"""How long `wf diff` takes beside `wf run`, as whole processes: python -m tests.benchmarks.diffs"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from waterfall_dsl.api.locating import bundled_deals

# For each deal: a change that is harmless, one that moves cash in `base`, and one that needs a search.
EDITS = {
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
    for name, edits in EDITS.items():
        text, run = bundled_deals()[name].read_text(encoding="utf-8"), seconds("run", name, repeats=5)
        with tempfile.TemporaryDirectory() as folder:
            others = {"against Huiyi": "huiyi-2021-2"} if name.startswith("zhongying") else {}
            for kind, (old, new) in zip(("harmless", "shows in base", "needs a search"), edits, strict=True):
                assert old in text, old
                others[kind] = Path(folder) / f"{len(others)}.wf"
                others[kind].write_text(text.replace(old, new, 1), encoding="utf-8")
            for kind, other in others.items():
                plain, cash = seconds("diff", name, other), seconds("diff", name, other, "--cash", repeats=1)
                print(f"{name:18}{kind:16}{plain / run:5.1f}{cash / run:6.1f}")


if __name__ == "__main__":
    main()
