"""CarMax Auto Owner Trust: dates worked by hand, the prospectuses' decrement tables and the servicer's certificates."""

import csv
import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import pairwise

import pytest

import waterfall_dsl as wf
from tests.markets.printed import compare, printed_tables, table_rows
from tests.support import ROOT, balances, paid_on, shared

DEAL = ROOT / "deals" / "carmax-2026-1.wf"

NOTES = ["A1", "A2a", "A2b", "A3", "A4", "B", "C", "D"]
PRINTED_CLASSES = ["A1", "A2", "A3", "A4", "B", "C", "D"]


def run_on(folder, *rows, inputs=None):
    path = folder / "collections.csv"
    path.write_text("\n".join(["date,interest,principal,default", *rows]), encoding="utf-8")
    return wf.run(DEAL, collections=path, inputs=inputs)


def received(result, day, payee):
    return sum(amount for step, amount in paid_on(result, day) if step.endswith(f" {payee}"))


def test_the_reserve_pays_interest_but_not_carmax(tmp_path):
    result = run_on(tmp_path, "2026-01-31,1000000,0,0")
    assert received(result, "2026-02-17", "servicing") == 1_000_000
    assert received(result, "2026-02-17", "D") == Decimal("30427.69")
    # 3,266,333.41 - 2,603,562.38 of interest
    assert balances(result, "reserve")[-1] == Decimal("662771.03")


def test_the_reserves_excess_pays_regular_principal_before_the_seller(tmp_path):
    # Interest meets only the fee and the coupons. The target needs 10,000,000 - 695.85 + 5,000 of principal.
    result = run_on(tmp_path, "2026-01-31,3692340.18,10000000,5000", inputs={"reserve_earnings": "6,000"})
    assert received(result, "2026-02-17", "A1") == Decimal("670278.89") + Decimal("10004304.15")
    assert received(result, "2026-02-17", "seller") == Decimal("1695.85")
    assert balances(result, "reserve")[-1] == Decimal("3266333.41")


def test_the_reviewer_ranks_ahead_of_interest_only_up_to_its_yearly_cap(tmp_path):
    rows = ["2026-01-31,9000000,0,0", "2026-02-28,9000000,0,0"]
    result = run_on(tmp_path, *rows, inputs={"reviewer_claim": "100,000"})
    payments = dict(paid_on(result, "2026-03-16"))
    assert (payments["pre(2) reviewer"], payments["pre(13) reviewer"]) == (75_000, 25_000)


def test_the_reserve_retires_the_notes_once_it_is_enough(tmp_path):
    # The notes and the fee need 1,303,692,340.18. Collections leave 692,340.18 of that to the reserve.
    result = run_on(tmp_path, "2026-01-31,9000000,1294000000,0")
    assert [balances(result, note)[-1] for note in NOTES] == [0] * 8
    assert balances(result, "reserve")[-1] == Decimal("2573993.23")


def test_class_a1_takes_everything_on_its_final_date_and_defaults_if_that_is_too_little(tmp_path):
    months = [f"2026-{month:02}" for month in range(1, 13)] + ["2027-01"]
    result = run_on(tmp_path, *(f"{month},9000000,1000000,0" for month in months))
    assert received(result, "2027-01-15", "B") == Decimal("93632.50")
    assert received(result, "2027-02-16", "B") == 0
    assert balances(result, "reserve")[-1] == 0
    assert [(row["date"], row["event"]) for row in result.events] == [(date(2027, 2, 16), "principal_default")]


@pytest.mark.documents
@pytest.mark.parametrize(("scenario", "first"), [("tables_smaller", 0), ("tables", 7)])
def test_every_printed_cell_and_average_life(scenario, first):
    printed = printed_tables("prospectuses/carmax-2026-01.htm", 4)
    assert len(printed) == 14
    tables = wf.decrement(DEAL, scenario, notes=PRINTED_CLASSES).tables
    assert compare(printed[first : first + 7], tables) == (1296, [])


@dataclass
class Series:
    """What a certificate does not print. Each fixed coupon is the first date's interest over the balance and days."""

    cutoff: str
    closing: str
    coupons: str
    margin: str
    oc_target: str


# 2025-4's prospectus has the same orders of payment. That of 2024-4 is not to hand: its first certificate has ten days
# of interest, which gives the closing date, and its line 10 gives the target.
SERIES = {
    "2025-4": Series("2025-10-01", "2025-10-22", "4.088 3.95 3.97 4.08 4.42 4.81 5.11", "0.41", "0.5"),
    "2024-4": Series("2024-10-01", "2024-11-05", "4.733 4.67 4.60 4.64 4.82 4.97 5.36", "0.45", "1.25"),
}


