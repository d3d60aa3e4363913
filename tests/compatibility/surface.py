"""What a program written against a release can observe.

Run this file with a release installed to record it: ``python surface.py FOLDER``.
"""

import dataclasses
import gzip
import inspect
import json
import pickle
import sys
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import typer

import epartition as ep
from epartition import study
from epartition.cli import app

from support import ROOT, command, dataset

MODELS = Path(__file__).parent / "0.1.0/models"
MODEL_NAMES = ("dose_response", "endpoints", "factorial", "four_groups", "hierarchy")
BH_1995 = [1e-4, 4e-4, 0.0019, 0.0095, 0.0201, 0.0278, 0.0298, 0.0344, 0.0459, 0.324, 0.4262, 1.0]


def signatures():
    """Map each public name to its parameters, or to None if it is not called."""
    found = {}
    for module in (ep, study):
        for name in module.__all__:
            value = getattr(module, name)
            if not name.endswith(("Result", "Study", "Audit", "Error", "Warning")):
                found[name] = _parameters(value)
            if inspect.isclass(value) and not issubclass(value, Exception):
                fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
                members = {*dir(value), *(field.name for field in fields)} - set(dir(tuple))
                for member in sorted(each for each in members if not each.startswith("_")):
                    found[f"{name}.{member}"] = _parameters(getattr(value, member, None))
    return found


