"""`wf tape`: a made-up loan tape that matches a report's tables."""

from waterfall_dsl.api import defaults
from waterfall_dsl.api.arguments import PathLike, as_path, require_whole_number
from waterfall_dsl.core.progress import Progress
from waterfall_dsl.loans import synthetic


def make_tape(
    stratification: PathLike,
    out: PathLike,
    *,
    loans: int | None = None,
    seed: int = defaults.SEED,
    keep_sizes: bool = False,
    progress: Progress = iter,
) -> synthetic.SyntheticTape:
    """Writes a new CSV file. With another count of `loans`, it keeps the pool's balance, or else the loans' sizes."""
    if loans is not None:
        require_whole_number(loans, "loans")
    require_whole_number(seed, "seed")
    return synthetic.make_tape(
        as_path(stratification, "stratification"),
        as_path(out, "out"),
        loans=loans,
        seed=seed,
        keep_sizes=keep_sizes,
        progress=progress,
    )
