"""Chooses between English and Chinese. Each phrase is written as a pair, where it is used."""

from collections.abc import Iterable, Sequence

import attrs

LANGUAGES = ("en", "zh")
Bilingual = tuple[str, str]


@attrs.frozen
class Language:
    code: str

    def __call__(self, english: str, chinese: str) -> str:
        return chinese if self.code == "zh" else english

    def list(self, items: Sequence[str]) -> str:
        if len(items) < 2:
            return "".join(items)
        return self(f"{', '.join(items[:-1])} and {items[-1]}", "、".join(items))

    def clauses(self, items: Sequence[str]) -> str:
        return self(", ", "，").join(item for item in items if item)

    def semicolons(self, items: Iterable[str]) -> str:
        return self("; ", "；").join(items)

    def spaced(self, *words: str) -> str:
        """Chinese has no spaces between words."""
        return self(" ", "").join(words)

    def brackets(self, text: str) -> str:
        return self(f"({text})", f"（{text}）")
