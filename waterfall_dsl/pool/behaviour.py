"""What a scenario supposes of one pool, worked out as numbers."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np

from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.parties import SpeedUnit
from waterfall_dsl.model.past import DatedAmount
from waterfall_dsl.model.scenarios import Behaviour, Valuation
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.book import Floats
from waterfall_dsl.pool.periods import DatedFlow, months_later


class BehaviourValues:
    """The figures that do not vary with time. The rest stay as formulas, in `behaviour`."""

    def __init__(self, behaviour: Behaviour, setup: Setup, valuations: Mapping[str, Valuation] | None = None) -> None:
        def value(formula: Formula | None, otherwise: float = 0) -> float:
            return float(setup.value(formula)) if formula else otherwise

        defaults, recovery, delinquency = behaviour.defaults, behaviour.recovery, behaviour.delinquency
        self.behaviour = behaviour
        # As a share of the pool. It is 0 where defaults are a speed.
        self.total_defaults = value(defaults.amount) if defaults and defaults.unit is SpeedUnit.IN_TOTAL else 0
        # `recoveries down 10%` is 0.9.
        self.recovery_multiple = value(behaviour.recovered, otherwise=1)
        self.recovery_delay = int(value(behaviour.recovery_delay))
        lag = int(value(recovery.lag_months)) if recovery else 0
        self.months_to_recovery = lag + self.recovery_delay
        self.months_late = int(value(delinquency.months_late)) if delinquency else 0
        # As a share of recoveries.
        self.costs = value(behaviour.costs)
        self.residual_loss = value(behaviour.residual_loss)
        # Those that the deal wants of the pool.
        self.valuations = valuations or {}

    def sales(self, defaulted_on: Sequence[date], sold: Floats, losses: Floats, booked: Floats) -> list[DatedFlow]:
        """What comes of selling defaulted loans. No stress makes them fetch more than they owed.

        `booked` is the part of each loss that has been reported already.
        """
        days = months_later(defaulted_on, self.months_to_recovery)
        recovered = np.minimum((sold - losses) * self.recovery_multiple, sold)
        return [
            DatedFlow("recoveries", days, recovered),
            DatedFlow("losses", days, np.maximum(sold - recovered - booked, 0)),
            DatedFlow("costs", days, recovered * self.costs),
        ]


def awaiting_sale(defaulted: Sequence[DatedAmount], months_to_recovery: int, day: date) -> list[DatedAmount]:
    """Those of the defaults whose loans are sold after that day."""
    sales = months_later([default.date for default in defaulted], months_to_recovery)
    return [default for default, sale in zip(defaulted, sales, strict=True) if sale > day]
