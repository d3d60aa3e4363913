"""The data files of SPSS, Stata and SAS.

The cells keep their codes, so that a labelled score can still be a response. The labels take the
codes' place only where a column is read as labels.
"""

import io
import re
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from epartition._notes import Notes
from epartition.errors import InputError
from epartition.read.formats.sheet import Sheet, as_text, cell_text, damage_reported
from epartition.read.formats.text import to_utf8

Labelled = tuple[pd.DataFrame, Mapping[str, Mapping[Any, str]]]

_XPORT_ZERO = 16.0**-65  # what pandas makes of a zero in a SAS transport file


def _with_readstat(reader: str, data: bytes, encoding: str | None) -> Labelled:
    try:
        import pyreadstat
    except ImportError:
        raise InputError(
            "reading it needs pyreadstat: pip install 'epartition[spss]', or save it as CSV"
        ) from None
    with tempfile.TemporaryDirectory() as folder:  # its older versions read only from a path
        (path := Path(folder, "data")).write_bytes(data)
        frame, about = getattr(pyreadstat, reader)(str(path), encoding=encoding)
    return frame, about.variable_value_labels


def _spss(data: bytes, encoding: str | None, notes: Notes) -> Labelled:
    return _with_readstat("read_sav", data, encoding)


def _long_transport(data: bytes, encoding: str | None, notes: Notes) -> Labelled:
    return _with_readstat("read_xport", data, encoding)


def _stata(data: bytes, encoding: str | None, notes: Notes) -> Labelled:
    frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    with pd.read_stata(io.BytesIO(data), iterator=True) as reader:
        sets = reader.value_labels()
        # pandas has no public way to ask which set of labels a column uses.
        used = dict(zip(frame.columns, vars(reader)["_lbllist"], strict=True))
    for name in frame.select_dtypes("float32"):  # so that 4.1 stays 4.1
        frame[name] = frame[name].to_numpy().astype(str).astype(float)
    return frame, {name: sets[own] for name, own in used.items() if own in sets}


def _sas(data: bytes, encoding: str | None, notes: Notes) -> Labelled:
    transport = data.startswith(b"HEADER")
    frame = pd.read_sas(io.BytesIO(data), format="xport" if transport else "sas7bdat")
    for name in frame.select_dtypes(object):
        texts = frame[name].dropna().unique()
        lines = [re.sub(rb"[\r\n]", b" ", text) for text in texts]
        recoded = to_utf8(b"\n".join(lines), encoding, notes).decode().split("\n")
        frame[name] = frame[name].map(dict(zip(texts, recoded, strict=False)))
    return (frame.replace(_XPORT_ZERO, 0.0) if transport else frame), {}


_KINDS: list[tuple[bytes, str, Callable[[bytes, str | None, Notes], Labelled]]] = [
    (rb"\$FL[23]", "SPSS file", _spss),
    (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", "Stata file", _stata),
    (rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIBRARY", "SAS file", _sas),
    (rb"HEADER RECORD\*{7}LIBV8", "SAS file", _long_transport),
]


def read_dataset(data: bytes, encoding: str | None, notes: Notes) -> Sheet | None:
    """Return the table, or None if the first bytes are not those of such a file."""
    for start, kind, read in _KINDS:
        if re.match(start, data):
            with damage_reported(kind), warnings.catch_warnings(action="ignore"):
                frame, labels = read(data, encoding, notes)
            cells = frame.astype(object).where(frame.notna(), None)
            text = as_text([list(frame.columns), *cells.itertuples(index=False, name=None)])
            by_code = {name: _by_code(own) for name, own in labels.items()}
            return Sheet(text, header_row=1, value_labels=by_code)
    return None


def _by_code(labels: Mapping[Any, str]) -> dict[str, str]:
    """Order the labels by their codes, and keep apart the codes that share a label."""
    uses = Counter(label.strip() for label in labels.values())
    return {
        cell_text(code): label if uses[label] == 1 else f"{label} ({cell_text(code)})"
        for code in sorted(labels)
        if (label := labels[code].strip())
    }
