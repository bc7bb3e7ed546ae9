"""`wf fmt`: a deal in the standard layout."""

import attrs

from waterfall_dsl.api.arguments import PathLike, as_path
from waterfall_dsl.api.locating import locate
from waterfall_dsl.api.results import as_text
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.writing import write_whole
from waterfall_dsl.syntax.formatting.files import format_file


@attrs.frozen
class FormattedDeal:
    """`text` is the deal in the standard layout, and `changed` says whether the file differed from it."""

    text: str = attrs.field(repr=False)
    changed: bool
    _file: str
    _before: str = attrs.field(repr=False)

    @property
    def diff(self) -> str:
        """A unified diff. It is empty if only line endings differ."""
        from difflib import unified_diff

        old = self._before.removesuffix("\n").split("\n")
        new = self.text.removesuffix("\n").split("\n")
        return as_text(unified_diff(old, new, self._file, f"{self._file} (formatted)", lineterm=""))


def format_deal(file: PathLike, *, write: bool = False) -> FormattedDeal:
    """With `write`, the file is replaced, in its own encoding and with its own line ending."""
    given = as_path(file, "file")
    path = locate(file)
    if write and path != given:
        hint = f"Make your own copy with `wf new my-deal.wf --template {path.stem}`."
        raise refuse("output", "this is a bundled deal, which is never rewritten", str(file), hint)
    formatting = format_file(path)
    if write and formatting.changes:
        write_whole(path, formatting.data)
    return FormattedDeal(formatting.text, formatting.changes, str(file), formatting.source.text)
