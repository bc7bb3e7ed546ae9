"""What a page calls the parts of a deal."""

from collections import Counter
from collections.abc import Iterable

from waterfall_dsl.core.text import printable
from waterfall_dsl.model.deal import Deal, DeclarationKey
from waterfall_dsl.phrasing.fields import Phrases
from waterfall_dsl.phrasing.language import Language


def page_phrases(deal: Deal, say: Language) -> Phrases:
    """Uses the documents' word for a thing, if the reader can read it and nothing else of its kind has it."""
    things = deal.declarations(with_groups=True)
    titles = {key: thing.heading.titles for key, thing in things.items()}
    titles |= {("declared", name): words for name, words in deal.declared.items()}
    chosen = {key: _first_readable(words, say) for key, words in titles.items()}
    uses = Counter((kind, title) for (kind, _), title in chosen.items())

    def name_of(key: DeclarationKey) -> str:
        kind, name = key
        title = chosen.get(key, "")
        if title and uses[kind, title] == 1:
            return printable(title)
        return printable(name.replace("_", " "))

    return Phrases(deal, say, name_of)


def _first_readable(titles: Iterable[str], say: Language) -> str:
    for title in titles:
        if say.code == "zh" or not _has_chinese(title):
            return title
    return ""


def _has_chinese(text: str) -> bool:
    return any("\u2e80" <= character <= "\u9fff" for character in text)


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
