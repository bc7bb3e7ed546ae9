"""What a change does to the cash, as text, Markdown and JSON."""

from typing import NamedTuple

import attrs

from waterfall_dsl.comparison.cash import CashComparison
from waterfall_dsl.comparison.effects import party_name
from waterfall_dsl.comparison.side_by_side import FOUND, CashRun, Outcome, Payment
from waterfall_dsl.comparison.trying import Recipe
from waterfall_dsl.core.money import Currency
from waterfall_dsl.core.text import plural, wrap
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.phrasing.titles import reader_names
from waterfall_dsl.report.formats import aligned, markdown_row, markdown_text, show_money

# In the order in which they are listed.
_FAMILIES = {
    "pool stresses": "资产池压力",
    "spikes": "短暂冲击",
    "lean months": "回收款逐月减半",
    "changed figures": "变动数值附近的情形",
    "the deal's scenarios": "交易文件自带的情景",
    "declared events": "宣告事项",
    "calls": "回购",
    "inputs": "参数",
    "rate shifts": "利率变动",
    "the solver's tables": "求解器给出的回收款表",
    "combinations": "组合",
}
_ITEMS = {"interest": "利息", "principal": "本金", "residual": "剩余收益", "fee": "费用"}


_Recipes = tuple[Recipe, Recipe] | None


