"""Results go to standard output and messages to standard error, with users' text made safe."""

import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

import attrs
import click

from waterfall_dsl.core.diagnostics import Diagnostic, refuse
from waterfall_dsl.core.text import listing, plural, printable
from waterfall_dsl.core.writing import write_whole

Item = TypeVar("Item")

FINDING = 1
BAD_INPUT = 2
OUR_FAULT = 3
HTML = (".html", ".htm")


def show(lines: Iterable[str]) -> None:
    click.echo(printable("\n".join(lines)))


def show_text(text: str) -> None:
    """For text whose last line has its ending already."""
    click.echo(printable(text), nl=False)


def tell(message: str) -> None:
    click.echo(printable(message), err=True)


def tell_assumptions(count: int) -> None:
    if count:
        tell(f"Rests on {plural(count, 'assumption')}.")


def deliver_csv(text: str, out: Path | None) -> None:
    """Excel reads a file as UTF-8 only if it starts with a byte-order mark, which plain ASCII can do without."""
    if out:
        save(out, text.encode("utf-8-sig"))
    elif sys.stdout.isatty() or text.isascii():
        click.echo(text, nl=False)
    else:
        click.echo(text.encode("utf-8-sig"), nl=False)


def show_json(content: Mapping[str, object]) -> None:
    from waterfall_dsl.report.formats import as_json

    click.echo(as_json(content))


def show_fields(result: attrs.AttrsInstance, without: Sequence[str] = ()) -> None:
    """A result's public attributes, as JSON."""
    fields = attrs.asdict(result, recurse=False)
    show_json({name: value for name, value in fields.items() if not name.startswith("_") and name not in without})


def show_diagnostics(diagnostics: Iterable[Diagnostic], err: bool) -> None:
    # None leaves it to click, which gives colour only to a terminal.
    colour = False if os.environ.get("NO_COLOR") else None
    for diagnostic in diagnostics:
        label = f"{diagnostic.severity}[{diagnostic.code}]"
        styled = click.style(label, fg="red" if diagnostic.severity == "error" else "yellow", bold=True)
        text = str(diagnostic).replace(label, styled, 1)
        if diagnostic.line:
            text += "\n"
        click.echo(text, err=err, color=colour)


def columns() -> int:
    return min(max(shutil.get_terminal_size((120, 24)).columns, 60), 160)


def progress(*stages: str) -> Callable[[Sequence[Item]], Iterator[Item]]:
    """Shows a bar while the items are worked through, if somebody is there to see it.

    Each bar takes the label of the next stage, and any further bars keep the last.
    """
    labels = iter(stages)

    def through(items: Sequence[Item]) -> Iterator[Item]:
        label = next(labels, stages[-1])
        with click.progressbar(items, label=label, file=sys.stderr, hidden=not sys.stderr.isatty()) as bar:
            yield from bar

    return through


def check_output(out: Path | None, *endings: str) -> None:
    """Refuses a name before any work is spent on what would go in it."""
    if out and out.suffix.lower() not in endings:
        hint = f"End it with {listing(endings, 'or')}."
        raise refuse("conflict", "this name does not suit what is written", str(out), hint)
    if out and not os.path.isdir(out.parent):
        raise refuse("output", "there is no such folder", str(out), "Make the folder first.")


def save(out: Path, data: bytes) -> None:
    write_whole(out, data)
    tell(f"Wrote {out}")


def deliver(text: str, out: Path | None) -> None:
    """As UTF-8, which the page declares, whatever the console's encoding is."""
    data = f"{text}\n".encode()
    if out:
        save(out, data)
    else:
        click.echo(data, nl=False)