def _parameters(value):
    if not callable(value):
        return None
    return [
        [each.name, each.kind.name, repr(each.default) if each.default is not each.empty else ""]
        for each in inspect.signature(value).parameters.values()
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def flags():
    """Map each subcommand's flags to their defaults."""
    return {
        name: {
            flag: [repr(option.default), option.multiple]
            for option in subcommand.params
            for flag in (*option.opts, *option.secondary_opts)
        }
        for name, subcommand in typer.main.get_command(app).commands.items()
    }


def families():
    return {
        "pairs": ep.Family.all_pairs(["a", "b", 3, "d"]),
        "control": ep.Family.to_control(["placebo", "low", "high"], "placebo"),
        "cycle": ep.Family.from_graph(nx.cycle_graph(4)),
        "tree": ep.Family.from_implications(nx.DiGraph([("r", "a"), ("r", "b"), ("a", "c")])),
        "free": ep.Family.free(["x", "y", "z"]),
        "logic": ep.Family(
            {"A": "abs(x - y) <= 1/2", "B": "x > 0 or not y == 2", "C": None},
            assume=["x + y >= 0"],
            relations=["implies(C, A)"],
            title="Mixed",
        ),
    } | {name: ep.Family.load(MODELS / f"{name}.toml") for name in MODEL_NAMES}


def logic(family):
    sets = sorted(sorted(map(str, true)) for true in family.null_sets())
    return {"names": list(family.names), "title": family.title, "null_sets": sets}


def _pairwise(name, response, group, **options):
    return lambda: ep.pairwise(dataset(name), response, group, **options)


def _chicks(**options):
    return _pairwise("chickwts", "weight", "feed", **options)


def _ramp(groups, **options):
    values = np.random.default_rng(groups).normal(size=(8, groups)) + np.linspace(0, 2, groups)
    return lambda: ep.pairwise(pd.DataFrame(values), wide=True, **options)


_SUMMARY = {"a": 10, "b": 12.1, "c": 15, "d": 12.9}, [2, 1.5, 3, 2], [8, 6, 9, 12]
_TREND = {"flat": "a == c", "straight": "a + c == 2*b", "step": "b - a == 0.5"}
_SMALL = {"a": [1, 4, 2, 6, 3, 5], "b": [7, 9, 5.5, 12, 8, 10], "c": [11, 15, 13, 9.5, 16, 14]}
_E = {"a": 25.0, "b": 30.0, "c": 0.9, "d": 70.0}

_OATS = "yield ~ variety * nitro + (1 | block/variety)"
_TEETH = {
    "none": "ug0500 == ug1000",
    "step": "ug2000 - ug1000 <= 0.2",
    "far": "abs(ug2000 - ug0500) >= 2",
}
_HIERARCHY = nx.DiGraph([(node // 3, node) for node in range(1, 60)])


def _means(name, formula, group, **options):
    return lambda: ep.marginal_means(dataset(name), formula, group, **options)


def _own_fit():
    import statsmodels.formula.api as smf

    return ep.marginal_means(smf.ols("weight ~ feed", dataset("chickwts")).fit(), group="feed")


MEANS = {
    "split plot": _means("oats", _OATS, "nitro", by="variety"),
    "logs": _means("toothgrowth", "log(length) ~ supp * dose", "dose"),
    "counts": _means("insectsprays", "count ~ spray", "spray", distribution="quasipoisson"),
    "poisson": _means("insectsprays", "count ~ spray", "spray", distribution="poisson"),
    "slopes": _means("litter", "weight ~ dose * number", "dose", slope="number"),
    "own fit": _own_fit,
}

CALLS = {
    "chickwts": _chicks(),
    "chickwts at 0.01": _chicks(alpha=0.01),
    "by+": _chicks(method="by+"),
    "ebh+": _chicks(method="ebh+"),
    "welch": _chicks(test="welch"),
    "rank": _chicks(test="rank"),
    "control": _chicks(control="soybean"),
    "pairs": _chicks(pairs=[("casein", "meatmeal"), ("soybean", "casein")]),
    "blocks": _pairwise("orchardsprays", "decrease", "treatment", blocks=["rowpos", "colpos"]),
    "covariates": _pairwise("litter", "weight", "dose", covariates=["gesttime", "number"]),
    "13 groups": _ramp(13),
    "12 groups, by+": _ramp(12, method="by+"),
    "summary": lambda: ep.pairwise_from_summary(*_SUMMARY),
    "summary, welch": lambda: ep.pairwise_from_summary(*_SUMMARY, test="welch"),
    "matrix": lambda: ep.pairwise_from_pvalues([[1, 0.001, 0.04], [0.001, 1, 0.3], [0.04, 0.3, 1]]),
    "by_plus": lambda: ep.by_plus(BH_1995, alpha=0.1),
    "su_plus": lambda: ep.su_plus(BH_1995),
    "ebh_plus": lambda: ep.ebh_plus([80, 10, 10, 20, 0, 5], ep.Family.all_pairs([1, 2, 3, 4])),
    "ebh_plus, at": lambda: ep.ebh_plus(_E).at(0.2),
    "contrasts": lambda: ep.contrasts(ep.Family(_TREND), [0.0, 5.0, 3.9], np.eye(3), df=20),
    "intervals": lambda: ep.intervals(ep.Family({"A": "d <= 0", "B": "d <= -1"}), [0.2], [0.3]),
    "partition": lambda: ep.partition(
        ep.Suite(lambda true: np.prod([_E[name] for name in true]), _E), ep.Family.free(_E)
    ),
    "signs": _chicks(signs=True),
    "signs, by+": _chicks(signs=True, method="by+"),
    "greater": _chicks(control="horsebean", alternative="greater"),
    "bh+": _chicks(method="bh+"),
    "welch, calibrated": _chicks(test="welch", method="calibrated"),
    "ranks, listed": lambda: ep.pairwise(_SMALL, wide=True, test="rank", method="calibrated"),
    "bh_plus": lambda: ep.bh_plus(BH_1995),
    "bh_plus, 12 groups": _ramp(12, method="bh+"),
    "hierarchy": lambda: ep.by_plus(
        np.linspace(0, 0.4, 60) ** 3, ep.Family.from_implications(_HIERARCHY)
    ),
    "declared on means": lambda: ep.contrasts(ep.Family(_TEETH), MEANS["logs"]()),
    **{name: lambda name=name: ep.pairwise(MEANS[name]()) for name in MEANS},
}
UNPICKLED = {"partition"}  # it holds a lambda


def quietly(call):
    with warnings.catch_warnings(action="ignore", category=ep.EpartitionWarning):
        return call()


def stored_objects():
    """Return results and marginal means, as a user would pickle them."""
    results = {name: quietly(call) for name, call in CALLS.items() if name not in UNPICKLED}
    results["ranks, sampled"] = quietly(_chicks(test="rank", method="calibrated"))
    paired = {"blocks": "rowpos", "test": "rank", "method": "calibrated"}
    results["ranks, blocks"] = quietly(
        _pairwise("orchardsprays", "decrease", "treatment", **paired)
    )
    return {"results": results, "means": {name: quietly(call) for name, call in MEANS.items()}}


def estimates(means):
    """Return what marginal means hold, and what they give when compared."""
    found = {"groups": means.groups, "table": _frame(means.table()), "anova": _frame(means.anova())}
    found["rejected"] = quietly(lambda: ep.pairwise(means)).rejected
    return json.loads(json.dumps(found))


def answer(result):
    """Return what a result holds and answers, as JSON would hold it."""
    found = {key: getattr(result, key) for key in ("method", "alpha", "alpha_free", "exact")}
    found |= {
        "rejected": result.rejected,
        "fwer": result.fwer(),
        "largest": len(result.largest()),
        "alone": result.check(result.rejected[-1:]).status,
        "table": _frame(result.table()),
    }
    if isinstance(result, ep.PairwiseResult):
        found |= {"means": _frame(result.means()), "anova": _frame(pd.DataFrame([result.anova]))}
    return json.loads(json.dumps(found))


def _frame(frame):
    table = json.loads(frame.to_json(orient="split", double_precision=15))
    return {"columns": table["columns"], "rows": table["data"]}


_CHICKS = f"pairwise {ROOT}/examples/data/chickwts.csv --response weight --group feed"
COMMANDS = {
    "pairwise": f"{_CHICKS} --fwer",
    "pairwise, ranks": f"{_CHICKS} --test rank",
    "pairwise, signs": f"{_CHICKS} --signs",
    "formula": f"pairwise {ROOT}/examples/data/oats.csv --formula {_OATS.replace(' ', '')} "
    "--group nitro --by variety",
    "contrasts": f"contrasts {ROOT}/examples/data/litter.csv --formula weight~dose+gesttime+number "
    f"--group dose --model {MODELS.parent.parent}/0.2.0/litter_doses.toml",
    "questions": f"run {ROOT}/tests/compatibility/0.1.0/values.csv --check a,b --within a,c --fwer",
    "simulate": "simulate --means 0,0,2 --replicates 20",
    **{f"explain {name}": f"explain {MODELS}/{name}.toml" for name in MODEL_NAMES},
    **{
        f"run {name}": f"run {MODELS}/{name}.csv --model {MODELS}/{name}.toml"
        + " --method calibrated --df 20" * (name == "factorial")
        for name in MODEL_NAMES
    },
}


def output(name):
    return command(*COMMANDS[name].split(), "--format", "json").json()


def record(folder):
    stored = stored_objects()
    (folder / "objects.pickle.gz").write_bytes(gzip.compress(pickle.dumps(stored), mtime=0))
    surface = {
        "signatures": signatures(),
        "flags": flags(),
        "families": {name: logic(family) for name, family in families().items()},
        "answers": {name: answer(quietly(call)) for name, call in CALLS.items()},
        "stored": {name: answer(result) for name, result in stored["results"].items()},
        "means": {name: estimates(means) for name, means in stored["means"].items()},
        "outputs": {name: output(name) for name in COMMANDS},
    }
    for key, entries in surface.items():
        lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
        (folder / f"{key}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (folder / "families.pickle").write_bytes(pickle.dumps(families()))


if __name__ == "__main__":
    record(Path(sys.argv[1]))
