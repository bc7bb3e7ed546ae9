"""`wf simulate`."""

from typing import Any

import attrs
import click

import waterfall_dsl as wf
from waterfall_dsl.api import defaults
from waterfall_dsl.cli.console import progress, show, show_diagnostics, show_json
from waterfall_dsl.cli.options import format_option, table_options, work_options


@click.command()
@click.argument("file", metavar="DEAL")
@click.option("--paths", type=int, default=defaults.PATHS, show_default=True)
@click.option("--seed", type=click.IntRange(0), default=defaults.SEED, show_default=True)
@click.option(
    "--scenario",
    default=defaults.SCENARIO,
    show_default=True,
    metavar="NAME",
    help="It gives all but the level of loss.",
)
@click.option("--mean", metavar="RATE", help="The mean loss, or recovery, in place of the deal's.")
@click.option("--aaa", metavar="RATE", help="The level that AAA requires, in place of the deal's.")
@click.option("--history", metavar="FILE", help="Past recovery rates to resample, for non-performing loans.")
@click.option("--loans", metavar="FILE", help="With --history: the pool's loans, with their strata.")
@click.option("--ratings", metavar="FILE", help="Your own table of default probabilities by rating.")
@work_options
@table_options("history", "tape", "loans", "ratings", several=True)
@format_option()
def simulate(file: str, output_format: str, **options: Any) -> None:
    """Simulate the pool's losses or recoveries, and give each note's default probability and expected loss.

    Example: wf simulate huiyi-2021-2 --paths 100000 --seed 1
    """
    from waterfall_dsl.report.rating import NOTICE, simulation_text

    simulation = wf.simulate(file, progress=progress("Simulating"), **options)
    if output_format == "json":
        show_json(attrs.asdict(simulation, recurse=False) | {"notice": NOTICE})
    else:
        show(simulation_text(simulation, illustrative=not options["ratings"]))
    show_diagnostics(simulation.warnings, err=True)
