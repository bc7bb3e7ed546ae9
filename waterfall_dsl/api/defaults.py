"""The defaults that the functions share with the commands' options. Every command loads this, so it stays light."""

from typing import Final

from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.frontend.declarations.scenarios import BASE

SCENARIO: Final = BASE
LANGUAGE: Final = "en"
UNIT: Final = "元"

TEMPLATE: Final = "starter"
SAMPLES_FOLDER: Final = "samples"
DIAGRAM_FORMAT: Final = "svg"

PATHS: Final = 100_000
SEED: Final = 0
JOBS: Final = 1

COMPOUNDING: Final = "annual"
DAY_COUNT: Final = DayCount.ACT_365.value
SCAN: Final = 10
CURVE_METHOD: Final = "incremental"
CURVE_TIMING: Final = "years"
