"""Validation of what users pass in: one rule, one culprit and one remedy per message."""

import difflib
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from epartition._numeric import Floats
from epartition.errors import InputError

Name = Hashable

_MOST_LISTED = 8


def listing(names: Iterable[object]) -> str:
    """Quote a few names for a message, and count the rest."""
    items = [name.item() if isinstance(name, np.generic) else name for name in names]
    shown = ", ".join(repr(name) for name in items[:_MOST_LISTED])
    hidden = len(items) - _MOST_LISTED
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown


def unknown_name(kind: str, name: object, known: Iterable[object]) -> InputError:
    """Return the error for a name that is not known, with the nearest one that is."""
    options = list(known)
    by_text = {str(option).casefold(): option for option in options}
    text = str(name).casefold()
    turned = " vs ".join(text.split(" vs ")[::-1])  # the closest spelling would be another pair
    nearest = [turned] if turned in by_text else difflib.get_close_matches(text, by_text, n=1)
    if nearest:
        remedy = f"did you mean {listing([by_text[nearest[0]]])}?"
    else:
        remedy = f"choose from {listing(options)}" if options else "there are none"
    return InputError(f"unknown {kind} {listing([name])}; {remedy}")


def check_distinct(kind: str, names: Sequence[Name]) -> None:
    """Refuse repeated names."""
    if len(set(names)) < len(names):
        repeated = [name for name, count in Counter(names).items() if count > 1]
        raise InputError(f"each {kind} must appear once; repeated: {listing(repeated)}")


def is_number(value: object) -> bool:
    """Tell a real number from everything else, booleans included."""
    return isinstance(value, Real) and not isinstance(value, bool)


def check_alpha(alpha: float) -> float:
    """Return the level as a float, or refuse it."""
    if not (is_number(alpha) and 0 < alpha <= 1):
        raise InputError(f"alpha must be a number in (0, 1], such as 0.05; got {alpha!r}")
    if alpha < 1e-300:
        raise InputError(f"alpha must be at least 1e-300, or arithmetic fails; got {alpha!r}")
    return float(alpha)


def labels_of(values: Any) -> list[Name] | None:
    """Return the keys of a mapping or the index of a Series; None for a plain sequence."""
    return list(values.keys()) if hasattr(values, "keys") else None


def column_names(given: Any) -> list[Name]:
    """Return the column names in an argument that takes none, one or several."""
    if given is None:
        return []
    if hasattr(given, "iloc"):
        raise InputError("columns are chosen by name, such as group='feed', not by their values")
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def as_floats(what: str, values: Any, names: Sequence[Name] | None = None) -> Floats:
    """Copy a sequence, mapping or Series into a flat array, with NaN for what is missing.

    Parameters
    ----------
    what : str
        What one value is called in a message, such as "p-value".
    values : sequence, mapping or Series
        Labelled values are matched to `names` by label, others by position.
    names : sequence, optional
        The order wanted. Without it, the values keep their own.
    """
    labels = labels_of(values)
    array = _read_numbers(what, values, labels)
    if labels is not None:
        check_distinct("name", labels)
    if names is None:
        return array
    if labels is None:
        if len(array) != len(names):
            raise InputError(
                f"expected {len(names)} {what}s, one for each of {listing(names)}; got {len(array)}"
            )
        return array
    position, wanted = {label: i for i, label in enumerate(labels)}, set(names)
    for label in labels:
        if label not in wanted:
            raise unknown_name("name", label, names)
    if absent := [name for name in names if name not in position]:
        raise InputError(f"no {what} was given for {listing(absent)}; every name needs an entry")
    return array[[position[name] for name in names]]


def _read_numbers(what: str, values: Any, labels: list[Name] | None) -> Floats:
    if labels is not None and not hasattr(values, "dtype") and not hasattr(values, "columns"):
        values = list(values.values())
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(object), np.nan)
    raw = np.asarray(values, dtype=None if hasattr(values, "dtype") else object)
    if raw.ndim != 1:
        raise InputError(
            f"the {what}s must be a flat sequence, a mapping or a Series; "
            f"got a {type(values).__name__} of shape {raw.shape}"
        )
    if raw.dtype.kind in "fiu" or set(map(type, raw)) <= {float, np.float64}:
        return raw.astype(np.float64)
    named = zip(labels or range(len(raw)), raw.tolist(), strict=True)
    return np.array([_read_number(what, name, value) for name, value in named], dtype=np.float64)


def _read_number(what: str, name: Name, value: Any) -> float:
    if value is None or type(value).__name__ == "NAType":
        return np.nan
    if not isinstance(value, str | bytes | bool | complex):
        try:
            return float(value)
        except OverflowError:
            return np.inf if value > 0 else -np.inf
        except (TypeError, ValueError):
            pass
    raise InputError(f"the {what} of {listing([name])} must be a number; got {value!r}")


def require(valid: Any, rule: str, values: Floats, names: Sequence[Name]) -> None:
    """Refuse the first value where the mask `valid` is false, quoting the rule that it breaks."""
    if not np.all(valid):
        culprit = int(np.argmin(valid))
        raise InputError(f"{rule}; {listing([names[culprit]])} has {float(values[culprit])!r}")
