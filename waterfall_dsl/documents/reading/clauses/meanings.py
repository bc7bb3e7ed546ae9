"""What each rule of the grammars means. A function here has the name of the rule's alias, and gives None to refuse."""

from collections.abc import Callable

from waterfall_dsl.core.value_types import Type
from waterfall_dsl.documents.reading.clauses.amounts import Balance
from waterfall_dsl.documents.reading.clauses.chart import Costly
from waterfall_dsl.documents.reading.clauses.conditions import Conditions
from waterfall_dsl.documents.reading.clauses.parts import (
    Amount,
    ByBalance,
    Harmless,
    InFull,
    Item,
    Limit,
    Notes,
    Owed,
)
from waterfall_dsl.documents.reading.clauses.values import ZERO, Value
from waterfall_dsl.documents.reading.words.kinds import Classes

_IN_ALL = "in all"


class Meanings(Conditions):
    """With the parts of a step."""

    def more_classes(self, first: Classes, second: Classes) -> Classes | None:
        if first.is_general or second.is_general:
            return None
        return Classes(tuple(dict.fromkeys(first.notes + second.notes)))

    def narrowed(self, whole: Classes, part: Classes) -> Classes | None:
        """`the noteholders of the Class A notes`, and 优先档证券 cut in two."""
        if whole.is_general:
            return part
        return whole if part.is_general and self.context.is_chinese else None

    def notes(self, classes: Classes) -> Notes:
        return Notes(classes)

    def amount(self, value: Value) -> Amount | None:
        return None if value.type is Type.CONDITION or value == ZERO else Amount(value)

    def by_balance(self, *_: object) -> ByBalance:
        return ByBalance()

    def interest(self) -> Item:
        return Item(Owed.INTEREST)

    def current_interest(self) -> Item:
        return Item(Owed.CURRENT_INTEREST)

    def principal(self) -> Item:
        return Item(Owed.PRINCIPAL)

    def interest_and_principal(self) -> Item:
        return Item(Owed.BOTH)

    def scheduled(self) -> Item:
        return Item(Owed.SCHEDULED)

    def yield_(self) -> Item:
        return Item(Owed.YIELD)

    def item_of(self, item: Item, classes: Classes) -> Item | None:
        return None if item.classes else Item(item.owed, classes)

    def classes_item(self, classes: Classes, item: Item) -> Costly | None:
        """In English a comma often parts the two, and "the noteholders" are then only whom the step pays."""
        return None if item.classes else Costly(Item(item.owed, classes), 0.03)

    def interest_on_balance(self, item: Item, balance: Balance) -> Item | None:
        return Item(item.owed, Classes(balance.owners)) if item.owed is not Owed.PRINCIPAL else None

    def repayment(self, classes: Classes) -> Item:
        return Item(Owed.PRINCIPAL, classes)

    def in_full(self, whose: Classes | Balance | None = None) -> InFull:
        return InFull(Classes(whose.owners) if isinstance(whose, Balance) else whose)

    def limit(self, *parts: object) -> Limit | None:
        (amount,) = [part for part in parts if isinstance(part, Value)]
        periods = [part for part in parts if isinstance(part, str) and part != _IN_ALL]
        if amount.type is Type.CONDITION or len(set(periods)) > 1:
            return None
        return Limit(amount, next(iter(periods), amount.period), _IN_ALL in parts)

    def named_limit(self, name: Value, *parts: object) -> Limit | None:
        """The name of a limit, with its amount in brackets."""
        return self.limit(*parts) if name.text.isidentifier() else None

    def per_year(self) -> str:
        return "per year"

    def per_calendar_year(self) -> str:
        return "per calendar year"

    def per_date(self) -> str:
        return "per date"

    def in_total(self) -> str:
        return "in total"

    def in_all(self) -> str:
        return _IN_ALL

    def harmless(self, *_: object) -> Harmless:
        return Harmless()

    def table(self) -> dict[str, Callable[..., object]]:
        return {name.rstrip("_"): getattr(self, name) for name in dir(self) if name[0] != "_"}
