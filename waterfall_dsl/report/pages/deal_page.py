"""The report on a deal."""

import base64
import gzip
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from waterfall_dsl.analysis.history import History
from waterfall_dsl.core.diagnostics import Diagnostic
from waterfall_dsl.core.money import AMOUNT_UNITS
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.rating.stress import BREAK_EVEN
from waterfall_dsl.report.decrement import basis, cells_of, lines_of, title_of
from waterfall_dsl.report.pages.flow import columns_of
from waterfall_dsl.report.pages.rendering import render_page
from waterfall_dsl.report.pages.scenario import USES, probes_of, scenario_data
from waterfall_dsl.report.pages.steps import StepRows
from waterfall_dsl.report.pages.svg import as_svg
from waterfall_dsl.report.pages.triggers import triggers_of
from waterfall_dsl.report.pages.wording import page_phrases, sentence
from waterfall_dsl.report.rating import NOTICE, note_ratings
from waterfall_dsl.tables.table import Table
from waterfall_dsl.valuation.decrement import Decrement

_ENGLISH_UNITS = {"元": "", "万": "10,000", "亿": "100 million", "k": "thousand", "m": "million", "bn": "billion"}
_CHINESE_UNITS = {"元": "", "万": "万", "亿": "亿", "k": "千", "m": "百万", "bn": "十亿"}


class DealPage:
    """Run each scenario with `probes` and with explanations, and `add` it. Only its figures are kept."""

    def __init__(self, deal: Deal, lang: str, unit: str) -> None:
        self._deal, self._unit = deal, unit
        self._phrases = page_phrases(deal, Language(lang))
        self._triggers = triggers_of(self._phrases)
        self._rows = StepRows(self._phrases)
        self._scenarios: list[dict[str, object]] = []
        self._decrements: list[dict[str, object]] = []
        self.probes = probes_of(self._triggers)

    def add(self, history: History) -> None:
        self._scenarios.append(scenario_data(history, self._phrases, self.probes, self._rows))

    def add_decrement(self, result: Decrement) -> None:
        say, tables = self._phrases.say, []
        for table in result.tables:
            lines = [(line.label, cells_of(line, 0), line.percentages) for line in lines_of(result, table, say)]
            title = title_of(table, sentence(self._phrases.name(table.note)), say)
            tables.append({"title": title, "speeds": table.speeds, "lines": lines})
        self._decrements.append({"scenario": result.scenario, "basis": basis(result, say), "tables": tables})

    def _unit_words(self) -> str:
        code = self._deal.terms.currency.code
        chinese = _CHINESE_UNITS[self._unit] + ("元" if code == "CNY" else f" {code}")
        return self._phrases.say(f"{code} {_ENGLISH_UNITS[self._unit]}", chinese).strip()

    def _packed(self) -> str:
        """Compressed, the figures take a fraction of the room, and no text in them can close a tag."""
        phrases = self._phrases
        data = {
            "decimals": self._deal.terms.currency.decimals,
            "unit": AMOUNT_UNITS[self._unit],
            "notes": [phrases.name(name) for name in self._deal.notes],
            "uses": [phrases.say(*words) for words in USES.values()],
            "triggers": [trigger.measure.type for trigger in self._triggers],
            "captions": self._rows.captions,
            "scenarios": self._scenarios,
        }
        return base64.b64encode(gzip.compress(json.dumps(data, separators=(",", ":")).encode(), 6, mtime=0)).decode()

    def _stress(self, table: Table) -> dict[str, Any]:
        say = self._phrases.say
        by_scenario: dict[str, dict[str, Any]] = {}
        for row in table:
            by_scenario.setdefault(row["scenario"], {})[row["note"]] = row
        is_loss = table[0]["measure"] == BREAK_EVEN
        return {
            "measure": say("Break-even loss", "临界损失率") if is_loss else say("Required recovery", "所需回收率"),
            "notes": note_ratings(table),
            "scenarios": by_scenario,
            "notice": say(NOTICE, "以下为模型测算结果，并非信用评级。"),
        }

    def as_html(self, stress: Table | None, settings: Mapping[str, str], left_out: Mapping[str, Diagnostic]) -> str:
        deal, phrases = self._deal, self._phrases
        return render_page(
            "deal.html",
            "deal.css",
            ("format.js", "charts.js", "steps.js", "deal.js"),
            say=phrases.say,
            title=deal.name,
            deal=deal,
            file=Path(deal.source.name).name,
            phrases=phrases,
            sentence=sentence,
            unit=self._unit_words(),
            scenarios=[scenario["name"] for scenario in self._scenarios],
            charts=[as_svg([column], column.title, margin=0) for column in columns_of(phrases)],
            triggers=self._triggers,
            stress=self._stress(stress) if stress else None,
            decrements=self._decrements,
            settings=settings,
            left_out=left_out,
            data=self._packed(),
        )
