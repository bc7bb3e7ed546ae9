"""Plain deals against a second, naive interpreter that shares nothing with the engine."""

from collections import Counter
from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from tests.strategies import Generated, month_end

OWED = ["f0", "f1", "f2", "f3", "interest on A", "interest on B"]


@st.composite
def trees(draw, names):
    """("owed", name), ("cap", limit, tree), or ("then" | "pro rata", trees)."""
    if len(names) == 1:
        tree = ("owed", names[0])
    else:
        cut = draw(st.integers(1, len(names) - 1))
        tree = (draw(st.sampled_from(["then", "pro rata"])), [draw(trees(names[:cut])), draw(trees(names[cut:]))])
    return ("cap", draw(st.integers(0, 300)), tree) if draw(st.integers(0, 3)) == 0 else tree


def written(tree):
    if tree[0] == "owed":
        return tree[1]
    if tree[0] == "cap":
        return f"({written(tree[2])} up to {tree[1]})"
    left, right = map(written, tree[1])
    return f"({left} then {right})" if tree[0] == "then" else f"(pro rata {left}, {right})"


class Model:
    def __init__(self):
        self.owed, self.paid, self.used = Counter(), Counter(), Counter()

    def wants(self, tree):
        if tree[0] == "owed":
            return self.owed[tree[1]]
        if tree[0] == "cap":
            return min(tree[1] - self.used[id(tree)], self.wants(tree[2]))
        return sum(map(self.wants, tree[1]))

    def pay(self, tree, cash):
        cash = min(cash, self.wants(tree))
        if tree[0] == "owed":
            self.owed[tree[1]] -= cash
            self.paid[tree[1]] += cash
        elif tree[0] == "cap":
            self.used[id(tree)] += self.pay(tree[2], cash)
        elif cash:
            left, right = tree[1]
            # Between two, the largest remainder with ties to the first is rounding half up.
            share = int(Fraction(cash * self.wants(left), self.wants(tree)) + Fraction(1, 2))
            self.pay(right, cash - self.pay(left, cash if tree[0] == "then" else share))
        return cash


@given(st.data())
def test_nested_steps_caps_arrears_and_cover_agree_with_a_naive_model(data):
    names = data.draw(st.permutations(OWED))
    steps = [data.draw(trees(names[:3])), data.draw(trees(names[3:]))]
    principal_step = data.draw(trees(["principal of A", "principal of B"]))
    fees = {name: data.draw(st.integers(0, 200)) for name in OWED[:4]}
    rows = data.draw(st.lists(st.tuples(st.integers(0, 700), st.integers(0, 2500)), min_size=1, max_size=8))
    generated = Generated(
        terms=[
            "currency JPY",
            "closing 2025-01-26",
            "legal maturity 2027-01-26",
            "interest 30/360",
            "pay monthly from 2025-02-26",
        ],
        declarations=[
            "note A { balance 7777; coupon 12% }",
            "note B { balance 3333; coupon 24% }",
            *(f"fee {name} = {amount}" for name, amount in fees.items()),
            "account income receives pool.interest",
            "account capital receives pool.principal",
            'scenario base { collections "c.csv" }',
        ],
        waterfalls=[
            (
                "waterfall first from income",
                [f"(a) pay {written(steps[0])}", f"(b) pay {written(steps[1])}", "(c) move rest to capital"],
            ),
            ("waterfall second from capital", ["(a) cover first(a) to first(b)", f"(b) pay {written(principal_step)}"]),
        ],
        files={
            "c.csv": "date,interest,principal\n" + "\n".join(f"{month_end(n)},{i},{p}" for n, (i, p) in enumerate(rows))
        },
    )
    history = generated.run()

    model, capital = Model(), 0
    model.owed.update({"principal of A": 7777, "principal of B": 3333})
    for standing, (income, principal) in zip(history.standings, rows, strict=True):
        model.paid.clear()
        model.used.clear()
        model.owed.update(fees)
        for note, percent in (("A", 1), ("B", 2)):
            model.owed[f"interest on {note}"] += (model.owed[f"principal of {note}"] * percent + 50) // 100
        for step in steps:
            income -= model.pay(step, income)
        capital += income + principal
        for step in (*steps, principal_step):
            capital -= model.pay(step, capital)

        found = Counter()
        for move in history.movements:
            if (
                move.date == standing.tick.cash_date
                and move.site.item in ("fee", "interest", "principal")
                and move.site.step
            ):
                wording = {"fee": "", "interest": "interest on ", "principal": "principal of "}[move.site.item]
                found[wording + move.site.name] += move.paid
        assert found == model.paid
        assert standing.figures["capital", "balance"] == capital
