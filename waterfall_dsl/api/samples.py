"""`wf samples`: invented documents, deals and tables to try the commands on."""

from pathlib import Path

from waterfall_dsl.api import defaults
from waterfall_dsl.api.arguments import PathLike, as_path
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.files import shipped
from waterfall_dsl.core.writing import write_whole


def copy_samples(folder: PathLike = defaults.SAMPLES_FOLDER) -> list[Path]:
    """Gives the copies' paths. If one would replace a file that differs from it, nothing is written."""
    target = as_path(folder, "folder")
    copies = {target / sample.name: sample.read_bytes() for sample in sorted(shipped("samples").iterdir())}
    try:
        for path, data in copies.items():
            if path.exists() and path.read_bytes() != data:
                hint = "Choose another folder."
                raise refuse("file-exists", "this file is not the sample, and would be lost", str(path), hint)
        target.mkdir(parents=True, exist_ok=True)
    except OSError as fault:
        hint = "Check that there is room, and that you may write there."
        raise refuse("output", str(fault.strerror or fault), hint=hint) from None
    for path, data in copies.items():
        write_whole(path, data)
    return list(copies)
