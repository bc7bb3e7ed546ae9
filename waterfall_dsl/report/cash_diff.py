"""What a change does to the cash, as text, Markdown and JSON."""

import attrs

from waterfall_dsl.comparison.cash import CashComparison, FirstDifference, Outcome, Payment
from waterfall_dsl.core.money import Currency
from waterfall_dsl.core.text import plural, wrap
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.report.formats import aligned, markdown_row, markdown_text, show_money

_FAMILIES = {
    "declared events": "宣告事项",
    "calls": "回购",
    "inputs": "参数",
    "pool stresses": "资产池压力",
    "rate shifts": "利率变动",
    "combinations": "组合",
}
_ITEMS = {"interest": "利息", "principal": "本金", "residual": "剩余收益", "fee": "费用"}


@attrs.frozen
class CashReport:
    cash: CashComparison
    say: Language
    unit: str

    @property
    def _currency(self) -> Currency:
        return self.cash.run.histories[0].deal.terms.currency

    def _money(self, amount: int, signed: bool = False) -> str:
        text = show_money(self._currency.major(amount), self.unit)
        return f"+{text}" if signed and amount > 0 else text

    def _payment(self, side: str, payment: Payment) -> str:
        if not payment.paid:
            return self.say(f"{side} pays nothing", f"{side}未支付")
        amount = self._currency.show(payment.paid)
        text = self.say(f"{side} pays {amount}", f"{side}支付{amount}")
        if payment.step:
            step = f"{payment.waterfall} ({payment.step})"
            text += self.say(f" (see {step})", f"（见{step}）")
        return text

    def paragraphs(self) -> list[str]:
        say, cash = self.say, self.cash
        paragraphs = [self._basis()]
        # With `blocks`, it was the search that found the difference, after the given scenarios had shown none.
        if cash.blocks or not cash.run.first_difference:
            given = say.list(cash.given)
            paragraphs.append(say(f"No party's cash differs in {given}.", f"在情景{given}下各方现金流无差异。"))
        if cash.tried and not cash.blocks:
            paragraphs.append(self._fruitless_search())
        if cash.run.first_difference:
            paragraphs.append(self._first_difference(cash.run.first_difference))
        return paragraphs

    def _basis(self) -> str:
        say, history = self.say, self.cash.run.histories[0]
        source = history.collections.file or say("A's projected collections", "A的预测回收款")
        text = say(f"Both run on {source}.", f"两者均使用{source}。")
        if self.cash.transplanted:
            text += say(
                " The deals differ in size, so B's waterfalls, events, "
                "accounts and fees run on A's dates, notes and pool.",
                "两者规模不同，因此B的分配顺序、事件、账户和费用均套用A的日期、证券和资产池。",
            )
        if count := len(history.assumptions):
            text += say(f" A's run rests on {plural(count, 'assumption')}.", f"A的计算基于{count}项假设。")
        return text

    def _fruitless_search(self) -> str:
        say, counts = self.say, self.cash.tried.items()
        tried = say.list([say(f"{family} ({count})", f"{_FAMILIES[family]}{count}个") for family, count in counts])
        return say(
            f"A search found none either. It tried {tried}. That does not show that the deals are equivalent.",
            f"进一步搜索也未发现差异，已尝试{tried}。这并不证明两者等价。",
        )

    def _first_difference(self, parting: FirstDifference) -> str:
        say, scenario = self.say, self.cash.run.scenario
        if self.cash.blocks:
            where = say("In the scenario below", "在下述情景下")
        else:
            where = say(f"In {scenario}", f"在情景{scenario}下")
        item = say(parting.item.replace("_", " "), _ITEMS.get(parting.item, "款项"))
        payments = say.clauses([self._payment("A", parting.left), self._payment("B", parting.right)])
        return say(
            f"{where} they part on {parting.date}, over the {item} of {parting.party}: {payments}.",
            f"{where}，两者自{parting.date}起出现差异（{parting.party}的{item}）：{payments}。",
        )

    def blocks(self) -> list[str]:
        if not self.cash.blocks:
            return []
        left, right = self.cash.blocks
        return left.split("\n") if left == right else ["# A", *left.split("\n"), "# B", *right.split("\n")]

    def rows(self) -> list[list[str]]:
        if not self.cash.run.first_difference:
            return []
        say, unit = self.say, "" if self.unit == "元" else f" ({self.unit})"
        headers = say(
            "Party|Total A|Total B|Change|Loss A|Loss B|Life A|Life B",
            "参与方|A合计|B合计|变动|A损失|B损失|A平均期限|B平均期限",
        ).split("|")
        rows = [[headers[0] + unit, *headers[1:]]]
        for name, (left, right) in self.cash.run.parties.items():
            is_note = left.loss is not None
            if is_note or left != right:
                rows.append([name, *self._outcome_cells(left, right)])
        return rows

    def _outcome_cells(self, left: Outcome, right: Outcome) -> list[str]:
        change = self._money(right.total - left.total, signed=True)
        losses = ["" if side.loss is None else self._money(side.loss) for side in (left, right)]
        lives = ["" if side.wal is None else f"{side.wal:.2f}" for side in (left, right)]
        return [self._money(left.total), self._money(right.total), change, *losses, *lives]

    def as_text(self, columns: int) -> list[str]:
        lines = ["", self.say("Cash", "现金流")]
        for paragraph in self.paragraphs():
            lines += wrap(paragraph, columns)
        if blocks := self.blocks():
            lines += ["", *blocks]
        if rows := self.rows():
            lines += ["", *aligned(rows, [False, *[True] * 7])]
        return lines

    def as_markdown(self) -> list[str]:
        lines = ["", f"## {self.say('Cash', '现金流')}"]
        for paragraph in self.paragraphs():
            lines += ["", markdown_text(paragraph)]
        if blocks := self.blocks():
            lines += ["", "```", *blocks, "```"]
        if rows := self.rows():
            header, *body = [markdown_row(map(markdown_text, row)) for row in rows]
            lines += ["", header, markdown_row(["---", *["---:"] * 7]), *body]
        return lines

    def as_json(self) -> dict[str, object]:
        cash, major = self.cash, self._currency.major

        def outcome(side: Outcome) -> dict[str, object]:
            loss = None if side.loss is None else major(side.loss)
            return {"total": major(side.total), "loss": loss, "wal": side.wal}

        def payment(side: Payment) -> dict[str, object]:
            return side._asdict() | {"paid": major(side.paid)}

        first = None
        if parting := cash.run.first_difference:
            first = parting._asdict() | {"left": payment(parting.left), "right": payment(parting.right)}
        return {
            "differs": first is not None,
            "scenario": cash.run.scenario,
            "on_left_notes": cash.transplanted,
            "first_difference": first,
            "parties": [
                {"name": name, "left": outcome(left), "right": outcome(right)}
                for name, (left, right) in cash.run.parties.items()
            ],
            "found": dict(zip(("left", "right"), cash.blocks, strict=True)) if cash.blocks else None,
            "tried": cash.tried,
        }
