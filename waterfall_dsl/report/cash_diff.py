"""What a change does to the cash, as text, Markdown and JSON."""

import attrs

from waterfall_dsl.comparison.cash import CashComparison, Outcome, Payment
from waterfall_dsl.core.text import plural, wrap
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.report.formats import aligned, markdown_text, show_money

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

    def _money(self, amount: int, signed: bool = False) -> str:
        text = show_money(self.cash.run.histories[0].deal.terms.currency.major(amount), self.unit)
        return f"+{text}" if signed and amount > 0 else text

    def _payment(self, side: str, payment: Payment) -> str:
        amount = self.cash.run.histories[0].deal.terms.currency.show(payment.paid)
        if not payment.paid:
            return self.say(f"{side} pays nothing", f"{side}未支付")
        step = f"{payment.waterfall} ({payment.step})" if payment.step else ""
        return self.say(
            f"{side} pays {amount}{step and f' (see {step})'}", f"{side}支付{amount}{step and f'（见{step}）'}"
        )

    def paragraphs(self) -> list[str]:
        say, cash = self.say, self.cash
        history, given = cash.run.histories[0], say.list(cash.given)
        source = history.collections.file or say("A's projected collections", "A的预测回收款")
        lines = [say(f"Both run on {source}.", f"两者均使用{source}。")]
        if cash.transplanted:
            lines[0] += say(
                (
                    " The deals differ in size, so B's waterfalls, events, "
                    "accounts and fees run on A's dates, notes and pool."
                ),
                "两者规模不同，因此B的分配顺序、事件、账户和费用均套用A的日期、证券和资产池。",
            )
        if count := len(history.assumptions):
            lines[0] += say(f" A's run rests on {plural(count, 'assumption')}.", f"A的计算基于{count}项假设。")
        if cash.blocks or not cash.run.parting:
            lines.append(say(f"No party's cash differs in {given}.", f"在情景{given}下各方现金流无差异。"))
        tried = say.list(
            [say(f"{family} ({count})", f"{_FAMILIES[family]}{count}个") for family, count in cash.tried.items()]
        )
        if cash.tried and not cash.blocks:
            lines.append(
                say(
                    f"A search found none either. It tried {tried}. That does not show that the deals are equivalent.",
                    f"进一步搜索也未发现差异，已尝试{tried}。这并不证明两者等价。",
                )
            )
        if parting := cash.run.parting:
            where = (
                say("In the scenario below", "在下述情景下")
                if cash.blocks
                else say(f"In {cash.run.scenario}", f"在情景{cash.run.scenario}下")
            )
            item = _ITEMS.get(parting.item, "款项")
            payments = say.clauses([self._payment("A", parting.left), self._payment("B", parting.right)])
            lines.append(
                say(
                    (
                        f"{where} they part on {parting.date}, "
                        f"over the {parting.item.replace('_', ' ')} of {parting.party}: {payments}."
                    ),
                    f"{where}，两者自{parting.date}起出现差异（{parting.party}的{item}）：{payments}。",
                )
            )
        return lines

    def blocks(self) -> list[str]:
        if not self.cash.blocks:
            return []
        left, right = self.cash.blocks
        return left.split("\n") if left == right else ["# A", *left.split("\n"), "# B", *right.split("\n")]

    def rows(self) -> list[list[str]]:
        if not self.cash.run.parting:
            return []
        say, unit = self.say, "" if self.unit == "元" else f" ({self.unit})"
        headers = say(
            "Party|Total A|Total B|Change|Loss A|Loss B|Life A|Life B",
            "参与方|A合计|B合计|变动|A损失|B损失|A平均期限|B平均期限",
        ).split("|")
        rows = [[headers[0] + unit, *headers[1:]]]
        for name, outcomes in self.cash.run.parties.items():
            left, right = outcomes
            if left != right or left.loss is not None:
                losses = ["" if one.loss is None else self._money(one.loss) for one in outcomes]
                lives = ["" if one.wal is None else f"{one.wal:.2f}" for one in outcomes]
                rows.append(
                    [
                        name,
                        self._money(left.total),
                        self._money(right.total),
                        self._money(right.total - left.total, signed=True),
                        *losses,
                        *lives,
                    ]
                )
        return rows

    def as_text(self, columns: int) -> list[str]:
        lines = [
            "",
            self.say("Cash", "现金流"),
            *(line for paragraph in self.paragraphs() for line in wrap(paragraph, columns)),
        ]
        for part in (self.blocks(), aligned(self.rows(), [False, *[True] * 7])):
            lines += ["", *part] if part else []
        return lines

    def as_markdown(self) -> list[str]:
        lines = [
            "",
            f"## {self.say('Cash', '现金流')}",
            *(line for paragraph in self.paragraphs() for line in ("", markdown_text(paragraph))),
        ]
        lines += ["", "```", *self.blocks(), "```"] if self.cash.blocks else []
        if rows := [f"| {' | '.join(map(markdown_text, row))} |" for row in self.rows()]:
            lines += ["", rows[0], "| --- |" + " ---: |" * 7, *rows[1:]]
        return lines

    def as_json(self) -> dict[str, object]:
        cash, major = self.cash, self.cash.run.histories[0].deal.terms.currency.major

        def outcome(one: Outcome) -> dict[str, object]:
            return {"total": major(one.total), "loss": None if one.loss is None else major(one.loss), "wal": one.wal}

        first = None
        if parting := cash.run.parting:
            sides = {"left": parting.left, "right": parting.right}
            first = parting._asdict() | {side: one._asdict() | {"paid": major(one.paid)} for side, one in sides.items()}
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
