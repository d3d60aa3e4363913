"""Sections as LaTeX to paste into a paper, with the rules of booktabs."""

import unicodedata
from collections.abc import Iterable, Sequence

from epartition.display.sections import Fact, PrintedTable, Section
from epartition.spec.wording import printable

_PREAMBLE = r"% In the preamble: \usepackage[T1]{fontenc} \usepackage{booktabs,longtable}"
_MOST_ON_A_PAGE = 35  # rows

_GREEK = {
    letter: unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
}
_SYMBOLS = {"<": "<", ">": ">", "|": "|", "−": "-", "≤": r"\le", "≥": r"\ge", "≠": r"\ne"}
_SYMBOLS |= {c: "\\" + (name.title() if c.isupper() else name) for c, name in _GREEK.items()}
_ESCAPES = str.maketrans(
    {c: rf"\{c}" for c in "&%$#_{}"}
    # Bare, these would be an option of the line break before them, or half of a ligature.
    | {c: f"{{{c}}}" for c in "[]*"}
    | {"`": r"\textasciigrave{}", '"': r"\textquotedbl{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {c: f"${command}$" for c, command in _SYMBOLS.items()}
)


def as_latex(sections: Iterable[Section]) -> str:
    """Render tables as floats, or across pages if they are long, and statements as lists."""
    blocks = (_grid(s) if isinstance(s, PrintedTable) else _facts(s) for s in sections if s)
    return "\n\n".join([_PREAMBLE, *blocks])


def _escaped(text: str) -> str:
    return printable(text).translate(_ESCAPES).replace("--", "-{}-{}")


def _cell(grid: PrintedTable, heading: str, text: str) -> str:
    if heading in grid.spaced:
        return rf"\texttt{{{_escaped(text).replace(' ', '~')}}}"
    return _escaped(text.replace("-", "−") if heading in grid.numeric else text)


def _grid(grid: PrintedTable) -> str:
    columns = [[_cell(grid, key, text) for text in cells] for key, cells in grid.cells.items()]
    body = [" & ".join(row) + r" \\" for row in zip(*columns, strict=True)]
    head = [r"\toprule", " & ".join(map(_escaped, grid.cells)) + r" \\", r"\midrule"]
    layout = "".join("r" if heading in grid.numeric else "l" for heading in grid.cells)
    caption = rf"\caption{{{_escaped(f'{grid.title}. {grid.caption}'.strip())}}}"
    if len(body) > _MOST_ON_A_PAGE:
        start = [rf"\begin{{longtable}}{{{layout}}}", caption + r" \\"]
        lines = [*start, *head, r"\endfirsthead", *head, r"\endhead", *body]
        return "\n".join([*lines, r"\bottomrule", r"\end{longtable}"])
    start = [r"\begin{table}[htbp]", r"\centering", caption, rf"\begin{{tabular}}{{{layout}}}"]
    return "\n".join([*start, *head, *body, r"\bottomrule", r"\end{tabular}", r"\end{table}"])


def _facts(facts: Sequence[Fact]) -> str:
    items = (rf"\item[{label}] {_escaped(text)}" for label, text, _ in facts)
    return "\n".join([r"\begin{description}", *items, r"\end{description}"])
