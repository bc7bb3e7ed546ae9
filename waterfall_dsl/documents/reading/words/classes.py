"""How documents name classes of notes, and which notes a name stands for."""

import re
from collections.abc import Iterable, Mapping

ALL, SENIOR, MEZZANINE, JUNIOR = "notes", "Senior", "Mezzanine", "Sub"

_ID = r"[A-Z]{1,3}\d{0,2}[a-z]?(?:-[A-Z0-9]{1,3}[a-z]?){0,3}(?![A-Za-z0-9])"
_NOUN = r"(?:[Nn]ote|[Cc]ertificate|[Bb]ond)(?:s|holders?'?|)\b(?! (?:[Bb]alance|[Rr]ate|[Ii]nterest|[Pp]rincipal))"
_KIND = r"(?: (?:_* ?%|[Aa]sset[- ][Bb]acked|[Ff]ixed|[Ff]loating|[Rr]ate|[Ss]ecured|Auto|Loan|Lease|Deferrable))*"
_MORE = rf"(?:(?:, |,? and |,? or ){_ID})+(?= {_NOUN})"
CLASS = (
    rf"\b(?:[Cc]lass(?:es)?|CLASS|Tranche|Series(?= {_ID} {_NOUN})) {_ID}(?:{_MORE})?(?:{_KIND} (?:{_NOUN}|Loans\b))?"
    rf"|\b(?:Senior|Mezzanine|Junior|Subordinated) {_NOUN}"
    r"|(?:优先级?[A-E](?:-?\d)?[档级类]?|(?<![A-Za-z])[A-E](?:-?\d)?[档级类](?=资产支持|证券|的?[本利]))(?:资产支持)?(?:证券)?"
    r"|(?:优先[档级]|次优[先]?[档级]|夹层[档级]?|中间[档级]|次级(?![类贷])档?)(?:资产支持)?(?:证券|券)?"
)
_ANY_CLASS = re.compile(CLASS)
_NAMED = {"优先": SENIOR, "Senior": SENIOR, "次级": JUNIOR, "Junior": JUNIOR, "Subordinated": JUNIOR}


def class_names(text: str) -> list[str]:
    """The names that a deal would give to what one match of `CLASS` mentions: `Class A-2a` is `A2a`."""
    if re.match(r"[Cc]lass|CLASS|Tranche|Series", text):
        listed = re.match(rf"\w+ ({_ID}(?:{_MORE})?)", text)
        return [name.replace("-", "") for name in re.findall(rf"(?<![a-z]){_ID}", listed[1])] if listed else []
    if lettered := re.search(r"^(?:优先级?)?([A-E](?:-?\d)?)", text):
        return [lettered[1].replace("-", "")]
    return [next((name for start, name in _NAMED.items() if text.startswith(start)), MEZZANINE)]


def classes_in(text: str) -> list[str]:
    return [name for found in _ANY_CLASS.finditer(text) for name in class_names(found[0])]


def is_part_of(name: str, whole: str) -> bool:
    """A2a is part of A2 and of A. A10 is no part of A1, nor AB of A."""
    rest = name.upper().removeprefix(whole.upper()) if name.upper().startswith(whole.upper()) else ""
    return bool(rest) and rest[0].isdigit() != whole[-1].isdigit() and whole not in (SENIOR, MEZZANINE, JUNIOR)


class Roster:
    """The deal's notes, the most senior first. `titles` has the document's name for each class that it mentions."""

    def __init__(self, notes: Iterable[str], titles: Mapping[str, str]) -> None:
        self.notes = list(notes)
        self.titles = dict(titles)

    def members(self, name: str) -> tuple[str, ...]:
        """A tranche that the deal does not have stands for its class. An unknown class stands for nothing."""
        if name == ALL:
            return tuple(self.notes)
        if same := [note for note in self.notes if note.upper() == name.upper()]:
            return tuple(same)
        if name == SENIOR:
            return tuple(note for note in self.notes if note not in (JUNIOR, MEZZANINE))
        parts = [note for note in self.notes if is_part_of(note, name)]
        return tuple(parts or [note for note in self.notes if is_part_of(name, note)])

    def groups(self) -> dict[str, tuple[str, ...]]:
        """Each that the document has a name for, by the name that a deal gives it."""
        found = {ALL: tuple(self.notes)}
        for title in self.titles:
            if title not in self.notes and len(members := self.members(title)) > 1:
                found[group_name(title)] = members
        return found

    def name_of(self, notes: Iterable[str]) -> str | None:
        """One name for all of them, if there is one."""
        wanted = set(notes)
        if len(wanted) == 1:
            return wanted.pop()
        named = [name for name, members in self.groups().items() if set(members) == wanted]
        return named[-1] if named and ALL not in named else next(iter(named), None)

    def cover(self, notes: Iterable[str]) -> list[str]:
        """As few names as stand for just those notes, the most senior first."""
        left, names = set(notes), {}
        for name, members in sorted(self.groups().items(), key=lambda group: -len(group[1])):
            if len(members) > 1 and left.issuperset(members):
                names[name] = self.notes.index(members[0])
                left -= set(members)
        names |= {note: self.notes.index(note) for note in left}
        return sorted(names, key=lambda name: names[name])


def group_name(class_name: str) -> str:
    return "seniors" if class_name == SENIOR else f"class_{class_name}"
