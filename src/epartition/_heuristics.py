"""The one table of the words and thresholds by which inputs and fits are judged.

A column's name may add a hint to what its values show. It never switches a check off.
"""

import re

CLEAR_P = 0.005
"""A check warns below this p-value, whatever the result."""

STRICT_P = 0.001
"""The same, for tests that heavy tails mislead, such as those of equal variances."""

SUGGESTIVE_P = 0.25
"""Below this one a check warns only if every rejection rests on the assumption in question."""

UNPROMPTED_P = 0.05
"""The same, where nothing in the layout or the names suggests the fault."""

CLEAR_SD_RATIO = 2.0
"""Standard deviations that are closer than this do little harm, however sure the difference."""

CLEAR_INFLATION = 1.1
"""The same, for the factor by which the variance of an estimate is understated."""

MANYFOLD = 3.0
"""Means or sizes that differ by this factor make a model lean on its variance function."""

MISSING_CODES = frozenset({-9, -99, -999, -9999, -99999, 99, 999, 9999, 99999})

SUBJECT_WORDS = (
    "subject|subj|sujet|suj|participant|patient|person|proband|volunteer|individual|donor|student|"
    "child|children|rater|animal|mouse|mice|rat|dog|cow|pig|bird|chick|fish|id|pid"
)
"""What is measured again and again. Each list of words is a regular expression, in lower case."""

BLOCK_WORDS = "block|bloc|blk|plot|replicate|repl|rep|batch|cage|tank|pen"
"""What holds several subjects, or several treatments."""

UNIT_WORDS = (
    f"{SUBJECT_WORDS}|{BLOCK_WORDS}|repeat|run|trial|experiment|exp|observation|obs|well|plant"
)
"""Whatever a sheet may number its replicates by."""

ROW_WORDS = "sample|id|no|nr|number|#|index|row"
"""What only numbers a sheet's rows."""

SCALE_WORDS = (
    "time|timepoint|day|week|month|year|hour|minute|min|sec|age|visit|session|dpi|hpi|cycle|"
    "dose|conc|concentration|dilution"
)
"""What a sheet's rows may be ordered by."""

_STEMS = "subj|particip|patient|proband|volunteer|individ|animal|mouse"  # also inside a word


def names_subjects(name: object) -> bool:
    """Tell whether a column is named like subjects, as "Donor", "rat_no" and "USUBJID" are."""
    return _has_word(name, SUBJECT_WORDS) or bool(re.search(_STEMS, str(name).casefold()))


def names_blocks(name: object) -> bool:
    """Tell whether a column is named like blocks, plots or cages."""
    return _has_word(name, BLOCK_WORDS)


def names_a_scale(name: object) -> bool:
    """Tell whether a column is named like times or doses, whose labels have an order."""
    return _has_word(name, SCALE_WORDS)


def names_units(name: object) -> bool:
    """Tell whether a column is named like subjects or like blocks."""
    return names_subjects(name) or names_blocks(name)


def _has_word(name: object, words: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).casefold()
    return bool(re.search(rf"(?<![a-z])(?:{words})(?:s|id|no|nr)?(?![a-z])", spaced))
