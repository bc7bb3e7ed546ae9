"""Commands for writing a deal: new, deals, samples, check and test."""

import sys
from pathlib import Path

import click

from waterfall_dsl import api
from waterfall_dsl.cli.console import FINDING, show, show_diagnostics, show_json, tell
from waterfall_dsl.cli.options import format_option
from waterfall_dsl.core.diagnostics import error, has_errors, refuse
from waterfall_dsl.core.files import shipped
from waterfall_dsl.core.text import plural, suggestion
from waterfall_dsl.core.writing import refuse_existing, write_whole


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--template", default="starter", show_default=True, help="A bundled deal to copy; `wf deals` lists them.")
def new(file: Path, template: str) -> None:
    """Start a deal from a template.

    Example: wf new my-deal.wf
    """
    bundled = {Path(name).name: path for name, path in api.bundled_deals().items()}
    if Path(template).name not in bundled:
        raise refuse("unknown-name", f"there is no template `{template}`", "--template", suggestion(template, bundled))
    file = file if file.suffix == ".wf" else file.with_name(f"{file.name}.wf")
    refuse_existing(file)
    write_whole(file, bundled[Path(template).name].read_bytes())
    tell(f"Wrote {file}. Edit it, then try `wf check {file}` and `wf run {file}`.")


@click.command()
@format_option()
def deals(output_format: str) -> None:
    """List the bundled deals.

    Example: wf deals
    """
    from waterfall_dsl.report.formats import aligned

    rows = [
        {"name": Path(name).name, "title": api.load(path).name, "file": str(path)}
        for name, path in api.bundled_deals().items()
    ]
    if output_format == "json":
        show_json({"deals": rows})
    else:
        show(aligned([[row["name"], row["title"]] for row in rows], [False, False]))


@click.command()
@click.argument("files", metavar="DEAL...", nargs=-1, required=True)
@click.option("--assumptions", is_flag=True, help="List everything that is marked `assumed`.")
@format_option()
def check(files: tuple[str, ...], assumptions: bool, output_format: str) -> None:
    """Find every error in a deal, without running it.

    Example: wf check my-deal.wf
    """
    readings = [api.read(file) for file in files]
    diagnostics = [diagnostic for reading in readings for diagnostic in reading.diagnostics]
    if output_format == "json":
        assumed = [
            {"file": file, "line": one.span.line, "of": one.of, "text": one.text}
            for file, reading in zip(files, readings, strict=True)
            for one in (reading.deal.assumptions if reading.deal else ())
        ]
        show_json({"diagnostics": diagnostics, "assumptions": assumed})
    for file, reading in zip(files, readings, strict=True) if output_format == "text" else ():
        show_diagnostics(reading.diagnostics, err=False)
        errors = sum(diagnostic.severity == "error" for diagnostic in reading.diagnostics)
        counts = [plural(errors, "error") if errors else "no errors"]
        counts += [plural(len(reading.diagnostics) - errors, "warning")] if len(reading.diagnostics) > errors else []
        counts += (
            [plural(len(reading.deal.assumptions), "assumption")] if reading.deal and reading.deal.assumptions else []
        )
        show([f"{file}: {', '.join(counts)}"])
        if assumptions and reading.deal and reading.deal.assumptions:
            from waterfall_dsl.report.formats import aligned

            show(
                aligned(
                    [[f"  line {one.span.line}", one.of, one.text] for one in reading.deal.assumptions], [False] * 3
                )
            )
    sys.exit(FINDING if has_errors(diagnostics) else 0)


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


@click.command()
@click.argument("folder", type=Path, default="samples")
def samples(folder: Path) -> None:
    """Copy the sample documents, deals and tables into a folder.

    Example: wf samples
    """
    files = sorted(shipped("samples").iterdir())
    for file in files:
        if (folder / file.name).exists() and (folder / file.name).read_bytes() != file.read_bytes():
            raise refuse(
                "file-exists",
                "this file is not the sample, and would be lost",
                str(folder / file.name),
                "Choose another folder.",
            )
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        write_whole(folder / file.name, file.read_bytes())
    show((folder / file.name).as_posix() for file in files)