def read_certificate(name):
    """Each line's cells after its label, by its number and letter, such as `26c`, or by its heading."""
    lines, number = {}, None
    for first, *cells in table_rows(name):
        if re.fullmatch(r"\d+\.", first):
            number = first[:-1]
            lines[number] = cells[1:]
        elif re.match(r"[a-z]\.", first):
            lines[number + first[0]] = cells
        else:
            lines[first] = cells
    return lines


def figure(certificate, line, column=-1):
    return Decimal(certificate[line][column].replace(",", ""))


def total(certificate, lines):
    return sum(figure(certificate, line) for line in lines.split())


def payment_date(certificate):
    return datetime.strptime(certificate["Distribution Date"][0], "%m/%d/%Y").date()


def period_end(certificate):
    return datetime.strptime(certificate["Collection Period"][0].split("-")[1], "%m/%d/%y").date()


def read_certificates(series):
    """In order of date. One that is filed twice counts once, and its copies must agree."""
    by_date = {}
    for path in sorted(shared(f"reports/carmax-{series}").glob("*.htm")):
        certificate = read_certificate(f"reports/carmax-{series}/{path.name}")
        assert by_date.setdefault(payment_date(certificate), certificate) == certificate
    return [by_date[day] for day in sorted(by_date)]


def write_collections(certificates, path):
    """Only what the servicer learns from outside. The deal rolls the pool forward and works out all the rest."""
    rows = [
        {
            "date": period_end(certificate),
            "interest": total(certificate, "17a 17c"),
            "principal": total(certificate, "18a 18c"),
            "recovery": total(certificate, "17b 18b"),
            "default": figure(certificate, "4"),
            "collection_earnings": figure(certificate, "20"),
            "advances_made": figure(certificate, "21"),
            "advances_claimed": figure(certificate, "27"),
            "successor_claim": figure(certificate, "28a"),
            "reviewer_claim": figure(certificate, "28d"),
            "indenture_trustee_claim": figure(certificate, "41a"),
            "reserve_earnings": figure(certificate, "51"),
        }
        for certificate in certificates
    ]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return path


def fixings(certificates):
    """A certificate prints the fixing of the period that it pays. That period starts on the payment date before, so
    the fixing is dated a week before then, in time to be observed."""
    later = [
        f"{payment_date(before) - timedelta(days=7)}: {figure(certificate, '15')}%"
        for before, certificate in pairwise(certificates)
    ]
    return f"by date ({figure(certificates[0], '15')}%, {', '.join(later)})"


def write_series(series, first, path, pool=None):
    """The deal with another series' dates, sizes and rates. The final dates stay, since no certificate reaches one."""
    coupons = iter(series.coupons.split())
    sizes = (figure(first, f"8{letter}", 0) for letter in "abcdefgh")
    changes = [
        (r"(?<=cutoff) +\S+", f" {series.cutoff}", 1),
        (r"(?<=  closing) +\S+", f" {series.closing}", 1),
        (r"from 2026-01-31", f"from {period_end(first)}", 1),
        (r"from 2026-02-15(?=, following)", f"from {payment_date(first).replace(day=15)}", 1),
        (r"(input \w+_size) += \S+", lambda found: f"{found[1]}: money = {next(sizes)}", 8),
        (r"(?<=coupon) +[\d.]+% assumed", lambda _: f" {next(coupons)}%", 7),
        (r"(?<=sofr_30_day \+ )0.37", series.margin, 1),
        (r"0.5(?=% of pool.original_balance)", series.oc_target, 1),
        (r"(?s)\npool cite.*", pool or f"\npool {{ balance {figure(first, '7')} }}\n", 1),
    ]
    text = DEAL.read_text(encoding="utf-8")
    for pattern, replacement, expected in changes:
        text, count = re.subn(pattern, replacement, text)
        assert count == expected, pattern
    path.write_text(text, encoding="utf-8")
    return path


