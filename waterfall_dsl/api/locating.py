"""Finds a deal's file, among the user's and then among those that ship with the package."""

import os
from pathlib import Path

from waterfall_dsl.api.arguments import PathLike, as_path
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.files import shipped
from waterfall_dsl.core.text import closest


def bundled_deals() -> dict[str, Path]:
    folder = shipped("deals")
    return {path.relative_to(folder).with_suffix("").as_posix(): path for path in sorted(folder.rglob("*.wf"))}


def locate(name: PathLike) -> Path:
    """The file of that name or, if there is none, the bundled deal."""
    path = as_path(name, "deal")
    if os.path.lexists(path):
        return path
    bundled = bundled_deals()
    short = path.as_posix().removeprefix("deals/").removesuffix(".wf")
    # `minimal.wf` may be the user's own file in another folder, so only a bare name or `deals/...` stands in.
    if path.suffix != ".wf" or path.parts[0] == "deals":
        for candidate in (short, f"examples/{short}"):
            if candidate in bundled:
                return bundled[candidate]
    near = closest(Path(short).name, {Path(known).name for known in bundled})
    if near:
        hint = f"Did you mean the bundled deal `{near}`?"
    else:
        hint = "Check the folder. `wf deals` lists the bundled deals."
    raise refuse("unreadable-file", "there is no such file", str(name), hint)
