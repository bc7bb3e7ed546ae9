"""`wf credit`."""

import click

from waterfall_dsl.cli.console import (
    progress,
    show,
    show_diagnostics,
    show_json,
)
from waterfall_dsl.cli.options import format_option, table_options, unit_option


def _show_parameters(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from waterfall_dsl.loans.parameters import SHIPPED

        show(SHIPPED.read_text(encoding="utf-8").splitlines())
        context.exit()


@click.command()
@click.argument("file", metavar="TAPE")
@click.option("--parameters", metavar="FILE", help="A TOML file, in place of the illustrative parameters.")
@click.option(
    "--show-parameters",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_parameters,
    help="Print the illustrative parameters, to copy and change.",
)
@table_options("file")
@unit_option
@format_option()
def credit(file: str, parameters: str | None, unit: str, output_format: str) -> None:
    """Model the enhancement that a mortgage tape needs at each rating.

    Example: wf credit loans.csv --parameters ours.toml
    """
    from waterfall_dsl.loans.credit import credit as model
    from waterfall_dsl.loans.strata import as_tape
    from waterfall_dsl.report.loans import credit_text, fields_of

    result = model(as_tape(file, progress("Reading loans")), parameters)
    if output_format == "json":
        show_json(fields_of(result))
    else:
        show(credit_text(result, unit))
    show_diagnostics(result.warnings, err=True)
