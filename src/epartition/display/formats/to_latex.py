"""Sections as LaTeX to paste into a paper, with the rules of booktabs.

Everything fits the text of the standard article class, at any of its sizes.
"""

import functools
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from epartition._notes import warn
from epartition.display.sections import (
    DIGIT_SPACE,
    Fact,
    PrintedTable,
    Section,
    column_widths,
    fitted,
    type_width,
)
from epartition.spec.wording import joined, printable

_PREAMBLE = r"% In the preamble: \usepackage[T1]{fontenc} \usepackage{booktabs,longtable}"
_MOST_ON_A_PAGE = 35  # lines
_ROUNDING = 1e-9
_SIZES = ((r"\small", 68, 2.0), (r"\footnotesize", 75, 1.6), (r"\scriptsize", 82, 1.4))
"""The room in a line and the gap between columns, in digits of each size: halves of an em."""
_LONGEST_WORD = 36  # digits; in running text a longer one may break anywhere

_GREEK = {
    letter: unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
}
_SYMBOLS = {"<": "<", ">": ">", "|": "|", "−": "-", "≤": r"\le", "≥": r"\ge", "≠": r"\ne"}
_SYMBOLS |= {"±": r"\pm", "×": r"\times", "·": r"\cdot", "→": r"\to", "←": r"\gets", "′": "'"}
_SYMBOLS |= {"≈": r"\approx", "∞": r"\infty", "µ": r"\mu", "°": r"^\circ", "∆": r"\Delta"}
_SYMBOLS |= {c: "\\" + (name.title() if c.isupper() else name) for c, name in _GREEK.items()}
_ESCAPES = (
    {c: rf"\{c}" for c in "&%$#_{}"}
    # Bare, these would be an option of the line break before them, or half of a ligature.
    | {c: f"{{{c}}}" for c in "[]*"}
    | {"`": r"\textasciigrave{}", '"': r"\textquotedbl{}", DIGIT_SPACE: r"\hphantom{0}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {c: f"${command}$" for c, command in _SYMBOLS.items()}
)
_AS_THEY_ARE = re.compile("[ -~\xa0-ÿĐđıŁłŒœ–—‘’“”„…‰€†‡•™]")
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327\u0328",
        "`'^~=u.\"rHvck",
        strict=True,
    )
)
_SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}
_UNSET = re.compile(r"\\mbox\{\[U\+([0-9A-F]+)\]\}")


def as_latex(sections: Sequence[Section]) -> str:
    """Render statements as lists, and tables as floats or, if any is long, across pages."""
    layouts = {i: _layout(s) for i, s in enumerate(sections) if isinstance(s, PrintedTable)}
    table = _float if all(map(_fits_a_page, layouts.values())) else _across_pages
    body = "\n\n".join(
        table(layouts[i]) if isinstance(s, PrintedTable) else _facts(s)
        for i, s in enumerate(sections)
        if s
    )
    if not (codes := dict.fromkeys(_UNSET.findall(body))):
        return f"{_PREAMBLE}\n\n{body}"
    unset = joined([f"{chr(int(code, 16))} (U+{code})" for code in codes])
    apology = f"pdfLaTeX cannot set {unset}, so each stands as its code in brackets."
    warn(f"{apology} Replace those in the file, or change the labels.")
    return f"{_PREAMBLE}\n% {apology}\n\n{body}"


@functools.cache
def _command(character: str) -> str | None:
    """Return what sets a character in pdfLaTeX with no further package; None if nothing does."""
    if character in _ESCAPES:
        return _ESCAPES[character]
    kind, *_ = unicodedata.decomposition(character).split() or [""]
    plain = unicodedata.normalize("NFKD", character)
    if kind in _SCRIPTS and len(plain) == 1 and (inner := _command(plain)):
        return f"{_SCRIPTS[kind]}{{{inner}}}"
    if _AS_THEY_ARE.match(character):
        return character
    if len(plain) == 2 and plain[0].isascii() and plain[0].isalpha() and plain[1] in _ACCENTS:
        return f"\\{_ACCENTS[plain[1]]}{{{plain[0]}}}"
    return " " if character.isspace() else None


def _characters(text: str) -> str:
    return unicodedata.normalize("NFC", printable(text))


def _escaped(text: str, room: float = math.inf) -> str:
    """Escape the text. A word that is wider than the `room` may break anywhere."""
    words = []
    for word in _characters(text).split(" "):
        commands = (_command(c) or rf"\mbox{{[U+{ord(c):04X}]}}" for c in word)
        words.append((r"\allowbreak{}" if _width(word) > room + _ROUNDING else "").join(commands))
    return " ".join(words).replace("--", "-{}-{}")


