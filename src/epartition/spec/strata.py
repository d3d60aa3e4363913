"""A copy of a family for each stratum, joined into one family."""

import itertools
from collections.abc import Mapping

from epartition._checks import Name
from epartition.errors import InputError
from epartition.spec.declarations import Equalities, Model
from epartition.spec.family import Family, declaration
from epartition.spec.tokens import Source, backticked


def in_each_stratum(family: Family, cells: Mapping[Name, Mapping[str, Name]]) -> Family:
    """Repeat the family, with each parameter replaced by its cell in the stratum.

    A hypothesis H becomes "H | stratum". Every stratum has the assumptions, relations and gates.
    """
    declared = declaration(family)
    model = declared.model if isinstance(declared, Equalities) else declared
    if not isinstance(model, Model):
        raise InputError("a family without formulas cannot be repeated in each stratum")
    size, texts = len(family), list(model.texts)
    if isinstance(declared, Equalities):
        ends = [[backticked(declared.groups[end]) for end in edge] for edge in declared.edges]
        texts = [" == ".join(pair) for pair in ends]
    hypotheses: dict[str, str] = {}
    assume, relations, requires = [], [], {}
    for stratum, own in cells.items():
        parameters = {str(p): own.get(str(p), f"{p}:{stratum}") for p in model.parameters}
        names = {str(name): f"{name} | {stratum}" for name in family.names}
        renamed = [_renamed(text, parameters) for text in texts[: size + model.assumed]]
        hypotheses |= dict(zip(names.values(), renamed, strict=False))
        assume += renamed[size:]
        relations += [_renamed(text, names) for text in texts[size + model.assumed :]]
        for name, required in family.requires.items():
            requires[names[str(name)]] = [names[str(each)] for each in required]
    return Family(
        hypotheses, assume=assume, relations=relations, requires=requires, title=family.title
    )


def _renamed(text: str, names: Mapping[str, Name]) -> str:
    tokens = Source("an expression", text).tokens()
    for token, following in reversed(list(itertools.pairwise(tokens))):
        if token.kind in ("name", "quoted") and token.text in names and following.kind != "(":
            end = token.start + len(token.text) + 2 * (token.kind == "quoted")
            text = text[: token.start] + backticked(names[token.text]) + text[end:]
    return text
