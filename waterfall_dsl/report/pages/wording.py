"""What a page calls the parts of a deal."""

from waterfall_dsl.core.text import printable
from waterfall_dsl.model.deal import Deal, DeclarationKey
from waterfall_dsl.phrasing.fields import Phrases
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.phrasing.titles import readable_titles


def page_phrases(deal: Deal, say: Language) -> Phrases:
    titles = readable_titles(deal, say)

    def name_of(key: DeclarationKey) -> str:
        return titles.get(key) or printable(key[1].replace("_", " "))

    return Phrases(deal, say, name_of)


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
