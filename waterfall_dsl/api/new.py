"""`wf new`: a deal to start from."""

from pathlib import Path

from waterfall_dsl.api import defaults
from waterfall_dsl.api.arguments import PathLike, as_path
from waterfall_dsl.api.locating import bundled_deals
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import suggestion
from waterfall_dsl.core.writing import refuse_existing, write_whole


def new_deal(file: PathLike, template: str = defaults.TEMPLATE) -> Path:
    """Copies a bundled deal to a new file, and gives its path, which ends in `.wf`. It never overwrites."""
    templates = {Path(name).name: path for name, path in bundled_deals().items()}
    original = templates.get(as_path(template, "--template").name)
    if original is None:
        hint = suggestion(str(template), templates)
        raise refuse("unknown-name", f"there is no template `{template}`", "--template", hint)
    path = as_path(file, "file")
    if not path.name:
        raise refuse("output", "this is a folder or a device", str(path), "Name a file.")
    if path.suffix != ".wf":
        path = path.with_name(f"{path.name}.wf")
    refuse_existing(path)
    write_whole(path, original.read_bytes())
    return path
