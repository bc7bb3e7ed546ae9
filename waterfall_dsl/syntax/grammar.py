"""Loads grammars/wf.lark, and answers which tokens the parser can take next."""

import contextlib
import hashlib
import os
import re
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import lark
from lark.parsers.lalr_analysis import Shift

from waterfall_dsl.core.files import shipped

# The order in which the scanner tries them.
_SCANNED = ("COMMENT", "SPACE", "_NL", "TEXT", "CITE", "ASSUMED", "DATE", "NUMBER", "NAME")


class Phrase(NamedTuple):
    """A keyword as the scanner cuts it up: `half-up` is the three words `half`, `-` and `up`."""

    words: list[str]
    terminal: str


class Grammar:
    """`keywords` has the spelling of each terminal that has only one, so it holds signs as well as words."""

    def __init__(self, parser: lark.Lark) -> None:
        self.parser = parser
        patterns = {terminal.name: terminal.pattern for terminal in parser.terminals}
        self.scanner = re.compile(
            "|".join(f"(?P<{name}>{patterns[name].to_regexp()})" for name in _SCANNED) + "|(?P<MARK>[<>!=]=|.)"
        )
        self.label = re.compile(patterns["LABEL"].to_regexp())
        self.keywords = {name: pattern.value for name, pattern in patterns.items() if pattern.type == "str"}
        # By their first word, and the longest first.
        self.phrases: dict[str, list[Phrase]] = {}
        for name, phrase in sorted(self.keywords.items(), key=lambda item: -len(item[1])):
            words = [match[0] for match in self.scanner.finditer(phrase) if match.lastgroup != "SPACE"]
            self.phrases.setdefault(words[0], []).append(Phrase(words, name))
        self._states: Any = parser.parse_interactive("").parser_state.parse_conf.states

    def accepts(self, stack: Sequence[Any], terminal: str) -> bool:
        """LALR tables list some tokens that fail after a reduction, so follow the reductions through."""
        states = list(stack)
        while terminal in self._states[states[-1]]:
            action, rule = self._states[states[-1]][terminal]
            if action is Shift:
                return True
            del states[len(states) - len(rule.expansion) :]
            states.append(self._states[states[-1]][rule.origin.name][1])
        return False

    def accepted(self, stack: Sequence[Any]) -> list[str]:
        terminals = (name for name in self._states[stack[-1]] if name.isupper() and name != "$END")
        return [name for name in terminals if self.accepts(stack, name)]

    def word_keywords(self) -> list[str]:
        """All but the signs. Longest first, so that in a pattern a phrase wins over its first word."""
        words = [keyword for keyword in self.keywords.values() if keyword[0].isalnum()]
        return sorted(words, key=lambda word: (-len(word), word))

    def declaration_keywords(self) -> list[str]:
        at_start = self.parser.parse_interactive("").parser_state.state_stack
        return sorted(self.keywords[name] for name in self.accepted(at_start))


@cache
def grammar() -> Grammar:
    """Building the tables takes longer than any command, so they are kept in the user's cache folder."""
    text = (shipped("grammars") / "wf.lark").read_text(encoding="utf-8")
    key = hashlib.sha256(f"{text}{lark.__version__}{sys.version_info[:2]}".encode()).hexdigest()[:24]
    # A cache that is missing, damaged or read-only costs only time.
    with contextlib.suppress(Exception), _cache_file(key).open("rb") as file:
        return Grammar(lark.Lark.load(file))
    parser = lark.Lark(text, parser="lalr", lexer="basic", keep_all_tokens=True, maybe_placeholders=False)
    with contextlib.suppress(OSError, RuntimeError):
        saved = _cache_file(key)
        saved.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        partial = saved.with_suffix(f".{os.getpid()}")
        with partial.open("wb") as file:
            parser.save(file)
        partial.replace(saved)
    return Grammar(parser)


def _cache_file(key: str) -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    return Path(home) / "waterfall_dsl" / f"grammar-{key}"