def certified_and_computed(certificate, result, series):
    """Each line of the certificate that the deal works out, with the deal's own figure."""
    day = payment_date(certificate)
    rows = [row for row in result.ledger if row["date"] == day]
    closing = {row["name"]: row["balance"] for row in result.balances if row["date"] == day}

    def paid(source=None, step=None, **where):
        where |= {"from": source} if source else {}
        where |= {"waterfall": "pre", "step": step} if step else {}
        return sum(row["paid"] for row in rows if where.items() <= row.items())

    required = [str(step) for step in range(1, 11)]
    computed = {
        "5": closing["pool"],
        "22": paid(to="collection"),
        "26c": paid(to="servicing"),
        "44a": paid(to="servicing") + paid(to="advances"),
        "28b": paid(to="successor"),
        "28e": paid(to="reviewer"),
        "30": paid(step="4"),
        "32": paid(step="6"),
        "34": paid(step="8"),
        "44c": sum(paid(to=note) for note in NOTES),
        "44e": paid(to="certificateholders"),
        "52": sum(paid("reserve", step=step) for step in required),
        "54": paid("collection", to="reserve"),
        "55a": paid("reserve", step="12"),
        "55b": paid("reserve", step="13"),
        "56": paid(to="seller"),
        "57": closing["reserve"],
    }
    required_payment = sum(paid(step=step) for step in required)
    if series == "2024-4":
        # These certificates print the figures of lines 37 to 39 one line too high, and so lack the quaternary amount.
        computed |= {"36": required_payment, "38": paid(step="12")}
    else:
        computed |= {"36": paid(step="10"), "37": required_payment, "39": paid(step="12")}
    for note, first, second in zip(NOTES, "abcdefgh", "ijklmnop", strict=True):
        computed[f"45{first}"] = paid(to=note, item="interest")
        computed[f"45{second}"] = paid(to=note, item="principal")
        computed[f"8{first}"] = closing[note]
    return {line: (figure(certificate, line), amount) for line, amount in computed.items()}


# No figure differs by even a cent, because the servicer rounds as the deal does: the fee and each note's interest
# once, half-up, and Class A-2's principal once a date, by the two balances. To split each principal step by itself
# would move a cent between A-2a and A-2b on three dates of 2024-4.
@pytest.mark.documents
@pytest.mark.parametrize(("series", "dates", "count"), [("2026-1", 2, 88), ("2025-4", 5, 220), ("2024-4", 17, 731)])
def test_the_deal_pays_what_every_certificate_reports(series, dates, count, tmp_path):
    certificates = read_certificates(series)
    deal = write_series(SERIES[series], certificates[0], tmp_path / "deal.wf") if series in SERIES else DEAL
    collections = write_collections(certificates, tmp_path / "collections.csv")
    result = wf.run(deal, collections=collections, inputs={"sofr_30_day": fixings(certificates)})

    assert len(certificates) == dates
    assert [row["date"] for row in result.payments] == [payment_date(each) for each in certificates]
    differences = {
        (payment_date(certificate), line): abs(certified - computed)
        for certificate in certificates
        for line, (certified, computed) in certified_and_computed(certificate, result, series).items()
    }
    assert len(differences) == count
    assert max(differences.values()) == 0, {place: amount for place, amount in differences.items() if amount}


@pytest.mark.documents
@pytest.mark.parametrize(
    ("place", "millions"),
    [
        (0, "186 87.95 263.85 351.8 70.17 18.1 12.07 10.06"),
        (1, "241.5 114.35 343.05 457.4 91.43 23.52 15.68 13.07"),
    ],
    ids=["smaller", "larger"],
)
def test_the_same_terms_give_the_decrement_tables_of_2025_4(place, millions, tmp_path):
    prospectus = "prospectuses/carmax-2025-10.htm"
    pools = [
        row[1:] for row in table_rows(prospectus) if re.fullmatch(r"\d [\d,.]{12,} [\d.]+%? \d+ \d+", " ".join(row))
    ]
    assert len(pools) == 12
    loans = [
        f"loans {balance} at {rate.rstrip('%')}% for {left} months, aged {int(term) - int(left)} months, level payment"
        for balance, rate, term, left in pools[6 * place : 6 * place + 6]
    ]
    coupons = ["4.279", "4.21", "4.95424", "4.26", "4.37", "4.62", "4.82", "5.21"]
    supposed = [
        f"set {note}_size = {size}m; coupon {note} = {coupon}%"
        for note, size, coupon in zip(NOTES, millions.split(), coupons, strict=True)
    ]
    ending = [
        "",
        "pool {",
        *loans,
        "}",
        "scenario tables {",
        "dates unrolled; exercise optional_purchase",
        *supposed,
        "}",
    ]
    deal = write_series(SERIES["2025-4"], read_certificates("2025-4")[0], tmp_path / "deal.wf", "\n".join(ending))

    speeds = ["1% ABS", "1.3% ABS", "1.5% ABS", "1.7% ABS"]
    tables = wf.decrement(deal, "tables", speeds=speeds, notes=PRINTED_CLASSES).tables
    printed = printed_tables(prospectus, 4)
    assert compare(printed[7 * place : 7 * place + 7], tables) == (1304, [])