class Part(NamedTuple):
    """About the deals as a whole, or about one witness."""

    title: str
    paragraphs: list[str]
    code: list[str]
    rows: list[list[str]]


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

    def _payment(self, side: str, payment: Payment, deal: Deal) -> str:
        if not payment.paid:
            return self.say(f"{side} pays nothing", f"{side}未支付")
        amount = self._currency.show(payment.paid)
        text = self.say(f"{side} pays {amount}", f"{side}支付{amount}")
        if payment.step:
            step = f"{reader_names(deal, self.say)(('waterfall', payment.waterfall))} ({payment.step})"
            text += self.say(f" (see {step})", f"（见{step}）")
        return text

    def parts(self) -> list[Part]:
        say, cash = self.say, self.cash
        paragraphs = [self._basis()]
        # With `recipes`, it was the search that found the difference, after the given scenarios had shown none.
        if cash.recipes or not cash.run.first_difference:
            given = say.list(cash.given)
            paragraphs.append(say(f"No party's cash differs in {given}.", f"在情景{given}下各方现金流无差异。"))
        if cash.tried and not cash.run.first_difference:
            paragraphs.append(self._fruitless_search())
        whole = self._part("", cash.run, cash.recipes)
        if len(cash.comparison.changes) == 1 or not cash.witnesses:
            return [whole._replace(paragraphs=paragraphs + whole.paragraphs)]
        # What the search found is shown under the change that it is for.
        parts = [
            Part("", paragraphs, [], []) if cash.recipes else whole._replace(paragraphs=paragraphs + whole.paragraphs)
        ]
        for witness in cash.witnesses:
            numbers = say.list([f"#{place + 1}" for place in witness.changes])
            title = say(
                f"{numbers} alone: B, against B with that undone as A",
                f"仅就{numbers}：B与撤销该差异后的B（记为A）对比",
            )
            parts.append(self._part(title, witness.run, witness.recipes))
        if cash.tried and cash.run.first_difference and self._is_any_undecided:
            parts.append(Part(say("The undecided changes", "尚无定论的差异"), [self._fruitless_search()], [], []))
        return parts

    @property
    def _is_any_undecided(self) -> bool:
        return sum(len(witness.changes) for witness in self.cash.witnesses) < len(self.cash.comparison.changes)

    def _part(self, title: str, run: CashRun, recipes: _Recipes) -> Part:
        if not run.first_difference:
            return Part(title, [], [], [])
        paragraphs = [self._first_difference(run, is_found=recipes is not None)]
        if recipes and recipes[0].table:
            options = f"--scenario {FOUND} --collections {FOUND}.csv"
            english = f"Save the table as {FOUND}.csv, add the scenario to each deal, and run each with {options}."
            paragraphs.append(self.say(english, f"将下表存为{FOUND}.csv，将情景加入两份文件，再分别以{options}运行。"))
        return Part(title, paragraphs, _code(recipes), self._rows(run))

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
        say, counts = self.say, [(family, self.cash.tried[family]) for family in _FAMILIES if family in self.cash.tried]
        tried = say.list([say(f"{family} ({count})", f"{_FAMILIES[family]}{count}个") for family, count in counts])
        return say(
            f"A search found none either. It tried {tried}. That does not show that the deals are equivalent.",
            f"进一步搜索也未发现差异，已尝试{tried}。这并不证明两者等价。",
        )

    def _first_difference(self, run: CashRun, is_found: bool) -> str:
        say, parting = self.say, run.first_difference
        assert parting
        where = say(f"In {run.scenario}", f"在情景{run.scenario}下")
        if is_found:
            where = say("In the scenario below", "在下述情景下")
        item, party = (
            say(parting.item.replace("_", " "), _ITEMS.get(parting.item, "款项")),
            party_name(run, parting.party, say),
        )
        old, new = run.histories
        payments = say.clauses(
            [self._payment("A", parting.left, old.deal), self._payment("B", parting.right, new.deal)]
        )
        return say(
            f"{where} they part on {parting.date}, over the {item} of {party}: {payments}.",
            f"{where}，两者自{parting.date}起出现差异（{party}的{item}）：{payments}。",
        )

    def _rows(self, run: CashRun) -> list[list[str]]:
        say, unit = self.say, "" if self.unit == "元" else f" ({self.unit})"
        headers = say(
            "Party|Total A|Total B|Change|Loss A|Loss B|Life A|Life B",
            "参与方|A合计|B合计|变动|A损失|B损失|A平均期限|B平均期限",
        ).split("|")
        rows = [[headers[0] + unit, *headers[1:]]]
        for name, (left, right) in run.parties.items():
            is_note = left.loss is not None
            if is_note or left != right:
                rows.append([party_name(run, name, say), *self._outcome_cells(left, right)])
        return rows

    def _outcome_cells(self, left: Outcome, right: Outcome) -> list[str]:
        change = self._money(right.total - left.total, signed=True)
        losses = ["" if side.loss is None else self._money(side.loss) for side in (left, right)]
        lives = ["" if side.wal is None else f"{side.wal:.2f}" for side in (left, right)]
        return [self._money(left.total), self._money(right.total), change, *losses, *lives]

    def as_text(self, columns: int) -> list[str]:
        lines = []
        for title, paragraphs, code, rows in self.parts():
            lines += ["", title or self.say("Cash", "现金流")]
            for paragraph in paragraphs:
                lines += wrap(paragraph, columns)
            if code:
                lines += ["", *code]
            if rows:
                lines += ["", *aligned(rows, [False, *[True] * 7])]
        return lines

    def as_markdown(self) -> list[str]:
        lines = []
        for title, paragraphs, code, rows in self.parts():
            lines += ["", f"### {markdown_text(title)}" if title else f"## {self.say('Cash', '现金流')}"]
            for paragraph in paragraphs:
                lines += ["", markdown_text(paragraph)]
            if code:
                lines += ["", "```", *code, "```"]
            if rows:
                header, *body = [markdown_row(map(markdown_text, row)) for row in rows]
                lines += ["", header, markdown_row(["---", *["---:"] * 7]), *body]
        return lines

    def as_json(self) -> dict[str, object]:
        cash = self.cash
        witnesses = [{"changes": one.changes, **self._run_as_json(one.run, one.recipes)} for one in cash.witnesses]
        return {
            "differs": cash.run.first_difference is not None,
            "on_left_notes": cash.transplanted,
            **self._run_as_json(cash.run, cash.recipes),
            "tried": cash.tried,
            "witnesses": witnesses,
        }

    def _run_as_json(self, run: CashRun, recipes: _Recipes) -> dict[str, object]:
        major = self._currency.major

        def outcome(side: Outcome) -> dict[str, object]:
            loss = None if side.loss is None else major(side.loss)
            return {"total": major(side.total), "loss": loss, "wal": side.wal}

        def payment(side: Payment) -> dict[str, object]:
            return side._asdict() | {"paid": major(side.paid)}

        first = None
        if parting := run.first_difference:
            first = parting._asdict() | {"left": payment(parting.left), "right": payment(parting.right)}
        return {
            "scenario": run.scenario,
            "first_difference": first,
            "parties": [
                {"name": name, "left": outcome(left), "right": outcome(right)}
                for name, (left, right) in run.parties.items()
            ],
            "found": {"left": recipes[0].block, "right": recipes[1].block} if recipes else None,
            "collections": {"left": recipes[0].table, "right": recipes[1].table}
            if recipes and recipes[0].table
            else None,
        }


def _code(recipes: _Recipes) -> list[str]:
    if not recipes:
        return []
    left, right = ("\n\n".join(filter(None, recipe)).splitlines() for recipe in recipes)
    return left if left == right else ["# A", *left, "# B", *right]
