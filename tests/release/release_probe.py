"""What a user of the package can see: its names, its flags and its seeded numbers.

Each release has a module of cases, such as `release_0_2`, and a JSON record of their results. A
record is no evidence that the numbers are right. To write one, install that release and run
`python release_probe.py release_0_2`.
"""

import contextlib
import dataclasses
import enum
import importlib
import inspect
import io
import json
import sys
import warnings
from pathlib import Path

import jax

import jaxorder as jo

# The only private import: the flags of a command cannot be listed in any other way.
from jaxorder._cli.commands import execute, program

DATA = Path(jo.__file__).parent / "datasets"
SEED, N_RESAMPLES, N_KEPT = 7, 99, 5
PROSE = "hypothesis", "x_label", "y_label", "design"


def signature(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else _default(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def _default(value):
    return value.__name__ if inspect.isfunction(value) else repr(value)


def _members(thing):
    found = {name: getattr(thing, name) for name in dir(thing) if not name.startswith("_")}
    members = {name: signature(m) if inspect.isroutine(m) else None for name, m in found.items()}
    if callable(thing) and not isinstance(thing, enum.EnumType):
        parameters = signature(thing)
        # Results need private arguments, so users do not construct them.
        if not any(name.startswith("_") for name, _, _ in parameters):
            members["()"] = parameters
    return members


def names():
    def describe(thing):
        if inspect.ismodule(thing):
            return {name: describe(getattr(thing, name)) for name in thing.__all__}
        return signature(thing) if inspect.isroutine(thing) else _members(thing)

    return describe(jo)


def flags():
    return {
        name: {
            spelling: [parameter.required, list(getattr(parameter.type, "choices", ()))]
            for parameter in command.params
            for spelling in (*parameter.opts, *parameter.secondary_opts)
        }
        for name, command in program.commands.items()
    }


def command(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert execute([*arguments, "--backend", "numpy", "--json"]) == 0
    return without_prose(json.loads(output.getvalue()))


def without_prose(value, key=None):
    """Long arrays are cut short, and sentences are free to improve."""
    if isinstance(value, dict):
        return {k: without_prose(v, k) for k, v in value.items()}
    if isinstance(value, list):
        return [without_prose(item) for item in value[:N_KEPT]]
    return None if key in PROSE else value


def keys_only(value):
    """Drop the numbers of a result, and keep its layout."""
    if isinstance(value, dict):
        return {key: keys_only(item) for key, item in value.items()}
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        return [keys_only(item) for item in value]
    return None


def other(function, *arguments, **options):
    """The attributes and the values of the result of any call."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        result = function(*arguments, **options)
    fields = {f.name for f in dataclasses.fields(result) if not f.name.startswith("_")}
    attributes = sorted(fields | {name for name in dir(result) if not name.startswith("_")})
    values = without_prose(result.to_dict(full=True))
    return {"attributes": dict.fromkeys(attributes), "values": values}


def call(stem, arguments, options, path):
    """A seeded test on one path: "jax", "numpy" or "functional"."""
    is_test = stem not in ("almost_dominance", "band", "confirm", "relate")
    if path != "functional":
        test = getattr(jo, f"{stem}_test" if is_test else stem)
        return other(test, *arguments, **options, rng=SEED, n_resamples=N_RESAMPLES, backend=path)
    if options.get("method") == "asymptotic":
        return None
    pvalue = getattr(jo.functional, f"{stem}_pvalue" if is_test else "violation_ratio_bound")
    statistic = getattr(jo.functional, f"{stem}_statistic" if is_test else "violation_ratio")
    shared = {k: v for k, v in options.items() if k in inspect.signature(statistic).parameters}

    def both(key):
        p = pvalue(key, *arguments, **options, n_resamples=N_RESAMPLES)
        return {"statistic": statistic(*arguments, **shared), "pvalue": p}

    with jax.enable_x64(True):
        return jax.tree.map(float, jax.jit(both)(jax.random.key(SEED)))


def record_of(release):
    return Path(__file__).with_name(release.RECORD)


if __name__ == "__main__":
    release = importlib.import_module(sys.argv[1])
    cases = {"names": names, "flags": flags} | release.CASES
    lines = [f"{json.dumps(name)}: {json.dumps(case())}" for name, case in cases.items()]
    record_of(release).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
