"""Ways to stop a run and start it again, and to hold the two runs against each other."""

import re
import tempfile
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path

import waterfall_dsl as wf
from waterfall_dsl.report.formats import as_csv

# A pool's figures are each rounded, and so is each purchase's share of them.
FEW_MINOR_UNITS = 3


@contextmanager
def on_disk(text, files):
    with tempfile.TemporaryDirectory() as folder:
        for name, content in {**files, "deal.wf": text}.items():
            (Path(folder) / name).write_text(content, encoding="utf-8")
        yield Path(folder) / "deal.wf"


def restarted(path, day, scenario="base", name="again", **options):
    """Appends the position to the deal, as a user would."""
    source = wf.position(path, day, scenario, name=name, **options).source
    with path.open("a", encoding="utf-8") as file:
        file.write(source)
    return name


def dates_to_stop_on(result):
    """Every payment date but the last. A distribution at closing is none."""
    days = [row["date"] for row in result.payments][:-1]
    return [day for day in days if day > result._history.deal.terms.closing]


def after(table, day):
    return [row for row in table if row["date"] > day]


def assert_exactly_the_same_after(day, whole, rest):
    for table in ("ledger", "balances", "events"):
        _assert_same_rows(after(getattr(rest, table), day), after(getattr(whole, table), day))


def _assert_same_rows(found, wanted):
    for ours, theirs in zip_longest(found, wanted):
        assert ours == theirs, f"{ours}\nshould be\n{theirs}"


def assert_nothing_is_left_out(result):
    complaints = [one for one in result.warnings if one.code == "position-incomplete" or "afresh" in one.message]
    assert not complaints, complaints[0]


def _purchases(result, day):
    """Those after the payment whose cash moved on that day, which may be before its scheduled date."""
    history = result._history
    paid = [standing.tick.date for standing in history.standings if standing.tick.cash_date == day]
    return [(one.date, one.amount) for one in history.purchases if one.date > max([day, *paid])]


def assert_nearly_the_same_after(day, whole, rest):
    """The pool's figures agree to a few minor units, and the payments agree exactly for as long as those do.

    One minor unit can tip a trigger or a rounding, and so change what a revolving pool buys. From such a purchase on,
    the two pools are rightly different.
    """
    scale = whole._history.deal.terms.currency.scale
    slack, until = FEW_MINOR_UNITS + len(whole._history.purchases), None
    theirs, ours = dict(_purchases(whole, day)), dict(_purchases(rest, day))
    for bought_on in sorted(theirs | ours):
        gap = abs(theirs.get(bought_on, 0) - ours.get(bought_on, 0))
        if gap > 10 * FEW_MINOR_UNITS:
            until = bought_on
            break
        slack += gap
    rows = {(row["date"], row.get("pool")): row for row in whole.collections}
    first_difference = None
    for row in rest.collections:
        other = rows.get((row["date"], row.get("pool")))
        if other is None or (until and row["date"] >= until):
            break
        gaps = {column: abs(row[column] - other[column]) * scale for column in row if column not in ("date", "pool")}
        assert max(gaps.values()) <= slack, (row["date"], gaps)
        if any(gaps.values()) and first_difference is None:
            first_difference = row["date"]
    for table in ("ledger", "balances"):
        found, wanted = (after(getattr(result, table), day) for result in (rest, whole))
        if first_difference:
            found, wanted = ([row for row in one if row["date"] < first_difference] for one in (found, wanted))
        _assert_same_rows(found, wanted)


def actuals(result, periods):
    """The first periods of a run's collections, as a file has them."""
    header, *rows = re.split("\r?\n", as_csv(result.collections).strip())
    pools = len(result._history.deal.pools)
    return "\n".join([header, *rows[: periods * pools]])
