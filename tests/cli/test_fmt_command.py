"""`wf fmt` on files: what it prints, and what it keeps."""

import stat
import subprocess
import sys

import pytest

from waterfall_dsl.api import locating
from waterfall_dsl.core.files import read_source
from waterfall_dsl.syntax.formatting import files as format_files

# It has no `deal` and an unknown name, which are errors of meaning only.
UNTIDY = "wf 1\nfee  税费=nothing # 𠮷（注）\n"
TIDY = "wf 1\nfee 税费 = nothing  # 𠮷（注）\n"


def test_formats_once(cli, write):
    path = write("a.wf", UNTIDY)
    assert cli("fmt", "a.wf") == (0, "a.wf: formatted\n", "1 file formatted.\n")
    assert path.read_text(encoding="utf-8") == TIDY
    written = path.stat()
    assert cli("fmt", "a.wf") == cli("fmt", "--check", "a.wf") == (0, "", "1 file already tidy.\n")
    assert path.stat().st_ino == written.st_ino


def test_check_and_diff_write_nothing(cli, write):
    path = write("a.wf", UNTIDY)
    assert cli("fmt", "--check", "a.wf")[:2] == (1, "a.wf: would change\n")
    status, output, _ = cli("fmt", "--diff", "a.wf")
    assert status == 1
    assert output.splitlines()[-2:] == [f"-{UNTIDY.splitlines()[1]}", f"+{TIDY.splitlines()[1]}"]
    assert path.read_text(encoding="utf-8") == UNTIDY


def test_a_diff_shows_no_control_characters(cli, write):
    write("a.wf", "wf  1 # \x1b[2J\n")
    assert "+wf 1  # \ufffd[2J" in cli("fmt", "--diff", "a.wf")[1]


def test_mixed_line_endings_become_the_commonest(cli, write):
    path = write("a.wf", "wf 1\r\n\nparty p\r\n")
    assert cli("fmt", "--diff", "a.wf")[:2] == (1, "a.wf: only line endings would change\n")
    cli("fmt", "a.wf")
    assert path.read_bytes() == b"wf 1\r\n\r\nparty p\r\n"


def test_a_bad_file_is_left_alone_and_the_rest_are_formatted(cli, write):
    bad, good = write("bad.wf", "wf  1\nfee a =* 1\n"), write("good.wf", UNTIDY)
    status, _, messages = cli("fmt", "bad.wf", "missing.wf", ".", "good.wf")
    assert status == 2
    assert "bad.wf:2:8: error[syntax]" in messages
    assert messages.endswith("1 file formatted, 3 files left alone because of errors.\n")
    assert (bad.read_bytes(), good.read_bytes()) == (b"wf  1\nfee a =* 1\n", TIDY.encode())


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [(mark, name) for mark in ("", "\ufeff") for name in ("utf-8", "gb18030", "utf-16-le", "utf-16-be")],
)
def test_encoding_and_line_ending_are_kept(cli, write, mark, encoding, ending):
    path = write("a.wf", mark + UNTIDY.replace("\n", ending), encoding)
    assert cli("fmt", path)[0] == 0
    assert path.read_bytes() == (mark + TIDY.replace("\n", ending)).encode(encoding)


def test_western_text_stays_in_windows_1252(cli, write):
    path = write("a.wf", 'party  p "Société Générale"\n', "cp1252")
    cli("fmt", path)
    assert path.read_bytes() == 'party p "Société Générale"\n'.encode("cp1252")


def test_gb18030_that_would_pass_for_utf8_still_reads_the_same(cli, write):
    path = write("a.wf", "party p “模”\n", "gb18030")
    cli("fmt", path)
    assert read_source(path, 100).text == 'party p "模"\n'
    assert cli("fmt", "--check", path)[0] == 0


def test_a_link_is_followed_and_permissions_are_kept(cli, write, tmp_path):
    path, link = write("a.wf", UNTIDY), tmp_path / "link.wf"
    path.chmod(0o640)
    link.symlink_to("a.wf")
    assert cli("fmt", "link.wf")[0] == 0
    assert link.is_symlink()
    assert (path.read_bytes(), stat.S_IMODE(path.stat().st_mode)) == (TIDY.encode(), 0o640)
    assert sorted(one.name for one in tmp_path.iterdir()) == ["a.wf", "link.wf"]


def test_a_read_only_file_is_left_alone(cli, write):
    path = write("a.wf", UNTIDY)
    path.chmod(0o444)
    assert "the file is read-only" in cli("fmt", path)[2]
    assert path.read_bytes() == UNTIDY.encode()


def test_a_file_never_grows_too_large_to_read(cli, write, monkeypatch):
    monkeypatch.setattr(format_files, "MAX_SOURCE_BYTES", 9)
    path = write("a.wf", "let a=1\n")
    assert "error[limit]: once formatted" in cli("fmt", path)[2]
    assert path.read_bytes() == b"let a=1\n"


@pytest.mark.parametrize("name", ["starter", "deals/examples/starter.wf"])
def test_a_bundled_deal_is_checked_but_never_rewritten(cli, write, monkeypatch, name):
    path = write("bundled.wf", UNTIDY)
    monkeypatch.setattr(locating, "bundled_deals", lambda: {"examples/starter": path})
    assert cli("fmt", "--check", name)[0] == 1
    status, _, messages = cli("fmt", name)
    assert (status, "this is a bundled deal" in messages) == (2, True)
    assert path.read_bytes() == UNTIDY.encode()


def test_numpy_is_not_loaded(write):
    command = [sys.executable, "-X", "importtime", "-m", "waterfall_dsl", "fmt", write("a.wf", UNTIDY)]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "waterfall_dsl.syntax.formatting.formatter" in imports
    assert "numpy" not in imports
