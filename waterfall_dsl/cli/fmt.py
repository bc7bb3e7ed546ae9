"""`wf fmt`."""

import sys

import click

import waterfall_dsl as wf
from waterfall_dsl.cli.console import BAD_INPUT, FINDING, show_diagnostics, show_json, show_text, tell
from waterfall_dsl.cli.options import format_option
from waterfall_dsl.core.diagnostics import Diagnostic, InputError
from waterfall_dsl.core.text import plural


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--check", is_flag=True, help="Write nothing; list the files that would change, and exit with 1 if any.")
@click.option("--diff", is_flag=True, help="Write nothing; show the lines that would change, and exit with 1 if any.")
@format_option()
def fmt(files: tuple[str, ...], check: bool, diff: bool, output_format: str) -> None:
    """Tidy the layout of deals, without changing what they say.

    Example: wf fmt my-deal.wf
    """
    writing = not (check or diff)
    changes: dict[str, str] = {}
    faults: list[Diagnostic] = []
    refused = 0
    for file in files:
        try:
            formatted = wf.format_deal(file, write=writing)
        except InputError as fault:
            faults += fault.diagnostics
            refused += 1
            continue
        if not formatted.changed:
            continue
        if writing:
            changes[file] = f"{file}: formatted\n"
        elif diff:
            changes[file] = formatted.diff or f"{file}: only line endings would change\n"
        else:
            changes[file] = f"{file}: would change\n"

    if output_format == "json":
        show_json({"changed": list(changes), "diagnostics": faults})
    else:
        show_text("".join(changes.values()))
    show_diagnostics(faults, err=True)
    tell(_counts(len(files), len(changes), refused, writing))
    if refused:
        sys.exit(BAD_INPUT)
    sys.exit(FINDING if changes and not writing else 0)


def _counts(files: int, changed: int, refused: int, writing: bool) -> str:
    counts = {
        "formatted" if writing else "would change": changed,
        "already tidy": files - changed - refused,
        "left alone because of errors": refused,
    }
    return ", ".join(f"{plural(count, 'file')} {state}" for state, count in counts.items() if count) + "."
