"""`wf test`."""

import sys

import click

import waterfall_dsl as wf
from waterfall_dsl.cli.console import FINDING, show, show_diagnostics, show_json
from waterfall_dsl.cli.options import format_option
from waterfall_dsl.core.diagnostics import refuse


@click.command()
@click.argument("files", metavar="DEAL...", nargs=-1, required=True)
@format_option()
def test(files: tuple[str, ...], output_format: str) -> None:
    """Run the `expect` blocks of each deal.

    Example: wf test my-deal.wf
    """
    # A deal that cannot be read stops the command before any is run.
    deals = [wf.load(file) for file in files]
    rows = []
    for file, deal in zip(files, deals, strict=True):
        tested = wf.check_expectations(deal)
        rows += [{"file": file, **row} for row in tested.expectations]
        if output_format == "text":
            show_diagnostics(tested.failures, err=False)
            show([f"{file}: {_counts(len(tested.expectations), len(tested.failures))}"])
    if not rows:
        hint = "Add a block such as `expect { A.balance = 0 }`."
        raise refuse("no-expectations", "there is nothing to test", files[0], hint)
    if output_format == "json":
        show_json({"expectations": rows})
    sys.exit(0 if all(row["passed"] for row in rows) else FINDING)


def _counts(tested: int, failed: int) -> str:
    if not tested:
        return "no expectations"
    return f"{tested - failed} passed, {failed} failed"
