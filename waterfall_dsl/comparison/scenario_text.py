"""Adds scenarios to a deal as text, so that the scenario that is printed is the one that ran."""

from collections.abc import Sequence

from waterfall_dsl.core.diagnostics import Source
from waterfall_dsl.frontend.reader import read_deal
from waterfall_dsl.model.deal import Deal


def scenario_block(name: str, parent: str, lines: Sequence[str]) -> str:
    heading = f"scenario {name} extends {parent}" if parent else f"scenario {name}"
    return "\n".join([f"{heading} {{", *(f"  {line}" for line in lines), "}"]) if lines else f"{heading} {{}}"


def with_scenarios(deal: Deal, parent: str, blocks: Sequence[str]) -> Deal:
    """Those with errors are left out. If an error lies in none of them, all are."""
    text = deal.source.text
    if not deal.scenarios[parent].heading.span.text:
        text += f"\nscenario {parent} {{}}"  # it is only implied, and must be written to be extended
    while True:
        reading = read_deal(Source(deal.source.name, "\n".join([text, *blocks])), deal.folder)
        if reading.deal or not blocks:
            return reading.require()
        faulty_lines = {diagnostic.line for diagnostic in reading.diagnostics if diagnostic.severity == "error"}
        sound = []
        first_line = _line_count(text) + 1
        for block in blocks:
            next_line = first_line + _line_count(block)
            if faulty_lines.isdisjoint(range(first_line, next_line)):
                sound.append(block)
            first_line = next_line
        blocks = sound if len(sound) < len(blocks) else []


def _line_count(text: str) -> int:
    return text.count("\n") + 1
