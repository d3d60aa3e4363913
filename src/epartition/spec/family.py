"""The family of hypotheses, and the functions through which later stages read it."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NoReturn, Self, overload

import numpy as np

from epartition._checks import Name, check_distinct, is_number, unknown_name
from epartition._numeric import Indices, Mask
from epartition.errors import InputError, UndecidedError
from epartition.solver import combine
from epartition.solver.space import Space
from epartition.spec import effects, graphs, models, trends
from epartition.spec.declarations import Declaration, Unrestricted
from epartition.spec.explanations import Explanation, explain
from epartition.spec.files import read_model
from epartition.spec.gates import NO_GATES, Gates, read_gates
from epartition.spec.overview import Overview, overview

_COUNT_BUDGET = 100_000_000


class Family:
    """Hypotheses, and the logic that says which of them can be true together.

    A *null set* is the set of the true hypotheses. The procedures need no evidence against a
    null set that is impossible, so every restriction declared here can only add rejections.
    The guarantee then rests on the assumptions and relations being right.

    Parameters
    ----------
    hypotheses : mapping of name to str or None, or sequence of names
        Each null hypothesis as an expression: linear terms, ``== != <= >= < >``, ``abs()``,
        ``and``, ``or``, ``not``. A hypothesis that is None or only named has no formula.
    assume : sequence of str, optional
        Expressions that the parameters are known to satisfy.
    relations : sequence of str, optional
        Logic between the hypotheses, by name, such as ``"implies(H1, H2)"``.
    requires : mapping of name to names, or networkx DiGraph, optional
        Gates: ``{"secondary": ["primary"]}`` reports the first only together with all of the
        others, and a DAG reports a node only with its ancestors. A gate limits the report and,
        unlike a relation, asserts nothing about the truth.
    title : str, optional
        A heading for printed output.

    Raises
    ------
    InputError
        If an expression cannot be read, the assumptions and relations contradict each other, or
        the gates form a cycle.

    Examples
    --------
    >>> family = Family(
    ...     {"low": "low == placebo", "high": "high == placebo"},
    ...     assume=["placebo <= low <= high"],
    ... )
    >>> family.count()
    2
    >>> family.is_possible(["high"])
    False
    """

    __slots__ = ("_declared", "_gates", "_title")
    _declared: Declaration
    _gates: Gates
    _title: str | None

    def __init__(
        self,
        hypotheses: Mapping[Any, str | None] | Iterable[Name],
        *,
        assume: Iterable[str] = (),
        relations: Iterable[str] = (),
        requires: Any = None,
        title: str | None = None,
    ) -> None:
        if not (title is None or isinstance(title, str)):
            raise InputError(f"title must be text; got a value of type {type(title).__name__}")
        declared = models.declare(hypotheses, assume, relations)
        gates = NO_GATES if requires is None else read_gates(requires, declared.positions)
        self._hold(declared, title, gates)

    @classmethod
    def _of(cls, declared: Declaration, title: str | None = None, gates: Gates = NO_GATES) -> Self:
        family = object.__new__(cls)
        family._hold(declared, title, gates)
        return family

    def _hold(self, declared: Declaration, title: str | None, gates: Gates) -> None:
        object.__setattr__(self, "_declared", declared)
        object.__setattr__(self, "_title", title)
        object.__setattr__(self, "_gates", gates)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a model file: TOML with `title`, `assume`, `relations` and a `[hypotheses]` table.

        A `[requires]` table holds the gates. Expressions are parsed and never evaluated, so a
        model file cannot run code. The path "-" stands for standard input.

        Returns
        -------
        Family
            The hypotheses, in the file's order.
        """
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"load needs the path of a model file; got {path!r}")
        try:
            return cls(**read_model(path))
        except InputError as error:
            raise InputError(f"model file {os.fspath(path)!r}: {error}") from None

    @classmethod
    def all_pairs(cls, groups: Iterable[Name]) -> Self:
        """Declare that two groups are equal, for every pair.

        They are named "a vs b", in the order of `itertools.combinations`. If two names would
        coincide, the labels in every name are quoted.

        Returns
        -------
        Family
            It knows that a = b and b = c imply a = c.

        Examples
        --------
        >>> family = Family.all_pairs(["a", "b", "c"])
        >>> family.names
        ('a vs b', 'a vs c', 'b vs c')
        >>> family.count()
        4
        """
        return cls._of(graphs.all_pairs(groups))

    @classmethod
    def to_control(cls, groups: Iterable[Name], control: Name) -> Self:
        """Declare that each group equals `control`, which is one of `groups`.

        Returns
        -------
        Family
            A hypothesis for each other group, named "group vs control".

        Examples
        --------
        >>> Family.to_control(["placebo", "low", "high"], "placebo").names
        ('low vs placebo', 'high vs placebo')
        """
        return cls._of(graphs.to_control(groups, control))

    @classmethod
    def consecutive(cls, groups: Iterable[Name]) -> Self:
        """Declare that each group equals the one before it.

        Returns
        -------
        Family
            Each hypothesis is about the later group minus the earlier one.

        Examples
        --------
        >>> Family.consecutive(["low", "mid", "high"]).names
        ('mid vs low', 'high vs mid')
        """
        labels = graphs.read_names("group", groups, least=2)
        return cls._of(trends.consecutive(labels), trends.in_order("Steps along", labels))

    @classmethod
    def polynomial(cls, groups: Iterable[Name]) -> Self:
        """Declare that the groups have no polynomial trend, for each degree that they allow.

        The groups, 20 at most, are taken as equally spaced in the order given.

        Returns
        -------
        Family
            The orthogonal contrasts in their least whole numbers, such as -3, -1, 1, 3.

        Examples
        --------
        >>> Family.polynomial([10, 20, 30, 40]).names
        ('linear', 'quadratic', 'cubic')
        """
        labels = graphs.read_names("group", groups, least=2, most=trends.MOST_IN_TRENDS)
        return cls._of(trends.polynomial(labels), trends.in_order("Trends over", labels))

    @classmethod
    def to_mean(cls, groups: Iterable[Name]) -> Self:
        """Declare that each group equals the unweighted mean of them all.

        Returns
        -------
        Family
            Each hypothesis is about the group minus that mean.

        Examples
        --------
        >>> Family.to_mean(["a", "b", "c"]).names
        ('a vs mean', 'b vs mean', 'c vs mean')
        """
        return cls._of(effects.to_mean(groups))

    @classmethod
    def factorial(cls, factors: Mapping[Name, Iterable[Name]]) -> Self:
        """Declare that two or three crossed factors have no main, interaction or simple effects.

        `factors` gives each one's labels. The parameters are the cells, named "a:b" in the order of
        the factors, as `marginal_means` names them. Main effects weigh the cells equally.

        Returns
        -------
        Family
            The terms of the ANOVA table, and each factor within each cell of the others. It knows
            that a simple effect implies a main effect or an interaction.

        Examples
        --------
        >>> Family.factorial({"dose": ["low", "high"], "sex": ["F", "M"]}).names
        ('dose', 'sex', 'dose:sex', 'dose | F', 'dose | M', 'sex | low', 'sex | high')
        """
        return cls._of(effects.factorial(factors))

    @classmethod
    def from_graph(cls, graph: Any) -> Self:
        """Declare an equality for each edge of an undirected networkx graph.

        Returns
        -------
        Family
            The hypotheses are named "u vs v", in the order of the edges.

        Examples
        --------
        >>> import networkx as nx
        >>> Family.from_graph(nx.cycle_graph(4)).count()
        11
        """
        return cls._of(graphs.from_graph(graph))

    @classmethod
    def from_implications(cls, dag: Any, *, gated: bool = False) -> Self:
        """Declare a hierarchy: an edge u -> v of a networkx DAG says that if u is true, so is v.

        Parameters
        ----------
        dag : networkx.DiGraph
        gated : bool
            Whether a node is reported only with its ancestors. For those gates alone, where a
            true parent may have a false child, use ``Family(dag, requires=dag)``.

        Returns
        -------
        Family
            A hypothesis for each node, under its name.

        Examples
        --------
        >>> import networkx as nx
        >>> Family.from_implications(nx.DiGraph([("set", "gene 1"), ("set", "gene 2")])).count()
        4
        """
        declared = models.from_implications(dag)
        return cls._of(declared, gates=read_gates(dag, declared.positions) if gated else NO_GATES)

    @classmethod
    def free(cls, names: Iterable[Name]) -> Self:
        """Declare hypotheses that do not restrict one another.

        Returns
        -------
        Family
            Every set of them can be the true one.

        Examples
        --------
        >>> Family.free(["A", "B", "C"]).count()
        7
        """
        return cls._of(Unrestricted(graphs.read_names("hypothesis", names)))

    @property
    def names(self) -> tuple[Name, ...]:
        """The names of the hypotheses, in the family's order."""
        return self._declared.names

    @property
    def title(self) -> str | None:
        """The model's title, if it has one."""
        return self._title

    @property
    def requires(self) -> dict[Name, tuple[Name, ...]]:
        """The gates: for each hypothesis that has any, the names that it requires directly."""
        labels, required = self._declared.labels, self._gates.required
        return {labels[j]: tuple(labels[i] for i in own) for j, own in required.items()}

    def null_sets(self) -> Iterator[frozenset[Name]]:
        """List the possible, non-empty sets of true hypotheses, lazily.

        Returns
        -------
        iterator of frozenset
            The names in each.

        Examples
        --------
        >>> sorted(map(sorted, Family.all_pairs([1, 2, 3]).null_sets()))
        [['1 vs 2'], ['1 vs 2', '1 vs 3', '2 vs 3'], ['1 vs 3'], ['2 vs 3']]
        """
        name = self._declared.labels.__getitem__
        return (frozenset(map(name, true)) for true in combine.null_sets(self._declared.space))

    def count(self, *, budget: float | None = None) -> int:
        """Count the possible, non-empty null sets.

        Parameters
        ----------
        budget : number, optional
            The most work to spend where there is no formula. The default is 100,000,000.

        Returns
        -------
        int
            Their number, by formula where there is one.

        Raises
        ------
        UndecidedError
            If the budget ends first.
        """
        work = _COUNT_BUDGET if budget is None else budget
        if not (is_number(work) and work >= 0):
            raise InputError(f"budget must be a number of at least 0; got {budget!r}")
        count = combine.count(self._declared.space, min(work, sys.maxsize))
        if count is None:
            raise UndecidedError(
                f"the null sets are too many to count within a budget of {work:,}; pass a larger "
                "budget. The procedures do not need the count"
            )
        return count

    def is_possible(self, names: Iterable[Name]) -> bool:
        """Decide whether these hypotheses can be true while all the others are false.

        Returns
        -------
        bool
            True also if the solver cannot decide.

        Examples
        --------
        >>> Family.all_pairs(["a", "b", "c"]).is_possible(["a vs b", "b vs c"])
        False
        """
        return self._declared.space.is_possible(mask_of(self, names))

    @overload
    def explain(self, names: None = None) -> Overview: ...
    @overload
    def explain(self, names: Iterable[Name]) -> Explanation: ...
    def explain(self, names: Iterable[Name] | None = None) -> Explanation | Overview:
        """Explain one null set or, with no names, the logic of the whole family.

        Returns
        -------
        Explanation or Overview
            An explanation has `possible`, and an exact `point` or a minimal `conflict`. An
            overview has `count`, `sizes`, `implications`, `exclusions`, `duplicates`,
            `never_true`, `always_true` and `requires`. Both print as text, and have `to_dict()`.

        Examples
        --------
        >>> family = Family({"small": "x <= 0.5", "negative": "x < 0"})
        >>> family.explain(["negative"])
        Impossible. These cannot hold together:
          the null small is false  (x <= 0.5)
          the null negative is true  (x < 0)
        >>> family.explain(["small", "negative"]).point
        {'x': Fraction(-1, 1)}
        >>> family.explain().implications
        (('negative', 'small'),)
        """
        if names is None:
            return overview(self._declared, self._title, self.requires)
        return explain(self._declared, mask_of(self, names))

    def __len__(self) -> int:
        return len(self._declared.labels)

    def __repr__(self) -> str:
        shown = ", ".join(repr(name) for name in self._declared.labels[:5])
        return f"<Family of {len(self):,}: {shown}{', …' if len(self) > 5 else ''}>"

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a Family cannot be changed; declare a new one")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a Family cannot be changed; declare a new one")

    def __reduce__(self) -> tuple[Any, ...]:
        return self._of, (self._declared, self._title, self._gates)


