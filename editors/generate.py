"""Writes the TextMate grammar and the Vim syntax file. Run `python editors/generate.py` after changing a keyword."""

import json
from pathlib import Path

from waterfall_dsl.syntax.grammar import grammar

_NAME = r"[^\W\d]\w*"
_DOT = "[.．]"


def _any_keyword() -> str:
    return "|".join(phrase.replace(" ", r"\s+") for phrase in grammar().word_keywords())


def _any_declaration() -> str:
    return "|".join(grammar().declaration_keywords())


def textmate() -> str:
    scopes = {
        "comment.line.number-sign": "[#＃].*",
        "string.quoted.double": '["＂][^"＂]*["＂]|“[^”]*”',
        "constant.numeric.date": r"\b\d{4}(?:[-/－／]\d\d?[-/－／]\d\d?(?!\d)|年\d\d?月\d\d?日)",
        "entity.name.tag.label": r"(?:[(（](?:[a-zA-Z]|[ivx]+|[一二三四五六七八九十]+|\d+(?:\.\d+)*)[)）])+",
        "variable.other.property": rf"(?<={_DOT}){_NAME}",
        "variable.other.object": rf"{_NAME}(?={_DOT})",
        "storage.modifier": r"\b(?:assumed|cite)\b",
        "constant.language": r"\b(?:true|false)\b",
        "keyword.control": rf"\b(?:{_any_keyword()})\b(?!{_DOT})",
        "constant.numeric": rf"\d+(?:[,，]\d+)*(?:{_DOT}\d+)?(?: ?(?:[%％‰]|(?:[万亿]元?|元|bp|BP)\b)|\w*)",
        "variable.other": _NAME,
        "keyword.operator": "[-+*/<>=≥≤≠×÷−＋－＊／＜＞＝]|!=",
    }
    heading = {
        "match": rf"^({_any_declaration()})\b(?!{_DOT})(?:\s+(?!in\b)({_NAME}))?",
        "captures": {"1": {"name": "storage.type.wf"}, "2": {"name": "entity.name.type.wf"}},
    }
    patterns = [heading, *({"name": f"{scope}.wf", "match": regexp} for scope, regexp in scopes.items())]
    content = {"name": "Waterfall", "scopeName": "source.wf", "fileTypes": ["wf"], "patterns": patterns}
    return json.dumps(content, ensure_ascii=False, indent=2) + "\n"


def vim() -> str:
    # Where several match at one place, Vim takes the last.
    groups = {
        "Number": r"<\d+%(,\d+)*%(\.\d+)?%( ?%([%％‰]|[万亿]元?|元|bp|BP)|\w*)",
        "Constant": r"<\d{4}%([-/]\d\d?[-/]\d\d?|年\d\d?月\d\d?日)",
        "Keyword": rf"%(\k|{_DOT})@<!%({_any_keyword()})%(\k|{_DOT})@!",
        "Structure": rf"^%({_any_declaration()})%(\k|{_DOT})@!",
        "Boolean": "<%(true|false)>",
        "PreProc": "<%(assumed|cite)>",
        "Tag": r"[(（]%(\a|[ivx]+|[一二三四五六七八九十]+|\d+%(\.\d+)*)[)）]",
        "String": '"[^"]*"|“[^”]*”',
        "Comment": "[#＃].*",
    }
    lines = ['" Written by editors/generate.py.']
    for group, regexp in groups.items():
        lines += [rf"syntax match wf{group} '\v{regexp}'", f"highlight default link wf{group} {group}"]
    return "\n".join([*lines, "let b:current_syntax = 'wf'", ""])


FILES = {"vscode/syntaxes/wf.tmLanguage.json": textmate, "nvim/syntax/wf.vim": vim}

if __name__ == "__main__":
    for name, content in FILES.items():
        (Path(__file__).parent / name).write_text(content(), encoding="utf-8", newline="\n")
