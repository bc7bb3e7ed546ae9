"""`wf deals`: the deals that ship with the package."""

from pathlib import Path

from waterfall_dsl.api.locating import bundled_deals
from waterfall_dsl.api.reading import load
from waterfall_dsl.tables.table import Table


def list_deals() -> Table:
    """The bundled deals. A `name` may stand wherever a deal is wanted."""
    rows = [(Path(name).name, load(path).name, str(path)) for name, path in bundled_deals().items()]
    return Table({"name": "text", "title": "text", "file": "text"}, rows)
