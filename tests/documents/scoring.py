"""Scores the orders of payment that are found against the keys in keys/.

python -m tests.documents.scoring [NAME...]

A key gives each step's label and a few words from near each of its ends. An order is whole if it has the key's number
of steps, and each has the key's label, and its words near the right end. An order that the key calls doubtful is
neither asked for nor held against the reader.
"""

import re
import sys
import tomllib
from pathlib import Path
from typing import NamedTuple

from tests.support import SHARED
from waterfall_dsl.documents.blocks.load import open_document
from waterfall_dsl.documents.outline.outline import outline_of

KEYS = Path(__file__).parent / "keys"
# The keys take their words from a step's first 20 and last 12, which have fewer letters than these.
_NEAR_START, _NEAR_END = 200, 130
_NEAR_CHINESE_START, _NEAR_CHINESE_END = 40, 30


class Score(NamedTuple):
    whole: list
    broken: list
    missed: list
    false: list


def document_of(name):
    return next(SHARED.glob(f"*/{name}.*"))


def letters(text):
    return re.sub(r"[\W_]", "", text).lower()


def orders_in(path):
    outline = outline_of(open_document(path))
    words = outline.body.words
    return [[(item.label, words(item.passage)) for item in order.steps.items] for order in outline.orders]


def _opens(step, wanted):
    near = _NEAR_START if wanted[1].isascii() else _NEAR_CHINESE_START
    return letters(wanted[1]) in letters(step[0] + step[1])[:near]


def step_agrees(step, wanted):
    near = _NEAR_END if wanted[2].isascii() else _NEAR_CHINESE_END
    return (
        letters(step[0]) == letters(wanted[0])
        and _opens(step, wanted)
        and letters(wanted[2]) in letters(step[1])[-near:]
    )


def _is_whole(steps, key):
    return len(steps) == len(key["steps"]) and all(map(step_agrees, steps, key["steps"]))


def _overlaps(steps, key):
    shared = sum(any(_opens(step, wanted) for step in steps) for wanted in key["steps"])
    return shared * 2 >= min(len(steps), len(key["steps"])) and shared > 1


def score(name, path=None):
    found = orders_in(path or document_of(name))
    keys = tomllib.loads((KEYS / f"{name}.toml").read_text("utf-8"))["order"]
    result, left = Score([], [], [], found), sorted(keys, key=lambda key: key["doubtful"])
    for matches in (_is_whole, _overlaps):
        for key in list(left):
            if steps := next((steps for steps in found if matches(steps, key)), None):
                found.remove(steps)
                left.remove(key)
                if not key["doubtful"]:
                    result.whole.append(key) if matches is _is_whole else result.broken.append((key, steps))
    result.missed.extend(key for key in left if not key["doubtful"])
    return result


if __name__ == "__main__":
    print(f"{'':40}whole broken missed false")
    for name in sys.argv[1:] or sorted(path.stem for path in KEYS.glob("*.toml")):
        print(f"{name:38}", *(f"{len(part):6}" for part in score(name)))
