"""Keep text as text in CSV, Markdown and LaTeX."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_FORMULA_STARTS = tuple("=+-@")
# Where ; is the list separator, a spreadsheet starts a new cell after it, quoted or not.
_FORMULA_AFTER_SEPARATOR = re.compile(r';(?=[\s"]*[=+\-@])')
_MARKDOWN_MARKS = re.compile(r"[\\`*\[\]|~$#!]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_LATEX = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    # After a table's \\, a bracket or a star would be read as its argument.
    **{mark: f"{{{mark}}}" for mark in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    **{
        sign: rf"\ensuremath{{{command}}}"
        for sign, command in {
            "×": r"\times",
            "−": "-",
            "±": r"\pm",
            "≤": r"\le",
            "≥": r"\ge",
            "≈": r"\approx",
            "α": r"\alpha",
            "β": r"\beta",
            "Δ": r"\Delta",
            "ε": r"\epsilon",
            "κ": r"\kappa",
            "λ": r"\lambda",
            "μ": r"\mu",
            "π": r"\pi",
            "σ": r"\sigma",
            "τ": r"\tau",
        }.items()
    },
}
_LATEX_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c", "`'^~\"rv", strict=True))


def one_line(text: str) -> str:
    """Line breaks and tabs become spaces, and other unprintable characters U+FFFD."""
    spaced = re.sub(r"\s", " ", text.replace("\r\n", "\n"))
    return spaced if spaced.isprintable() else "".join(map(_printable, spaced))


def _printable(character: str) -> str:
    return character if character.isprintable() else "\ufffd"


def csv_cell(value: object) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. None is empty."""
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = _FORMULA_AFTER_SEPARATOR.sub(";'", one_line(value))
    start = unicodedata.normalize("NFKC", text).lstrip()
    is_formula = start.startswith(_FORMULA_STARTS) and not _PLAIN_NUMBER.fullmatch(text)
    return "'" + text if is_formula else text


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """A whole CSV file, one line a row."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(csv_cell, row) for row in rows)
    return text.getvalue()


def markdown_text(text: str) -> str:
    """For a table cell or the inside of a line: no markup, link or HTML takes effect."""
    return _MARKDOWN_MARKS.sub(r"\\\g<0>", one_line(text)).translate(_ENTITIES)


def latex_text(text: str) -> str:
    """ASCII that compiles with no package. A character that LaTeX lacks is named, as <U+4E2D>."""
    escaped = "".join(map(_latex_character, unicodedata.normalize("NFC", one_line(text))))
    return re.sub(r"-(?=-)", "-{}", escaped)


def _latex_character(character: str) -> str:
    if character in _LATEX or character.isascii():
        return _LATEX.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _LATEX_ACCENTS:
        return f"\\{_LATEX_ACCENTS[marks[0]]}{{{letter}}}"
    return rf"\textless{{}}U+{ord(character):04X}\textgreater{{}}"