def check_family(family: Family) -> Family:
    """Refuse anything but a `Family`, such as a level passed in its place."""
    if not isinstance(family, Family):
        raise InputError(
            f"family must be a Family, such as Family.free(names); got {type(family).__name__}"
        )
    return family


def declaration(family: Family) -> Declaration:
    """Return the form in which the family is stored."""
    return family._declared


def null_space(family: Family) -> Space:
    """Return the family's possible null sets, as the solver holds them."""
    return family._declared.space


def gates_of(family: Family) -> Gates:
    """Return the family's gates, which are false if it has none."""
    return family._gates


def summary(family: Family) -> str:
    """Say in one sentence how many null sets are possible, with bounded work."""
    return family._declared.summary


def describe(family: Family, true: Mask) -> str:
    """Put a null set into the user's terms."""
    return family._declared.describe(true)


def mask_of(family: Family, names: Iterable[Name] | Name) -> Mask:
    """Mark the named hypotheses. A bare string or number is one name."""
    if isinstance(names, Mapping) and any(v is False or v is np.False_ for v in names.values()):
        raise InputError("hypotheses are chosen by name, not by True and False; list the names")
    listed = list(names) if np.iterable(names) and not isinstance(names, str) else [names]
    positions = [_position(family._declared, name) for name in listed]
    check_distinct("hypothesis", listed)
    mask = np.zeros(len(family), dtype=bool)
    mask[positions] = True
    return mask


def _position(declared: Declaration, name: Any) -> int:
    labels = declared.labels
    if isinstance(labels, range) and type(name) is int and name in labels:
        return name
    try:
        position = declared.positions[name]
    except (KeyError, TypeError):
        raise unknown_name("hypothesis", name, labels) from None
    # True equals 1, so a mask would otherwise be read as the names 0 and 1.
    if isinstance(name, bool | np.bool_) and not isinstance(labels[position], bool):
        raise InputError("hypotheses are chosen by name, not by a mask of True and False")
    return position


def names_at(family: Family, indices: Indices | Sequence[int]) -> tuple[Name, ...]:
    """Return the names at these positions."""
    labels, positions = family._declared.labels, np.asarray(indices, dtype=np.intp).tolist()
    return tuple(positions if isinstance(labels, range) else map(labels.__getitem__, positions))


def numbered(size: int) -> Family:
    """Return an unrestricted family named 0 … size - 1, in constant time."""
    return Family._of(Unrestricted(range(size)))


def equality_family(names: Iterable[Name], pairs: Iterable[Sequence[Name]]) -> Family:
    """Return the hypotheses that the two groups of each pair are equal, under the given names."""
    return Family._of(graphs.from_pairs(names, pairs))
