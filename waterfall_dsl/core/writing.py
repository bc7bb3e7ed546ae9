"""Writing a file whole or not at all, and never over an input."""

import os
import stat
from contextlib import suppress
from pathlib import Path

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.files import INPUTS


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise refuse("file-exists", "this file already exists", str(path), "Choose another name.")


def write_whole(path: Path, data: bytes) -> None:
    """The file is replaced in one move, so a failure leaves what was there. It keeps its links and permissions."""
    try:
        target = Path(os.path.realpath(path))
        before = _replaceable(target, str(path))
        unfinished = target.with_name(f".wf-{os.getpid()}-{os.urandom(4).hex()}.part")
        try:
            # Nobody else may read a private file in the moment before it has its permissions back.
            unfinished.touch(0o600 if before else 0o666, exist_ok=False)
            unfinished.write_bytes(data)
            if before:
                _copy_permissions(before, unfinished)
            unfinished.replace(target)
        finally:
            with suppress(OSError):
                unfinished.unlink()
    except OSError as fault:
        hint = "Check that the folder exists and has room, and that no other program has the file open."
        raise refuse("output", f"cannot write the file: {fault.strerror}", str(path), hint) from None


def _replaceable(target: Path, name: str) -> os.stat_result | None:
    """What is there now, if anything."""
    if not target.exists():
        return None
    if not target.is_file():
        raise refuse("output", "this is a folder or a device", name, "Name a file.")
    inputs = INPUTS.get() or set()
    if any(path.exists() and target.samefile(path) for path in inputs):
        raise refuse("file-exists", "this file is an input, and would be lost", name, "Choose another name.")
    before = target.stat()
    if not (before.st_mode & 0o222 and os.access(target, os.W_OK)):
        raise refuse("output", "the file is read-only", name, "Allow writing to it, or use a copy.")
    return before


def _copy_permissions(before: os.stat_result, path: Path) -> None:
    # Only an administrator can give a file away, but a member can keep its group. Some disks have no permissions.
    with suppress(OSError):
        if hasattr(os, "chown"):
            os.chown(path, -1, before.st_gid)
            os.chown(path, before.st_uid, -1)
    with suppress(OSError):
        path.chmod(stat.S_IMODE(before.st_mode))
