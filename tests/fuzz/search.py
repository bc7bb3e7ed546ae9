"""A long search, guided by coverage, for a file that gives a traceback or a hang. It needs atheris.

python -m tests.fuzz.search READER FOLDER SECONDS

READER is deal, table or document. FOLDER keeps the corpus between runs, and gets each different fault in `faults`.
"""

import os
import re
import signal
import sys
import traceback
from pathlib import Path
from random import Random

import atheris

from tests.fuzz.damage import damaged

_SECONDS_FOR_A_FILE = 30
_WATCHED = {
    "deal": ("syntax", "frontend", "model", "engine.compile"),
    "table": ("tables", "core.files", "pool.file", "pool.tape", "reconciliation", "valuation", "loans"),
    "document": ("documents", "reconciliation"),
}


class Hang(BaseException):
    pass


def _hang(*_):
    raise Hang


def search(reader, folder, seconds):
    os.environ["WF_DEBUG"] = "1"
    # Each command would otherwise compile the whole vocabulary afresh.
    re._MAXCACHE = 10_000
    signal.signal(signal.SIGVTALRM, _hang)
    # The hook stays in place, since the package imports most of its modules late.
    atheris.instrument_imports(include=[f"waterfall_dsl.{name}" for name in _WATCHED[reader]]).__enter__()
    from tests.fuzz.targets import attempt, seeds

    corpus, faults, sound = folder / reader, folder / "faults", seeds(reader)
    for made in (corpus, faults):
        made.mkdir(parents=True, exist_ok=True)
    # A case is the number of its seed, the number of a command, and then the file.
    for number, seed in enumerate(sound):
        (corpus / f"seed{number}").write_bytes(bytes([number, 0]) + seed.data)

    def mutate(case, most, number):
        random = Random(number)
        data = damaged(case[2:], random.choice(sound).data, random)
        return ((case[:1] or b"\0") + random.randbytes(1) + data)[:most]

    def run(case):
        seed = sound[case[0] % len(sound)] if case else sound[0]
        signal.setitimer(signal.ITIMER_VIRTUAL, _SECONDS_FOR_A_FILE)
        try:
            attempt(seed, case[2:], sum(case[1:2]), corpus.parent)
        except BaseException as fault:
            if isinstance(fault, KeyboardInterrupt):
                raise
            place = traceback.extract_tb(fault.__traceback__)[-2 if isinstance(fault, Hang) else -1]
            name = faults / f"{reader}-{type(fault).__name__}-{Path(place.filename).stem}-{place.lineno}"
            name.with_suffix(seed.suffix).write_bytes(seed.file(case[2:]))
            command = seed.commands[sum(case[1:2]) % len(seed.commands)]
            name.with_suffix(".log").write_text(f"{command}\n{traceback.format_exc()}", "utf-8")

    options = [f"-max_total_time={seconds}", "-max_len=100000", "-cross_over=0", "-len_control=0", "-rss_limit_mb=4096"]
    atheris.Setup(["search", str(corpus), f"-artifact_prefix={faults}/", *options], run, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    search(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]))
