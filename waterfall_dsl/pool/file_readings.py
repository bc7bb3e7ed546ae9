"""The columns of a collections file that give the deal's own inputs, indexes and declared events."""

from datetime import date
from fractions import Fraction
from typing import assert_never

from waterfall_dsl.core.arithmetic import RATE_SCALE, scaled
from waterfall_dsl.core.ratings import rating_rank
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.formula import Type
from waterfall_dsl.model.setup import Readings, Setup
from waterfall_dsl.pool.file_table import FileTable, Row
from waterfall_dsl.tables.cells import MOST_INTEREST_WITHOUT_SIGN, Cell


def read_readings(table: FileTable, setup: Setup) -> dict[str, Readings]:
    found: dict[str, Readings] = {}
    for column, name in table.series.items():
        if column in table.columns and (readings := _read_column(table, column, setup)):
            found[name] = readings
    return found


def _read_column(table: FileTable, column: str, setup: Setup) -> dict[date, Fraction]:
    name = table.series[column]
    of_position = setup.readings.get(name)
    # An empty rate or rating is unchanged, but an empty amount could as well mean nothing.
    may_be_empty = _type_of(name, setup.deal) is not Type.MONEY
    values: dict[date, Fraction] = {}
    given: set[date] = set()
    for row in sorted(table.rows, key=lambda row: row["date"].date()):
        day = row["date"].date()
        if not (may_be_empty and row[column].is_blank):
            value = _value(row[column], name, table, setup.deal)
            if day in given and values[day] != value:
                _warn_of_two_values(table, name, day, row)
            values[day] = value
            given.add(day)
        elif values:
            values[day] = next(reversed(values.values()))
        elif of_position and day > max(of_position):
            values[day] = of_position[max(of_position)]
    return values


def _warn_of_two_values(table: FileTable, name: str, day: date, row: Row) -> None:
    message = f"the rows for {day} differ on `{name}`, and only that on line {row['date'].line} is used"
    hint = "It belongs to the deal, and not to a pool. Give the deal's figure on each row of the date."
    table.warn("doubtful", message, hint)


def _type_of(name: str, deal: Deal) -> Type:
    """A name that is not a value is a declared event."""
    return deal.values[name].formula.type if name in deal.values else Type.CONDITION


def _value(cell: Cell, name: str, table: FileTable, deal: Deal) -> Fraction:
    type_ = _type_of(name, deal)
    match type_:
        case Type.MONEY:
            return Fraction(table.money(cell), table.scale)
        case Type.RATE:
            most = MOST_INTEREST_WITHOUT_SIGN if deal.values[name].is_index else Fraction(1)
            return Fraction(scaled(cell.rate(most), RATE_SCALE), RATE_SCALE)
        case Type.NUMBER:
            return Fraction(scaled(cell.number(), RATE_SCALE), RATE_SCALE)
        case Type.DATE:
            return Fraction(cell.date().toordinal())
        case Type.CONDITION:
            return Fraction(cell.flag())
        case Type.RATING:
            rank = rating_rank(cell.text)
            if rank is None:
                raise cell.refuse(f"`{cell.text}` is not a rating", "Write one such as AA-.")
            return Fraction(rank)
        case _:
            assert_never(type_)
