"""The command that lays a deal out: fmt."""

import sys
from pathlib import Path

import click

from waterfall_dsl import api
from waterfall_dsl.cli.console import BAD_INPUT, FINDING, show, show_diagnostics, show_json, tell
from waterfall_dsl.cli.options import format_option
from waterfall_dsl.core.diagnostics import Diagnostic, InputError, refuse
from waterfall_dsl.core.text import plural
from waterfall_dsl.core.writing import write_whole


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
    changes: dict[str, list[str]] = {}
    faults: list[Diagnostic] = []
    refused = 0
    for file in files:
        try:
            if lines := _format(file, writing, diff):
                changes[file] = lines
        except InputError as fault:
            faults += fault.diagnostics
            refused += 1
    if output_format == "json":
        show_json({"changed": list(changes), "diagnostics": faults})
    elif changes:
        show(line for lines in changes.values() for line in lines)
    show_diagnostics(faults, err=True)
    changed = len(changes)
    counts = {
        "formatted" if writing else "would change": changed,
        "already tidy": len(files) - changed - refused,
        "left alone because of errors": refused,
    }
    tell(", ".join(f"{plural(count, 'file')} {state}" for state, count in counts.items() if count) + ".")
    sys.exit(BAD_INPUT if refused else FINDING if changed and not writing else 0)


def _format(file: str, writing: bool, diff: bool) -> list[str]:
    """What to say of the file, which is nothing if it already had the standard layout."""
    from waterfall_dsl.syntax.formatting.files import format_file

    path = api.locate(file)
    if writing and path != Path(file):
        hint = f"Make your own copy with `wf new my-deal.wf --template {path.stem}`."
        raise refuse("output", "this is a bundled deal, which is never rewritten", file, hint)
    result = format_file(path)
    if not result.changes:
        return []
    if writing:
        write_whole(path, result.data)
        return [f"{file}: formatted"]
    if diff:
        return _changed_lines(file, result.source.text, result.text) or [f"{file}: only line endings would change"]
    return [f"{file}: would change"]


def _changed_lines(file: str, before: str, after: str) -> list[str]:
    from difflib import unified_diff

    old, new = (text.removesuffix("\n").split("\n") for text in (before, after))
    return list(unified_diff(old, new, file, f"{file} (formatted)", lineterm=""))
