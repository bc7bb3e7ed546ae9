"""Generates whole deals, with their scenarios and collections. Every new construct is added to this package."""

from random import Random

from hypothesis import settings
from hypothesis import strategies as st

from tests.strategies.generated import Generated, block, generated_deal, read_generated, run_text
from tests.strategies.maker import Maker
from tests.strategies.pools import month_end

__all__ = [
    "Generated",
    "Maker",
    "block",
    "deals",
    "generated_deal",
    "month_end",
    "read_generated",
    "run_text",
    "seeded_deals",
]

# Random conditions can make a step that never pays, which the checker rightly refuses.
TOLERATED = {"unreachable-step"}


def is_valid(generated):
    errors = [one for one in read_generated(generated.text).diagnostics if one.severity == "error"]
    assert {one.code for one in errors} <= TOLERATED, f"{generated.text}\n" + "\n".join(map(str, errors))
    return not errors


# Hypothesis mixes in the numbers that it finds in whichever of our modules a worker has loaded, so a seeded run
# would depend on which tests ran before it. No number of ours lies in this range.
randoms = st.integers(2**100, 2**101).map(Random)


def deals(on_file=None):
    """Randomness that Hypothesis steers can be shrunk; the other kind reaches the rarer constructs."""
    sources = randoms if settings().derandomize else randoms | st.randoms(use_true_random=False)
    return sources.map(lambda random: Maker(random, on_file).make()).filter(is_valid)


def seeded_deals(count, on_file=None):
    return filter(is_valid, (Maker(Random(seed), on_file).make() for seed in range(count)))
