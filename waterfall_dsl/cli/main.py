"""The `wf` command."""

import inspect
import io
import os
import sys
from itertools import chain

import click

from waterfall_dsl.cli import (
    check,
    credit,
    curve,
    deals,
    decrement,
    describe,
    diagram,
    diff,
    draft,
    explain,
    fmt,
    lsp,
    new,
    outline,
    pool,
    position,
    price,
    reconcile,
    report,
    run,
    samples,
    simulate,
    solve,
    stress,
    tape,
    test,
    verify,
)
from waterfall_dsl.cli.console import BAD_INPUT, OUR_FAULT, show_diagnostics, tell
from waterfall_dsl.core.diagnostics import InputError
from waterfall_dsl.core.files import INPUTS

_GROUPS = {
    "Write a deal": (new.new, deals.deals, samples.samples, check.check, fmt.fmt, lsp.lsp),
    "Run it": (
        run.run,
        decrement.decrement,
        explain.explain,
        position.position,
        test.test,
        report.report,
        diagram.diagram,
    ),
    "Compare it with other deals and documents": (
        diff.diff,
        outline.outline,
        verify.verify,
        draft.draft,
        describe.describe,
        reconcile.reconcile,
    ),
    "Rate and value it": (
        stress.stress,
        simulate.simulate,
        pool.pool,
        credit.credit,
        tape.tape,
        curve.curve,
        price.price,
        solve.solve,
    ),
}


class _Commands(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, commands in _GROUPS.items():
            with formatter.section(heading):
                for command in commands:
                    example = inspect.cleandoc(command.help or "").partition("Example: ")[2].split("\n")[0]
                    formatter.write(f"  {command.name:<10} {command.get_short_help_str(120)}\n")
                    formatter.write(f"{'':<15}{example}\n")


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="waterfall-dsl", prog_name="wf")
def wf() -> None:
    """Write a securitisation's payment waterfall, check it, and run it to the fen.

    Wherever a command takes a DEAL, give a .wf file or the name of a bundled deal.
    """


for command in chain(*_GROUPS.values()):
    wf.add_command(command)


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    inputs = INPUTS.set(set())
    try:
        wf(arguments, prog_name="wf")
    except InputError as fault:
        show_diagnostics(fault.diagnostics, err=True)
        sys.exit(BAD_INPUT)
    except OSError as fault:
        tell(
            f"error[output]: {fault.strerror or fault}\n  hint: Check that there is room, and that you may write there."
        )
        sys.exit(BAD_INPUT)
    except MemoryError:
        tell("error[limit]: the computer has run out of memory\n  hint: Close other programs, or use a smaller file.")
        sys.exit(BAD_INPUT)
    except Exception as fault:
        if os.environ.get("WF_DEBUG"):
            raise
        tell(f"internal error: {type(fault).__name__}: {fault}")
        tell("This is a fault in wf, not in your file. Please report it with the deal; WF_DEBUG=1 shows where.")
        sys.exit(OUR_FAULT)
    finally:
        INPUTS.reset(inputs)
