"""Rewrites of a generated deal: some that keep its meaning, and single edits that do not."""

import copy
import re
from typing import NamedTuple

from waterfall_dsl.core.diagnostics import Source
from waterfall_dsl.core.indexes import BUILT_IN_INDEXES
from waterfall_dsl.syntax.parser import parse
from waterfall_dsl.syntax.rename import name_uses, renamed

_LANGUAGES_OWN = {"pool", "deal", "date", "due", "coupon", "trial", "true", "false", *BUILT_IN_INDEXES}


def rewritten(generated, random, rename=True):
    """The same deal as text, with its files, and the new name of each old one."""
    deal = copy.deepcopy(generated)
    random.shuffle(deal.declarations)
    random.shuffle(deal.terms)
    text = re.sub(r"(?m)^  \((\d+)\) ", r"  (s\1)   ", deal.text).replace("revenue(", "revenue(s")
    text = re.sub(r"(used by \w+\()(?=\d)", r"\1s", text)
    text = re.sub(r"balance (\d+)\b", lambda found: f"balance {int(found[1]) / 10_000:.4f}万", text)
    text = text.replace("unless default {", "if not default { # as before").replace(
        "pro rata seniors", "pro rata (pro rata seniors)"
    )
    text = text.replace("declared insolvency or ", "not (not declared insolvency) or ")
    declarations = parse(Source("", text))[0].declarations
    uses = {(space, name.text) for node in declarations for space, name in name_uses(node)}
    old = sorted(key for key in uses if key[1] not in _LANGUAGES_OWN and key[0] not in ("scenario", "position"))
    names = {
        key: f"名{number}"
        for key, number in zip(old, random.sample(range(len(old)), len(old)), strict=True)
        if rename and random.random() < 0.7
    }
    files = dict(deal.files)
    for (_, before), after in names.items() if "collections.csv" in files else ():
        files["collections.csv"] = re.sub(
            rf",{before}\b(?=,basis|,insolvency|,allowance|,名|,pool|\n|$)", f",{after}", files["collections.csv"]
        )
    return (
        "\n".join(renamed(node, names) for node in declarations),
        files,
        {key[1]: new for key, new in names.items() if not key[0]},
    )


class Edit(NamedTuple):
    deal: object
    kind: str
    area: str


def _replace_in(lines, pattern, replacement, random):
    places = [place for place, line in enumerate(lines) if re.search(pattern, line)]
    if places:
        place = random.choice(places)
        lines[place] = re.sub(pattern, replacement, lines[place], count=1)
    return bool(places)


def edited(generated, random):
    """One random edit, or None if the one drawn does not apply. Steps that a range names stay where they are."""
    deal = copy.deepcopy(generated)
    heading, steps = random.choice([waterfall for waterfall in deal.waterfalls if len(waterfall[1]) > 1])
    covered = [int(last) for last in re.findall(r"revenue\((\d+)\)", deal.text)] if "revenue" in heading else []
    free = range(max(covered, default=0), len(steps))
    choice = random.choice(["add", "remove", "move", "move", "limit", "guard", "sharing", "term", "term"])
    if choice == "add" and free:
        steps.insert(random.choice(free), "(99) pay rest to sponsor up to 987654")
        return Edit(deal, "added", "priority")
    if choice == "remove" and free:
        del steps[random.choice(free)]
        return Edit(deal, "removed", "priority")
    if choice == "move" and len(free) > 1:
        old, new = random.sample(free, 2)
        if all(":" not in step.split("(", 2)[1] for step in steps[min(old, new) : max(old, new) + 1]):
            steps.insert(new, steps.pop(old))
            return Edit(deal, "moved", "priority")
    replacements = {
        "limit": (r"^(\(\d+\) (pay|repay) (?!.*( then |in order|,))[^:]*)$", r"\1 up to 4321"),
        "guard": (r"^(\(\d+\)) (pay|repay|move|fill)", r"\1 if lapse: \2"),
        "sharing": (r"repay (seniors|notes) in order", r"repay pro rata \1"),
    }
    if choice in replacements and (choice != "sharing" or "seniors = A, B" in deal.text):
        return Edit(deal, "changed", "priority") if _replace_in(steps, *replacements[choice], random) else None
    terms = [
        (r"(note [ABC] .*\n  balance \d+)", r"\g<1>1", "notes"),
        (r"(note [ABC] .*\n.*\n  coupon )", r"\g<1>0.77% + ", "notes"),
        (r"(fee fee\d is \w+ = )", r"\g<1>777元 + ", "fees"),
        (r"factor < 30%", "factor < 31%", "events"),
        (r"(event default when .*> )0", r"\g<1>7", "events"),
        (r"(let yardstick .* of pool.)balance", r"\1interest", "values"),
    ]
    pattern, replacement, area = random.choice(terms)
    used = area != "values" or deal.text.count("yardstick") > 1
    return (
        Edit(deal, "changed", area) if used and _replace_in(deal.declarations, pattern, replacement, random) else None
    )
