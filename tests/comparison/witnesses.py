"""Replays a witness of `wf diff --cash` as its user would."""

from collections import Counter

import waterfall_dsl as wf


def paid_to_parties(result):
    accounts = {row["name"] for row in result.balances if row["kind"] == "account"}
    paid = Counter()
    for row in result.ledger:
        if row["to"] not in accounts:
            paid[row["date"], row["to"], row["item"]] += row["paid"]
    return paid


def assert_replays(witness, left, right, write):
    """The deals must have the same names. It gives what each paid."""
    paid = []
    for side, text in (("left", left), ("right", right)):
        file = write(f"replay-{side}.wf", f"{text}\n{(witness['found'] or {}).get(side, '')}\n")
        table = witness["collections"] and write(f"replay-{side}.csv", witness["collections"][side])
        paid.append(paid_to_parties(wf.run(file, witness["scenario"], collections=table)))
    assert paid[0] != paid[1]
    return paid
