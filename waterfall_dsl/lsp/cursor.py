"""What the parser has read by the time it reaches the cursor, and what it would take next."""

from waterfall_dsl.core.diagnostics import Source
from waterfall_dsl.syntax.grammar import grammar
from waterfall_dsl.syntax.parser import Stuck, feed
from waterfall_dsl.syntax.tokens import OPENING_QUOTES, Token, Tokens

# No rule takes this, so the parser stops on it and tells its state.
_STOP = "\0"


class Cursor:
    """`before` holds the declaration's heading and the cursor's own statement. Errors in others do not matter."""

    def __init__(self, source: Source, offset: int) -> None:
        self._tokens = Tokens(Source(source.name, source.text[:offset] + _STOP + source.text[offset:]))
        self._stop = Token("MARK", _STOP, offset, offset + 1)
        run = next((run for run in self._tokens.declarations if self._stop in run), [])
        self.before = _without_finished_statements(run[: run.index(self._stop)]) if run else []
        line = self._tokens.plain[:offset].rpartition("\n")[2]
        in_open_quotation = any(token[0] in OPENING_QUOTES for token in grammar().scanner.finditer(line))
        # In a comment or between quotation marks the stop is no token, so no declaration holds it.
        self.in_prose = not run or in_open_quotation

    def accepted(self, back: int = 0) -> set[str]:
        """The terminals that fit at the cursor, or so many tokens before it."""
        run = self.before[: len(self.before) - back]
        terminals = self._after(run)
        if run and run[-1].text == ",":
            # A comma before a keyword is only a pause.
            terminals |= self._after(run[:-1]).intersection(grammar().keywords)
        return terminals

    def _after(self, run: list[Token]) -> set[str]:
        try:
            feed([*run, self._stop], self._tokens)
        except Stuck as stuck:
            if stuck.decisions[-1].place == len(run):
                return set(grammar().accepted(stuck.decisions[-1].stack))
        return set()


def _without_finished_statements(run: list[Token]) -> list[Token]:
    kept: list[Token] = []
    block_starts: list[int] = []
    for token in run:
        if block_starts and token.text in ("\n", "}"):
            del kept[block_starts[-1] :]
            if token.text == "}":
                block_starts.pop()
        if token.text != "\n":
            kept.append(token)
        if token.text == "{":
            block_starts.append(len(kept))
    return kept
