"""What a page calls the parts of a deal."""

from collections import Counter

from waterfall_dsl.core.text import printable
from waterfall_dsl.model.deal import Deal, Key
from waterfall_dsl.phrasing.fields import Phrases
from waterfall_dsl.phrasing.language import Language


def page_phrases(deal: Deal, say: Language) -> Phrases:
    """Uses the documents' word for a thing, if the reader can read it and nothing else of its kind has it."""
    things = deal.declarations(with_groups=True)
    titles = {key: thing.heading.titles for key, thing in things.items()}
    titles |= {("declared", name): words for name, words in deal.declared.items()}
    chosen = {
        key: next((word for word in words if say.code == "zh" or not _has_chinese(word)), "")
        for key, words in titles.items()
    }
    uses = Counter((key[0], title) for key, title in chosen.items())

    def name_of(key: Key) -> str:
        title = chosen.get(key, "")
        return printable(title if title and uses[key[0], title] == 1 else key[1].replace("_", " "))

    return Phrases(deal, say, name_of)


def _has_chinese(text: str) -> bool:
    return any("\u2e80" <= character <= "\u9fff" for character in text)


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
