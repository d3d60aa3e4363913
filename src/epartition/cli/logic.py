"""What a command says about the logic of a model file."""

from epartition._checks import listing
from epartition._notes import Notes
from epartition.cli.answers import Answers
from epartition.display.sections import Fact
from epartition.errors import UndecidedError
from epartition.solver.consequences import never_true
from epartition.spec.family import Family, names_at, null_space

_SURVEY_WORK = 1_000_000


def point_out_never_true(family: Family, notes: Notes) -> None:
    """Warn of a hypothesis that the model alone rejects."""
    if never := never_true(null_space(family), _SURVEY_WORK):
        notes.warn(
            f"Under the model, {listing(names_at(family, never))} can never be true, and needs no "
            "evidence to be rejected. Check the model with epartition explain."
        )


def rejections_added_by_restrictions(answers: Answers) -> None:
    """Say what the model's logic was worth."""
    analysis, plain, added = answers.analysis, None, None
    try:
        plain = analysis.without_restrictions(analysis.outcome.budget).rejected
    except UndecidedError as error:
        gain = f"what they added was not worked out: {error}"
    else:
        added = len(analysis.rejected) - len(plain)
        noun = "rejection" if added == 1 else "rejections"
        gain = f"added {added:,} {noun} to the {len(plain):,} made without them"
    answers.facts.append(Fact("Restrictions", gain))
    answers.data |= {"rejected_without_restrictions": plain, "added_by_restrictions": added}
