"""The logic of a whole family, as far as bounded work finds it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from itertools import groupby
from typing import Any

from epartition._checks import Name
from epartition.solver import combine
from epartition.solver.consequences import MOST_PAIRS, Survey, survey
from epartition.spec.declarations import Declaration, Model
from epartition.spec.explanations import statements
from epartition.spec.wording import as_json, count_sentence, joined, printable

_WORK = 5_000_000  # for each of the count and the survey: a few seconds
_MOST_SIZES = 200_000
_LARGEST_JSON_COUNT = 10**300  # many readers turn a number into a double

Names = tuple[Name, ...]


@dataclass(frozen=True, repr=False)
class Overview:
    """What a family's hypotheses say about one another. Every fact listed is proven.

    Attributes
    ----------
    title : str or None
        The model's title.
    summary : str
        One sentence with the number of hypotheses and of possible null sets.
    count : int or None
        The possible, non-empty null sets; None if they were too many to count.
    sizes : tuple of int or None
        The sizes that they have; None if that was too much work to find.
    never_true, always_true : tuple
        Hypotheses that the model settles. They are left out of the lists below.
    duplicates : tuple of tuple
        Sets of hypotheses that are always true or false together.
    implications : tuple of (name, name)
        If the first is true, so is the second.
    exclusions : tuple of (name, name)
        The two cannot both be true.
    notes : tuple of str
        What was left out, and why.
    requires : tuple of (name, name)
        The gates: the first is reported only together with the second.
    """

    title: str | None
    summary: str
    count: int | None
    sizes: tuple[int, ...] | None
    never_true: Names
    always_true: Names
    duplicates: tuple[Names, ...]
    implications: tuple[Names, ...]
    exclusions: tuple[Names, ...]
    notes: tuple[str, ...]
    _statements: tuple[str, ...] = field(default=(), compare=False)
    requires: tuple[Names, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return data for strict JSON. A count past 1e300 is null there; `summary` still has it."""
        public = (each.name for each in fields(self) if not each.name.startswith("_"))
        data = {name: as_json(getattr(self, name)) for name in public}
        if self.count is not None and self.count > _LARGEST_JSON_COUNT:
            data["count"] = None
        return data

    def __repr__(self) -> str:
        lines = [printable(self.title)] if self.title else []
        lines.append(f"{self.summary}.")
        if self.sizes:
            lines.append(f"Sizes of the possible null sets: {_as_ranges(self.sizes)}.")
        sections: list[tuple[str, Sequence[object]]] = [
            ("Each name stands for a null hypothesis", self._statements),
            ("Nulls that are never true", self.never_true),
            ("Nulls that are always true", self.always_true),
            ("Nulls that are true or false together", [joined(same) for same in self.duplicates]),
            (
                "Implications",
                _by_first(self.implications, "if the null {} is true, so are the nulls:"),
            ),
            (
                "Exclusions",
                _by_first(self.exclusions, "if the null {} is true, these nulls are false:"),
            ),
            (
                "Gates, which limit the report and say nothing of the truth",
                _by_first(self.requires, "{} is reported only together with:"),
            ),
        ]
        for heading, entries in sections:
            if entries:
                lines += ["", f"{heading}:", "  " + joined(entries, "\n  ")]
        if self.notes:
            lines += ["", *(f"Note: {note}." for note in self.notes)]
        return "\n".join(lines)


def overview(declared: Declaration, title: str | None, requires: Mapping[Name, Names]) -> Overview:
    """Survey a family."""
    space = declared.space
    count = combine.count(space, _WORK)
    sizes = combine.sizes(space, _WORK) if space.size <= _MOST_SIZES else None
    found = survey(space, _WORK)

    def named(positions: Iterable[int]) -> Names:
        return tuple(declared.labels[position] for position in positions)

    return Overview(
        title,
        count_sentence(space.size, count, decided=space.decided),
        count,
        sizes,
        named(sorted(found.never)),
        named(sorted(found.always)),
        tuple(map(named, sorted(found.duplicates))),
        tuple(map(named, sorted(found.implications))),
        tuple(map(named, sorted(found.exclusions))),
        tuple(_notes(declared, found, sizes is not None)),
        statements(declared, range(space.size)),
        tuple((name, other) for name, others in requires.items() for other in others),
    )


def _notes(declared: Declaration, found: Survey, sized: bool) -> Iterable[str]:
    if not sized:
        yield "the sizes of the null sets are left out, as too much work to list"
    if found.unexamined:
        yield f"{found.unexamined:,} hypotheses were not examined, so the lists may be incomplete"
    if found.unlisted:
        yield f"each list stops at {MOST_PAIRS:,} pairs; {found.unlisted:,} more were found"
    if not declared.space.decided:
        yield "the solver ran out of steps on some null sets, and they count as possible"
    if isinstance(declared, Model) and (untested := declared.untested_parameters()):
        yield f"parameters that are in no hypothesis: {joined(untested)}"


def _by_first(pairs: Iterable[Names], opening: str) -> list[str]:
    return [
        f"{opening.format(first)} {joined([second for _, second in group])}"
        for first, group in groupby(pairs, key=lambda pair: pair[0])
    ]


def _as_ranges(sizes: tuple[int, ...]) -> str:
    runs = []
    for _, group in groupby(enumerate(sizes), key=lambda entry: entry[1] - entry[0]):
        run = [size for _, size in group]
        runs.append(f"{run[0]} to {run[-1]}" if len(run) > 2 else joined(run))
    return joined(runs)
