"""Rebuilds a run from its JSON alone. It imports nothing from the package, so it shares none of its faults."""

from collections import Counter
from decimal import Decimal


def check_books(run):
    accounts = {row["name"] for row in run["balances"] if row["kind"] == "account"}
    cash = Counter()
    came_in = went_out = Decimal(0)
    pending = sorted(run["ledger"], key=lambda row: row["date"])
    for day in sorted({row["date"] for row in run["balances"]}):
        while pending and pending[0]["date"] <= day:
            row = pending.pop(0)
            paid = Decimal(row["paid"])
            assert 0 < paid <= Decimal(row["due"]), f"overpaid: {row}"
            assert row["from"] != row["to"], row
            if row["from"] in accounts:
                cash[row["from"]] -= paid
                assert cash[row["from"]] >= 0, f"overdrawn: {row}"
            else:
                came_in += paid
            if row["to"] in accounts:
                cash[row["to"]] += paid
            else:
                went_out += paid
        reported = {
            row["name"]: Decimal(row["balance"])
            for row in run["balances"]
            if row["date"] == day and row["kind"] == "account"
        }
        assert reported == {name: cash[name] for name in accounts}, f"accounts do not add up on {day}"
        assert came_in == went_out + sum(reported.values()), f"cash is not conserved on {day}"
    assert not pending, "cash moved after the last date"
    assert all(Decimal(row["balance"]) >= 0 for row in run["balances"] if row["kind"] != "pool"), (
        "a balance is negative"
    )

    from_pool = sum(Decimal(row["paid"]) for row in run["ledger"] if row["from"] == "pool" and row["item"] != "sale")
    columns = ("interest", "principal", "scheduled_principal", "prepayment", "recovery")
    assert from_pool == sum(Decimal(row.get(column, 0)) for row in run["collections"] for column in columns), (
        "collections went missing"
    )

    for note in run["notes"]:
        for item in ("interest", "principal", "residual"):
            rows = [row for row in run["ledger"] if (row["to"], row["item"]) == (note["name"], item)]
            assert sum(Decimal(row["paid"]) for row in rows) == Decimal(note[item]), (
                f"{note['name']}'s {item} does not add up"
            )


def check_notes_roll_forward(run, growing):
    """Only a note that accretes or capitalises can be repaid more than it was issued for."""
    for note in run["notes"]:
        accounted_for = sum(Decimal(note[part]) for part in ("principal", "loss", "outstanding"))
        if note["name"] in growing:
            assert accounted_for >= Decimal(note["balance"]), note
        else:
            assert accounted_for == Decimal(note["balance"]), note
