"""Damages a file as a slip of the hand or a bad copy would: by words and lines, and now and then by bytes."""

import re

_PIECE = re.compile(r"\n| +|[0-9]+|[A-Za-z_]+|[\u4e00-\u9fff]{1,4}|.", re.S)
_NUMBERS = (
    *("0", "1", "-1", "0.0", "0.000000000001", "13", "31", "100", "101", "721", "1950", "2100", "9999", "1e99"),
    *("1,2", "1,234", "1.234,5", "9" * 12, "9" * 16, "9" * 40, "9" * 5000, "²", "٣", "１２", "①", "nan", "inf"),
)
_MARKS = (
    *"\n\r\t\f\0 \"'“”()（）{}[]<>,，、;；:：|%‰-—=#*./\\\ufeff\u2028\u3000\x1b",
    *(
        "万",
        "亿",
        "万元",
        "合计",
        "单位：",
        "(a)",
        "（一）",
        "1.",
        "<sup>1</sup>",
        "2024-02-30",
        "2100-12-31",
        "1950-01-01",
    ),
)


def damaged(data, donor, random):
    """`donor` is another file, from which words and lines are borrowed."""
    if random.random() < 0.05 or not _is_text(data):
        start = random.randrange(len(data) + 1)
        return data[:start] + random.randbytes(random.randint(0, 3)) + data[start + random.randint(0, 3) :]
    text, other = data.decode(), donor.decode(errors="ignore")
    for _ in range(random.choice((1, 1, 1, 2, 3, 6))):
        text = random.choice((_by_word, _by_word, _by_number, _by_line))(text, other, random)
    return text.encode()


def _is_text(data):
    return data.decode(errors="ignore").encode() == data


def _by_word(text, other, random):
    words, borrowed = _PIECE.findall(text), _PIECE.findall(random.choice((text, other)))
    start, first = random.randrange(len(words) + 1), random.randrange(len(borrowed) + 1)
    phrase = borrowed[first : first + random.choice((1, 1, 3, 7))]
    words[start : start + random.choice((0, 1, 1, 3))] = random.choice(([], [random.choice(_MARKS)], phrase, phrase))
    return "".join(words)


def _by_number(text, _, random):
    found = random.choice(list(re.finditer(r"[0-9]+|$", text)))
    number = random.choice((random.choice(_NUMBERS), str(random.randint(0, 40)), found[0] + "00"))
    return text[: found.start()] + number + text[found.end() :]


def _by_line(text, other, random):
    lines, borrowed = text.split("\n"), random.choice((text, other)).split("\n")
    start, first = random.randrange(len(lines)), random.randrange(len(borrowed))
    lines[start : start + random.choice((0, 0, 1, 4))] = borrowed[first : first + random.choice((0, 1, 1, 1, 4))]
    return "\n".join(lines)
