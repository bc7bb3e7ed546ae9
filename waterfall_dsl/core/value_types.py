"""The types of value that a deal can speak of."""

from enum import StrEnum, auto


class Type(StrEnum):
    MONEY = auto()
    RATE = auto()
    NUMBER = auto()
    DATE = auto()
    CONDITION = auto()
    RATING = auto()


NUMERIC = (Type.MONEY, Type.RATE, Type.NUMBER)
