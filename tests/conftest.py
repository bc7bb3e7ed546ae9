import os

import pytest
from hypothesis import HealthCheck, Phase, settings

import waterfall_dsl as wf
from tests.support import deal, with_header
from waterfall_dsl.cli.main import main

# Seeded and quick by default. HYPOTHESIS_PROFILE=long searches afresh and far further, and shrinks failures.
_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=30, derandomize=True, phases=[Phase.generate], **_COMMON)
settings.register_profile("long", max_examples=2000, derandomize=False, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture
def write(tmp_path):
    def write_file(name, text, encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(text.encode(encoding))
        return path

    return write_file


@pytest.fixture
def play(write, tmp_path):
    """Runs a deal's body under the standard header, on a principal amount for each month or on a CSV text."""

    def run(body, collections=None, terms="", **options):
        if isinstance(collections, list):
            rows = [f"{2025 + n // 12}-{n % 12 + 1:02}-28,0,{cash}" for n, cash in enumerate(collections)]
            collections = "\n".join(["date,interest,principal", *rows])
        file = write("collections.csv", collections) if collections else None
        return wf.run(deal(with_header(body, terms), tmp_path), collections=file, **options)

    return run


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs `wf` in an empty folder, and gives its exit status, output and messages."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WF_DEBUG", "1")

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capsys.readouterr())

    return run