@functools.lru_cache(maxsize=4096)
def _width(text: str) -> float:
    return type_width("".join(c if _command(c) else "[U+XXXX]" for c in _characters(text)))


def _cell(table: PrintedTable, heading: str, text: str, room: float) -> str:
    if heading in table.spaced:
        return rf"\texttt{{{_escaped(text).replace(' ', '~')}}}"
    return _wrapped(text, room)


def _wrapped(text: str, room: float) -> str:
    if _width(text) <= room + _ROUNDING:
        return _escaped(text)
    return rf"\parbox[t]{{{room / 2:.1f}em}}{{\raggedright {_escaped(text, room)}\strut}}"


class _Layout(NamedTuple):
    """A table with the commands that set its size, and the widths of the columns in each part."""

    table: PrintedTable
    size: str
    parts: list[dict[str, float]]


def _layout(table: PrintedTable) -> _Layout:
    """Take the largest size if nothing wraps in it, and else the one with the fewest parts."""
    signed = {
        key: [text.replace("-", "−") for text in texts] if key in table.numeric else texts
        for key, texts in table.cells.items()
    }
    table = table._replace(cells=signed)
    layouts = [
        _Layout(
            table,
            rf"{size}\setlength{{\tabcolsep}}{{{gap / 4}em}}",
            [*fitted(table, _width, room, gap)],
        )
        for size, room, gap in _SIZES
    ]
    largest, needed = layouts[0].parts, column_widths(table, _width)
    if len(largest) == 1 and sum(largest[0].values()) >= sum(needed.values()) - _ROUNDING:
        return layouts[0]
    return min(layouts[1:], key=lambda layout: len(layout.parts))


def _fits_a_page(layout: _Layout) -> bool:
    """Estimate the height of a table with its caption, generously."""
    table, _, (widths, *further) = layout
    lines = len(table.caption) // 60
    for row in zip(*(table.cells[key] for key in widths), strict=True):
        tallest = max(_width(text) / room for text, room in zip(row, widths.values(), strict=True))
        lines += 1 if tallest <= 1 + _ROUNDING else math.ceil(tallest) + 1
    return not further and lines <= _MOST_ON_A_PAGE


def _float(layout: _Layout) -> str:
    columns, head, body = _rows(layout.table, layout.parts[0])
    lines = [r"\begin{table}[htbp]", r"\centering", _caption(layout), rf"\smallskip{layout.size}"]
    lines += [rf"\begin{{tabular}}{{{columns}}}", *head, *body, r"\end{tabular}"]
    return "\n".join([*lines, rf"\par\smallskip{_note(layout)}", r"\end{table}"])


def _across_pages(layout: _Layout) -> str:
    lines = [rf"\begingroup{layout.size}"]
    for place, widths in enumerate(layout.parts):
        columns, head, body = _rows(layout.table, widths)
        start = rf"\begin{{longtable}}{{{columns}}}"
        lines += (
            [r"\addtocounter{table}{-1}", start] if place else [start, _caption(layout) + r" \\"]
        )
        lines += [*head, r"\endfirsthead", *head, r"\endhead", *body, r"\end{longtable}"]
    return "\n".join([*lines, _note(layout), r"\endgroup"])


def _caption(layout: _Layout) -> str:
    return rf"\caption{{{_escaped(layout.table.title, _LONGEST_WORD)}}}"


def _note(layout: _Layout) -> str:
    return rf"\footnotesize\raggedright {_escaped(layout.table.caption, _LONGEST_WORD)}\par"


def _rows(table: PrintedTable, widths: Mapping[str, float]) -> tuple[str, list[str], list[str]]:
    """Return the layout of these columns, the lines of their head, and those of their body."""
    layout = "".join("r" if key in table.numeric else "l" for key in widths)
    headings = " & ".join(map(_wrapped, widths, widths.values()))
    columns = [
        [_cell(table, key, text, widths[key]) for text in table.cells[key]] for key in widths
    ]
    body = [" & ".join(row) + r" \\" for row in zip(*columns, strict=True)]
    return (
        f"@{{}}{layout}@{{}}",
        [r"\toprule", headings + r" \\", r"\midrule"],
        [*body, r"\bottomrule"],
    )


def _facts(facts: Sequence[Fact]) -> str:
    items = (rf"\item[{label}] {_escaped(text, _LONGEST_WORD)}" for label, text, _ in facts)
    return "\n".join([r"\begin{description}\raggedright", *items, r"\end{description}"])
