"""``epartition plan`` and ``epartition simulate``, which need true means in place of data."""

import contextlib
import logging
import multiprocessing
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import Annotated, Any

import typer

from epartition._interface import flag
from epartition.cli import options
from epartition.cli.destination import Destination
from epartition.cli.failures import tell
from epartition.cli.options import Format, split, text
from epartition.display.formats.to_data import Rows, as_csv, as_json
from epartition.errors import EpartitionError, InputError
from epartition.suites.methods import METHODS, methods_for_pairs

_Form = Annotated[Format | None, text("NAME", "text (the default), json or csv.", "--format")]
_Output = Annotated[str | None, text("FILE", "Write the answer here: .txt, .json or .csv.")]


def plan(
    means: Annotated[str, text("X,Y,…", "The true means. The groups are numbered from 1.")],
    sd: Annotated[float, text("S", "The standard deviation within each group.", "--sd")],
    power: Annotated[
        float, text("P", "The power wanted: the average over the pairs that differ.")
    ] = 0.8,
    control: Annotated[
        str | None, text("N", "Compare with this group only, not all pairs.")
    ] = None,
    pair: Annotated[
        str | None, text("A,B", "Let the power be that of this one comparison.")
    ] = None,
    method: Annotated[
        list[str] | None,
        text("NAMES", f"From {', '.join(methods_for_pairs())}; by default calibrated and tukey+."),
    ] = None,
    alpha: options.Alpha = 0.05,
    replicates: Annotated[int, text("N", "More give a smaller Monte Carlo error.")] = 800,
    seed: Annotated[int, text("N", "It fixes the results.")] = 0,
    plot: Annotated[str | None, text("FILE", "Draw the power curve.")] = None,
    form: _Form = None,
    output: _Output = None,
) -> None:
    """Find how many observations each group needs.

    \b
    Examples:
      epartition plan --means 0,0,1 --sd 1
      epartition plan --means 10,12,13 --sd 2 --control 1 --pair 1,2 --power 0.9
    """  # noqa: D301
    from epartition import study

    destination = Destination(form, output, plot=plot)
    ends = None if pair is None else split([pair.replace(" vs ", ",")])
    asked: dict[str, Any] = {"power": power, "alpha": alpha, "control": control, "pair": ends}
    asked |= {"replicates": replicates, "seed": seed}
    found = study.sample_size(
        _numbers("means", means, one=False), sd, method=split(method) or None, **asked
    )
    if plot is not None:
        found.plot(plot)
    sizes, curve = _columns(found.table()), _columns(found.curve())
    if destination.format is Format.JSON:
        tables = {"results": Rows(sizes), "curve": Rows(curve)}
        destination.write(as_json({"n": found.n} | asked | tables))
    else:
        destination.write(as_csv(sizes) if destination.format is Format.CSV else repr(found))


def _columns(table: Any) -> dict[str, Any]:
    return {str(key): column for key, column in table.items()}


def simulate(
    means: Annotated[
        list[str], text("X,Y,…", "The true means of one scenario; repeat for more scenarios.")
    ],
    sizes: Annotated[
        str | None,
        text("N,…", "Observations per group: one number, or one for each group. Default 8."),
    ] = None,
    sds: Annotated[
        str | None,
        text("S,…", "Standard deviations: one number, or one for each group. Default 1."),
    ] = None,
    errors: Annotated[str | None, text("NAME", "normal (the default) or skewed.")] = None,
    z: Annotated[
        bool, typer.Option("--z", help="Simulate z tests of these means, not a one-way layout.")
    ] = False,
    correlation: Annotated[float | None, text("R", "Of every two z statistics.")] = None,
    effect: Annotated[float | None, text("Z", "That the z tests' e-values expect; 3.")] = None,
    two_sided: Annotated[bool, typer.Option("--two-sided", help="For the z tests.")] = False,
    procedures: Annotated[
        list[str] | None,
        text(
            "NAMES",
            f"From {', '.join(METHODS)} (each also with -unrestricted), bh, bky, by, su, ebh, "
            "holm, tukey and regwq. Add -welch, -rank, -signed-rank, -signs, -greater or -less "
            "for other tests and claims.",
            "--procedures",
            "--method",
        ),
    ] = None,
    replicates: Annotated[int, text("N", "The number of draws.")] = 1000,
    seed: Annotated[int, text("N", "It fixes the results, whatever the workers.")] = 0,
    alpha: options.Alpha = 0.05,
    simultaneous: Annotated[
        bool | None,
        typer.Option(help="Search for the simultaneous FDR; by default up to 15 hypotheses."),
    ] = None,
    workers: Annotated[int | None, text("N", "Run in this many processes.")] = None,
    scheduler: Annotated[str | None, text("ADDRESS", "Run on this Dask cluster.")] = None,
    plot: options.Plot = None,
    form: _Form = None,
    output: _Output = None,
    budget: options.Budget = None,
) -> None:
    """Estimate the power and error rates of procedures. Exits 1 if a replicate failed.

    \b
    Example:
      epartition simulate --means 0,0,1,2 --sizes 8 --procedures calibrated,tukey+,tukey
    """  # noqa: D301
    from epartition import study

    destination = Destination(form, output, plot=plot)
    layout = _given(sizes=_numbers("sizes", sizes), sds=_numbers("sds", sds), errors=errors)
    tests = _given(correlation=correlation, effect=effect, two_sided=two_sided or None)
    if stray := list(layout if z else tests):
        raise InputError(f"{flag(stray[0])} does not apply with{'' if z else 'out'} --z")
    make: Any = study.z_tests if z else study.one_way
    scenarios = [
        make(_numbers("means", each, one=False), name=each, **layout, **tests) for each in means
    ]
    common: dict[str, Any] = {"alpha": alpha, "replicates": replicates, "seed": seed}
    with _executor(workers, scheduler) as executor:
        found = study.simulate(
            scenarios,
            split(procedures) or None,
            simultaneous=simultaneous,
            executor=executor,
            budget=budget,
            **common,
        )
    if plot is not None:
        found.plot(plot)
    columns = _columns(found.table())
    if destination.format is Format.JSON:
        failures = [failure._asdict() for failure in found.failures]
        tables = {"results": Rows(columns), "failures": failures, "sizes": found.sizes}
        destination.write(as_json(common | tables))
    else:
        destination.write(as_csv(columns) if destination.format is Format.CSV else repr(found))
    if found.failures:
        for failure in found.failures if destination.format is Format.CSV else ():
            tell("{1} failed on {0}, seed {2}: {3}".format(*failure))
        raise typer.Exit(1)


def _given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _numbers(option: str, typed: str | None, *, one: bool = True) -> float | list[float] | None:
    """Read numbers between commas; if `one`, a single number stands for all groups."""
    if typed is None:
        return None
    try:
        values = [float(cell) for cell in split([typed])]
    except ValueError:
        raise InputError(f"--{option} takes numbers, such as 1,2.5,3; got {typed!r}") from None
    return values[0] if one and len(values) == 1 else values


@contextlib.contextmanager
def _executor(workers: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    if workers is not None and (workers < 1 or scheduler is not None):
        raise InputError("--workers takes a number of at least 1, and does not go with --scheduler")
    if scheduler is not None:
        with _connect(scheduler) as client:
            yield client.get_executor()
    elif workers is not None and workers > 1:
        with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        yield None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise EpartitionError(
            "--scheduler needs Dask; install this package's cluster extra"
        ) from None
    # A lost connection is reported among the failures; Dask would log a traceback as well.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address!r}: {error}") from None
