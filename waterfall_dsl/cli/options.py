"""Options that several commands share."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import attrs
import click

from waterfall_dsl.api import defaults
from waterfall_dsl.core.diagnostics import Diagnostic, InputError, refuse
from waterfall_dsl.core.money import DISPLAY_UNITS
from waterfall_dsl.phrasing.language import LANGUAGES
from waterfall_dsl.syntax.tokens import plain_text
from waterfall_dsl.tables.inputs import TableFile

Command = TypeVar("Command", bound=Callable[..., Any])

language_option = click.option(
    "--lang",
    type=click.Choice(LANGUAGES),
    default=defaults.LANGUAGE,
    show_default=True,
    help="The language to write in.",
)
vocabulary_option = click.option(
    "--vocabulary", type=Path, multiple=True, metavar="FILE", help="A TOML file of more words for the reader."
)
page_option = click.option("--out", "-o", type=Path, metavar="FILE", help="Write an HTML page to this file.")
csv_option = click.option("--out", "-o", type=Path, metavar="FILE", help="Write the table to this CSV file.")
unit_option = click.option(
    "--unit",
    type=click.Choice(list(DISPLAY_UNITS)),
    default=defaults.UNIT,
    callback=lambda _context, _option, unit: DISPLAY_UNITS[unit],
    help="Unit of amounts in text and CSV. JSON is always in whole units of the currency.",
)
collections_option = click.option(
    "--collections", metavar="FILE", help="A table of collections, in place of a projection."
)
then_project_option = click.option(
    "--then-project", is_flag=True, help="Project the rest after the collections. --tape is then the pool at their end."
)
date_option = click.option(
    "--date", "day", required=True, metavar="DATE", help="A payment date, as scheduled or as rolled."
)
tape_option = click.option("--tape", metavar="FILE", help="A table of loans, in place of the deal's pool summary.")


def named_values(_: click.Context, option: click.Parameter, settings: tuple[str, ...]) -> dict[str, str]:
    flag = option.opts[0]
    hint = f"Write it once, as in {flag} fee_rate=0.3%."
    values: dict[str, str] = {}
    for setting in settings:
        name, equals, value = plain_text(setting).partition("=")
        name = name.strip()
        if not equals:
            raise refuse("syntax", f"`{setting}` has no value", flag, hint)
        if name in values:
            raise refuse("syntax", f"`{name}` is set twice", flag, hint)
        values[name] = value.strip()
    return values


set_option = click.option(
    "--set", "inputs", multiple=True, callback=named_values, metavar="NAME=VALUE", help="Set an input or an index."
)


def format_option(*others: str) -> Callable[[Command], Command]:
    choices = click.Choice(["text", *others, "json"])
    return click.option(
        "--format", "output_format", type=choices, default="text", show_default=True, help="How to write the result."
    )


def table_options(*parameters: str, several: bool = False) -> Callable[[Command], Command]:
    """They apply to the first of those parameters that is given, which the command then gets as a TableFile.

    With `several`, the command may read more than one at once, and --describing chooses.
    """

    def decorate(command: Command) -> Command:
        @click.option(
            "--columns", metavar="NAMES", help="Name the table's columns in order, or rename some: 本期回款=principal."
        )
        @click.option("--in-units", metavar="UNIT", help="The unit of the table's amounts, such as 万元.")
        @click.option("--sheet", metavar="NAME", help="The sheet of a workbook to read.")
        @click.option("--dates", type=click.Choice(["day-first", "month-first"]), help="For dates such as 01/02/2025.")
        @click.option("--decimal", type=click.Choice(["point", "comma"]), help="What marks the decimals in the table.")
        @wraps(command)
        def with_table(columns: str, in_units: str, sheet: str, dates: str, decimal: str, **rest: Any) -> Any:
            options = {"columns": columns, "unit": in_units, "sheet": sheet, "dates": dates, "decimal": decimal}
            given = {option: value for option, value in options.items() if value}
            chosen = rest.pop("describing", None)
            candidates = (chosen,) if chosen else parameters
            described = next((name for name in candidates if rest[name]), None)
            if given:
                if described is None:
                    hint = f"Give --{candidates[0]}."
                    raise refuse("conflict", "there is no table for these options to describe", "wf", hint)
                rest[described] = TableFile(rest[described], **given)
            try:
                return command(**rest)
            except InputError as fault:
                others = {name: str(rest[name]) for name in parameters if rest[name] and name != described}
                raise InputError(*(_pointing_at(others, found) for found in fault.diagnostics)) from None

        choice = click.option(
            "--describing", type=click.Choice(parameters), help="The table that these options are for."
        )
        return cast(Command, choice(with_table) if several else with_table)

    return decorate


def _pointing_at(tables: dict[str, str], found: Diagnostic) -> Diagnostic:
    """A hint to give an option would not help if the option went to another table."""
    for name, file in tables.items():
        if found.file.startswith(str(Path(file))) and "--" in found.hint:
            return attrs.evolve(found, hint=f"{found.hint} Add --describing {name} too.")
    return found


def scenario_options(command: Command) -> Command:
    """What to run a deal on. The parameters are named as in the Python functions."""
    scenario = click.option(
        "--scenario", default=defaults.SCENARIO, show_default=True, metavar="NAME", help="A scenario of the deal."
    )
    command = table_options("collections", "tape", several=True)(command)
    return scenario(collections_option(then_project_option(tape_option(set_option(command)))))


def work_options(command: Command) -> Command:
    """What many runs of a deal share, and where they are run."""
    jobs = click.option(
        "--jobs", type=click.IntRange(0, 1024), default=defaults.JOBS, help="Cores to use; 0 is all of them."
    )
    scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
    return tape_option(set_option(jobs(scheduler(command))))
