"""`wf lsp`."""

from importlib.util import find_spec

import click

from waterfall_dsl.core.diagnostics import refuse


@click.command()
def lsp() -> None:
    """Check and complete deals in an editor, as you type.

    The editor starts this command, and speaks the Language Server Protocol on its standard input and output.

    Example: wf lsp
    """
    # Releases of pygls before 2 have no such module.
    if not (find_spec("pygls") and find_spec("pygls.lsp.server")):
        hint = 'Install the extra: pip install ".[lsp]".'
        raise refuse("missing-extra", "the language server needs the extra `lsp`, which is not installed", "", hint)
    from waterfall_dsl.lsp.server import serve

    serve()
