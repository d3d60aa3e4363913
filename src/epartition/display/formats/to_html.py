"""Sections as HTML that needs no style sheet, for a notebook or the report."""

import base64
import html
from collections.abc import Iterable, Sequence

from epartition.display.sections import Fact, PrintedTable, Section
from epartition.spec.wording import printable

_PIXELS_PER_INCH = 110
_LEFT, _RIGHT = "text-align:left;vertical-align:top", "text-align:right;vertical-align:top"
_SPACED = f"{_LEFT};white-space:pre;font-family:monospace"


def as_html(sections: Iterable[Section], top: str = "") -> str:
    """Render tables under the markup `top`. The classes keep MathJax out of the labels."""
    blocks = (_grid(s) if isinstance(s, PrintedTable) else _facts(s) for s in sections if s)
    return f'<div class="tex2jax_ignore mathjax_ignore">{top}{"".join(blocks)}</div>'


def image_element(picture: bytes, form: str, inches: float, description: str) -> str:
    """Return an image that carries its picture, PNG or SVG, within it."""
    kind = "svg+xml" if form == "svg" else form
    source = f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"
    width, words = round(inches * _PIXELS_PER_INCH), escaped(description)
    return f'<img src="{source}" width="{width}" style="max-width:100%" alt="{words}">'


def escaped(text: object) -> str:
    """Return text that is safe in an element or an attribute."""
    return html.escape(printable(text))


def _element(tag: str, text: str, style: str = _LEFT) -> str:
    return f'<{tag} style="{style}">{escaped(text)}</{tag}>'


def _grid(grid: PrintedTable) -> str:
    styles = [_RIGHT if key in grid.numeric else _LEFT for key in grid.cells]
    head = "".join(map(_element, ["th"] * len(styles), grid.cells, styles))
    styles = [
        _SPACED if key in grid.spaced else s for key, s in zip(grid.cells, styles, strict=True)
    ]
    body = "".join(
        f"<tr>{''.join(map(_element, ['td'] * len(styles), texts, styles))}</tr>"
        for texts in zip(*grid.cells.values(), strict=True)
    )
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="grid">{table}</div>' + (
        _element("p", grid.caption) if grid.caption else ""
    )


def _facts(facts: Sequence[Fact]) -> str:
    rows = (f"<tr>{_element('th', label)}{_element('td', text)}</tr>" for label, text, _ in facts)
    return f'<table class="facts">{"".join(rows)}</table>'
