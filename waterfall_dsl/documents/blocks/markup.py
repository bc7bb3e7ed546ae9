"""The inline markup of Markdown, and the few tags that programs leave in text that they take from a PDF."""

import re

from waterfall_dsl.documents.blocks.text import Look, Place, Run, Text, plain_text, text_of

_MARKUP = re.compile(
    r"<sup>(?P<raised>[^<]{0,40})</sup>|\[\^(?P<called>\w{1,8})\]:?|\[(?P<noted>注\d\d?)\][:：]?"
    r"|\*\*(?P<bold>[^*]{1,400})\*\*|<(?:b|strong)>(?P<strong>[^<]{0,400})</(?:b|strong)>"
    r"|(?<![\w*])\*(?P<marked>[^\s*][^*]{0,200}?(?<!\s))\*(?![\w*])"
    r"|\[(?P<linked>[^\[\]]{1,200})\]\((?:https?:|#)[^()\s]{0,300}\)|\\(?P<escaped>[!-/:-@\[-`{-~])"
    r"|</?(?:sub|b|i|u|em|strong)>|(?P<broken><br ?/?>)"
)
_LOOKS = {"raised": Look.RAISED, "called": Look.RAISED, "noted": Look.RAISED, "marked": Look.MARKED}
_LOOKS |= {"bold": Look.BOLD, "strong": Look.BOLD}
_ESCAPED = re.compile(r"\\([!-/:-@\[-`{-~])")


def marked_text(line: str, place: Place) -> Text:
    if not any(sign in line for sign in "<[*\\"):
        return plain_text(line, place)
    runs: list[Run] = []
    position = 0
    for found in _MARKUP.finditer(line):
        runs.append((line[position : found.start()], Look.PLAIN))
        if kind := found.lastgroup:
            runs.append((" " if kind == "broken" else _ESCAPED.sub(r"\1", found[kind]), _LOOKS.get(kind, Look.PLAIN)))
        position = found.end()
    return text_of([*runs, (line[position:], Look.PLAIN)], place)
