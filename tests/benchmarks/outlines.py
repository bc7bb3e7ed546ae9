"""How long a filed prospectus takes to outline, against lxml parsing it and joining its text.

python -m tests.benchmarks.outlines

Each is the least of five runs in one process, taken in turn. The last columns share the time out.
"""

import time

import lxml.html

import waterfall_dsl as wf
from tests.support import SHARED
from waterfall_dsl.documents.blocks.load import open_document
from waterfall_dsl.documents.outline.outline import outline_of


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def measure(path):
    document = open_document(path)
    works = (
        lambda: "".join(lxml.html.fromstring(path.read_bytes()).itertext()),
        lambda: wf.outline(path),
        lambda: open_document(path),
        lambda: outline_of(document),
    )
    rounds = [[seconds(work) for work in works] for _ in range(5)]
    parsing, *others = map(min, zip(*rounds, strict=True))
    return [one / parsing for one in others]


if __name__ == "__main__":
    print(f"{'Times as long as lxml':26}{'MB':>5}{'whole':>7}{'blocks':>7}{'outline':>8}")
    for path in sorted(SHARED.glob("prospectuses/*.htm")):
        whole, blocks, outline = measure(path)
        print(f"{path.stem:26}{path.stat().st_size / 1e6:5.1f}{whole:7.1f}{blocks:7.1f}{outline:8.1f}", flush=True)
