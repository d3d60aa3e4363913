"""Model files: TOML that holds the arguments of `Family`, and nothing that can run."""

import codecs
import contextlib
import os
import re
import sys
import tomllib
from pathlib import Path
from typing import Any

from epartition._checks import unknown_name
from epartition.errors import InputError

FORMAT = 1
MOST_BYTES = 20_000_000

_SETTINGS = ("format", "title", "assume", "relations")
_KEYS = (*_SETTINGS, "hypotheses", "requires")
_TOO_DEEP = "its lists or tables nest too deeply; a model needs no nesting"
_GATES = 'gates go in a table of their own, [requires], with lines such as second = ["first"]'
_EXCERPT = 80  # characters quoted of a line that is not TOML

# Each dot of a key nests a table, and tomllib takes quadratic time over them.
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_DEEP_KEY = re.compile(rf"^[ \t\[]*+(?:{_KEY_PART}[ \t]*+\.[ \t]*+){{40}}", re.MULTILINE)


def read_model(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the keyword arguments of `Family` that a model file holds."""
    content = _parse(_read_text(path))
    _check_format(content.pop("format", FORMAT))
    for key in content:
        if key not in _KEYS:
            raise unknown_name("key", key, _KEYS)
    _check_hypotheses(content.get("hypotheses"))
    _check_gates(content.get("requires", {}))
    return content


def _parse(text: str) -> dict[str, Any]:
    if _DEEP_KEY.search(text):
        raise InputError(_TOO_DEEP)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError as error:
        # The quoted line names the hypothesis, and shows characters that an editor hides.
        place = re.search(r"\(at line (\d+), column \d+\)$", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        quoted = line if len(line) <= _EXCERPT else f"{line[:_EXCERPT]}…"
        where = f" in {quoted!r}" if line else ""
        raise InputError(
            f"it is not valid TOML: {error}{where}; write each hypothesis once, as "
            'name = "a == b" with plain quotes and spaces, and quote a name that has spaces'
        ) from None


def _read_text(path: str | os.PathLike[str]) -> str:
    try:
        with (
            contextlib.nullcontext(sys.stdin.buffer)
            if path == "-"
            else Path(path).open("rb") as file
        ):
            data = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"it cannot be read ({reason}); check the path") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"a model file may have at most {MOST_BYTES:,} bytes; declare less")
    try:
        return data.decode(_encoding(data)).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # TOML starts with an ASCII character, of which UTF-16 leaves one byte zero.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(data.find(b"\0", 0, 2), "utf-8-sig")


def _check_format(version: Any) -> None:
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"its format is {version}, and this version of epartition reads format {FORMAT}; "
            "upgrade epartition"
        )
    if type(version) is not int or version != FORMAT:
        raise InputError(f"format must be the number {FORMAT}; got {version!r}")


def _check_hypotheses(hypotheses: Any) -> None:
    if not isinstance(hypotheses, dict) or not hypotheses:
        raise InputError('it needs a [hypotheses] table, with lines such as H1 = "a == b"')
    for name, value in hypotheses.items():
        # In TOML, whatever follows a table's heading belongs to that table.
        if name in _SETTINGS:
            raise InputError(
                f"{name!r} is a setting, and cannot name a hypothesis; move it above [hypotheses]"
            )
        if name == "requires" and not isinstance(value, str):
            raise InputError(_GATES)
        if isinstance(value, dict):
            raise InputError(
                f"hypothesis {name!r} must be text, and is a table; a name with a dot needs "
                'quotes, as in "dose.low" = "a == b"'
            )


def _check_gates(requires: Any) -> None:
    if not isinstance(requires, dict):
        raise InputError(_GATES)
    for name, value in requires.items():
        if name in _SETTINGS:
            raise InputError(f"{name!r} is a setting; move it above the first table")
        if not all(isinstance(each, str) for each in (value if type(value) is list else [value])):
            raise InputError(
                f'in [requires], {name!r} needs a list of names in quotes, such as ["first"]; a '
                "name with a dot needs quotes on the left too"
            )
