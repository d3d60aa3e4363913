"""The options that describe a model, and the marginal means that they give on a file."""

from typing import TYPE_CHECKING, Annotated, NamedTuple

from epartition._notes import Notes
from epartition.cli.options import split, text
from epartition.errors import InputError
from epartition.fit.distributions import DISTRIBUTIONS
from epartition.read.reading import Reading

if TYPE_CHECKING:
    from epartition.api.models import MarginalMeans


class ModelOptions(NamedTuple):
    """What was given of a model; None for what was not."""

    formula: str | None
    by: list[str] | None
    distribution: str | None
    slope: str | None

    @property
    def flag(self) -> str:
        """The name of the first option that was given; empty if none was."""
        return next((name for name, value in self._asdict().items() if value is not None), "")


def model_options(
    formula: Annotated[
        str | None, text("TEXT", "A model as in R: 'yield ~ variety * nitro + (1 | block)'.")
    ] = None,
    by: Annotated[list[str] | None, text("COLUMN", "Compare within each of its labels.")] = None,
    distribution: Annotated[
        str | None, text("NAME", f"Of the response: {', '.join(DISTRIBUTIONS)}.")
    ] = None,
    slope: Annotated[str | None, text("COLUMN", "Compare the slopes in this covariate.")] = None,
) -> ModelOptions:
    """Gather the options about the model."""
    return ModelOptions(formula, by or None, distribution, slope)


def load_means(
    source: str,
    response: str | None,
    group: list[str] | None,
    model: ModelOptions,
    how: Reading,
    notes: Notes,
) -> "MarginalMeans":
    """Fit the model to a file. With a response and no formula, all else that is named interacts."""
    from epartition.api.models import marginal_means
    from epartition.fit.formula.parser import parse
    from epartition.fit.formula.tokens import tokenize
    from epartition.fit.formula.variables import label_columns
    from epartition.read.data_files import DataFile

    if not group:
        raise InputError("name the factor whose groups are compared, with --group")
    if (response is None) == (model.formula is None):
        raise InputError("give either --response or --formula, which names the response itself")
    tokens = tokenize(model.formula or "")
    spelt = [response, model.slope, *(t.text for t in tokens if t.kind in ("name", "quoted"))]
    typed = [*group, *(model.by or ())]
    file = DataFile(source, {*filter(None, spelt), *typed, *split(typed)}, how, notes)
    groups, strata = _columns(group, file.header), _columns(model.by, file.header)
    terms = " * ".join(map(_spell, [*groups, *strata, *filter(None, [model.slope])]))
    formula = parse(model.formula or f"{_spell(str(response))} ~ {terms}", file.header)
    labels = [str(name) for name in label_columns(formula, [*groups, *strata])]
    frame = file.read(
        [*map(str, formula.columns), *groups, *strata],
        numbers=map(str, formula.response.columns),
        labels=labels,
        groups=[*groups, *strata],
    )
    distribution = "normal" if model.distribution is None else model.distribution
    return marginal_means(
        frame, formula.text, groups, by=strata, distribution=distribution, slope=model.slope
    )


def _columns(typed: list[str] | None, header: list[str]) -> list[str]:
    """Read "a,b" and "a:b" as two columns, unless the file has one of that name."""
    names = split(typed, header)
    return [part for name in names for part in ([name] if name in header else name.split(":"))]


def _spell(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"
