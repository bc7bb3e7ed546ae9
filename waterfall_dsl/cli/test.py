"""`wf test`."""

import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import click

import waterfall_dsl as wf
from waterfall_dsl.cli.console import FINDING, show, show_diagnostics, show_json
from waterfall_dsl.cli.options import format_option
from waterfall_dsl.core.diagnostics import refuse


@click.command()
@click.argument("files", metavar="DEAL...", nargs=-1, required=True)
@format_option()
def test(files: tuple[str, ...], output_format: str) -> None:
    """Run the `expect` blocks of each deal, and prove its promises.

    Example: wf test my-deal.wf
    """
    # A deal that cannot be read stops the command before any is run.
    deals = [wf.load(file) for file in files]
    rows, promises, failed = [], [], False
    for file, deal in zip(files, deals, strict=True):
        tested = wf.check_expectations(deal)
        rows += [{"file": file, **row} for row in tested.expectations]
        promises += [{"file": file, **row} for row in tested.promises]
        failed = failed or bool(tested.failures)
        if output_format == "text":
            show_diagnostics(tested.failures, err=False)
            cases = [line for promise in tested.promises for line in _case(promise)]
            show([*cases, f"{file}: {_counts(tested.expectations, tested.promises)}"])
    if not rows and not promises:
        hint = "Add a block such as `expect { A.balance = 0 }`."
        raise refuse("no-expectations", "there is nothing to test", files[0], hint)
    if output_format == "json":
        show_json({"expectations": rows, "promises": promises})
    sys.exit(FINDING if failed else 0)


def _case(promise: Mapping[str, Any]) -> list[str]:
    """How to see a broken promise for oneself."""
    if not promise["block"]:
        return []
    options = f"--scenario {promise['scenario']}"
    lines = promise["block"].splitlines()
    if promise["collections"]:
        options += " --collections FILE"
        lines += ["", *promise["collections"].splitlines()]
    return [
        f"To break the promise of line {promise['line']}, add this scenario, and run with {options}:",
        "",
        *lines,
        "",
    ]


def _counts(expectations: Sequence[Mapping[str, Any]], promises: Sequence[Mapping[str, Any]]) -> str:
    passed = sum(row["passed"] for row in expectations)
    counts = [f"{passed} passed, {len(expectations) - passed} failed"] if expectations else []
    if promises:
        outcomes = Counter(row["outcome"] for row in promises)
        counts.append("promises: " + ", ".join(f"{count} {outcome}" for outcome, count in outcomes.items()))
        counts += dict.fromkeys(f"proved {row['proviso']}" for row in promises if row["proviso"])
    return "; ".join(counts) or "no expectations"
