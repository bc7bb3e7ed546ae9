"""`wf test`."""

import sys

import click

from waterfall_dsl import api
from waterfall_dsl.cli.console import FINDING, show, show_diagnostics, show_json
from waterfall_dsl.cli.options import format_option
from waterfall_dsl.core.diagnostics import error, refuse


@click.command()
@click.argument("files", metavar="DEAL...", nargs=-1, required=True)
@format_option()
def test(files: tuple[str, ...], output_format: str) -> None:
    """Run the `expect` blocks of each deal.

    Example: wf test my-deal.wf
    """
    from waterfall_dsl.analysis.expectations import check_expectations

    rows = []
    for file, deal in [(file, api.load(file)) for file in files]:
        with api.depth_guard(file):
            outcomes = list(check_expectations(deal))
        failed = [outcome for outcome in outcomes if not outcome.passed]
        rows += [
            {"file": file, "line": one.span.line, "scenario": one.scenario, "expectation": one.span.words}
            | {"passed": one.passed, "found": one.found}
            for one in outcomes
        ]
        if output_format == "text":
            show_diagnostics(
                (error("expectation", f"in {one.scenario}, {one.found}", one.span) for one in failed), err=False
            )
            show(
                [
                    f"{file}: {len(outcomes) - len(failed)} passed, {len(failed)} failed"
                    if outcomes
                    else f"{file}: no expectations"
                ]
            )
    if not rows:
        raise refuse(
            "no-expectations", "there is nothing to test", files[0], "Add a block such as `expect { A.balance = 0 }`."
        )
    if output_format == "json":
        show_json({"expectations": rows})
    sys.exit(0 if all(row["passed"] for row in rows) else FINDING)
