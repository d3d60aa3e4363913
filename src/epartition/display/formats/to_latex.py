"""Sections as LaTeX to paste into a paper, with the rules of booktabs.

Everything fits the text of the standard article class, at any of its sizes.
"""

import functools
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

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
_SMALL_ROOM, _ROOM, _GAP = 68, 74, 2  # digits, each half an em, in \small and in \footnotesize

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


def as_latex(sections: Iterable[Section]) -> str:
    """Render tables as floats, or across pages if they are long, and statements as lists."""
    blocks = (_table(s) if isinstance(s, PrintedTable) else _facts(s) for s in sections if s)
    body = "\n\n".join(blocks)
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
        words.append((r"\allowbreak{}" if _width(word) > room else "").join(commands))
    return " ".join(words).replace("--", "-{}-{}")


def _width(text: str) -> float:
    return type_width("".join(c if _command(c) else "[U+XXXX]" for c in _characters(text)))


def _cell(table: PrintedTable, heading: str, text: str, room: float) -> str:
    if heading in table.spaced:
        return rf"\texttt{{{_escaped(text).replace(' ', '~')}}}"
    return _wrapped(text, room)


def _wrapped(text: str, room: float) -> str:
    if _width(text) <= room + 1e-9:
        return _escaped(text)
    return rf"\parbox[t]{{{room / 2:.1f}em}}{{\raggedright {_escaped(text, room)}\strut}}"


def _table(table: PrintedTable) -> str:
    signed = {
        key: [text.replace("-", "−") for text in texts] if key in table.numeric else texts
        for key, texts in table.cells.items()
    }
    table = table._replace(cells=signed)
    needed = column_widths(table, _width)
    for key in table.spaced & needed.keys():
        needed[key] = max(_width(key), *(1.1 * len(text) for text in signed[key]))
    is_narrow = sum(needed.values()) + _GAP * (len(needed) - 1) <= _SMALL_ROOM
    size = (r"\small" if is_narrow else r"\footnotesize") + r"\setlength{\tabcolsep}{0.5em}"
    parts = list(fitted(table, needed, _ROOM, _GAP))
    caption, note = (
        rf"\caption{{{_escaped(table.title, _ROOM / 2)}}}",
        _escaped(table.caption, _ROOM / 2),
    )
    if len(parts) == 1 and _lines(table, parts[0]) <= _MOST_ON_A_PAGE:
        layout, head, body = _rows(table, parts[0])
        lines = [r"\begin{table}[htbp]", r"\centering", caption, rf"\smallskip{size}"]
        lines += [rf"\begin{{tabular}}{{{layout}}}", *head, *body, r"\end{tabular}"]
        return "\n".join([*lines, rf"\par\smallskip\raggedright {note}\par", r"\end{table}"])
    lines = [rf"\begingroup{size}"]
    for place, widths in enumerate(parts):
        layout, head, body = _rows(table, widths)
        lines += [rf"\begin{{longtable}}{{{layout}}}", *([] if place else [caption + r" \\"])]
        lines += [*head, r"\endfirsthead", *head, r"\endhead", *body, r"\end{longtable}"]
    return "\n".join([*lines, rf"\raggedright {note}\par", r"\endgroup"])


def _lines(table: PrintedTable, widths: Mapping[str, float]) -> int:
    """Estimate the height of a table with its caption, generously."""
    rows = zip(*(table.cells[key] for key in widths), strict=True)
    heights = (
        max(_width(text) / room for text, room in zip(row, widths.values(), strict=True))
        for row in rows
    )
    return (
        sum(1 if each <= 1 else math.ceil(each) + 1 for each in heights)
        + len(table.caption) // _ROOM
    )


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
    items = (rf"\item[{label}] {_escaped(text, _ROOM / 2)}" for label, text, _ in facts)
    return "\n".join([r"\begin{description}\raggedright", *items, r"\end{description}"])
