"""`wf credit`."""

import click

import waterfall_dsl as wf
from waterfall_dsl.cli.console import progress, show, show_diagnostics, show_fields
from waterfall_dsl.cli.options import format_option, table_options, unit_option


def _show_parameters(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from waterfall_dsl.api.credit import illustrative_parameters

        show(illustrative_parameters().splitlines())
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
    from waterfall_dsl.api.pool import open_tape
    from waterfall_dsl.report.loans import credit_text

    result = wf.credit(open_tape(file, progress("Reading loans")), parameters)
    if output_format == "json":
        show_fields(result)
    else:
        show(credit_text(result, unit))
    show_diagnostics(result.warnings, err=True)
