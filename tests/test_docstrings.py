"""Every public name says what it takes, returns and raises, with an example.

The examples themselves run as doctests.
"""

import dataclasses
import inspect
import re

import pytest

import jaxorder as jo
from jaxorder._results.report import Record

MODULES = [jo, jo.functional, jo.reference, jo.families, jo.datasets, jo.orders]
PUBLIC = {f"{m.__name__}.{name}": getattr(m, name) for m in MODULES for name in m.__all__}
FUNCTIONS = {name: found for name, found in PUBLIC.items() if inspect.isroutine(found)}


def results(base=Record):
    """Those that calls return; loading the calls above has defined them all."""
    for kind in base.__subclasses__():
        if kind.__name__ not in ("Report", "Sampled"):
            yield kind
        yield from results(kind)


CLASSES = dict.fromkeys([*filter(inspect.isclass, PUBLIC.values()), *results()])
METHODS = {
    method.__qualname__: method
    for kind in results()
    for name, method in inspect.getmembers(kind, inspect.isfunction)
    if not name.startswith("_")
}


def section(doc, titles):
    found = re.findall(rf"^(?:{titles}):\n((?:    .*\n|\n)*)", f"{doc}\n", re.MULTILINE)
    return "".join(found)


def entries(doc):
    listed = re.findall(r"^    \**(\w[\w, ]*):", section(doc, "Args|Attributes"), re.MULTILINE)
    return {name for line in listed for name in line.split(", ")}


def siblings(function):
    """Those to which its docstring refers for its arguments or keywords."""
    doc = " ".join(inspect.getdoc(function).split())
    home = next((name for name, own in FUNCTIONS.items() if own is function), "").rpartition(".")[0]
    for name in re.findall(r"(?:arguments|keywords) (?:are|as) (?:those of|in) `([\w.]+)`", doc):
        yield next(PUBLIC[n] for n in (name, f"{home}.{name}", f"jaxorder.{name}") if n in PUBLIC)


def described(function):
    doc = inspect.getdoc(function)
    own = entries(doc) | set(re.findall(r"`(\w+)`", doc.partition("\nReturns:")[0]))
    return own.union(*map(described, siblings(function)))


def says_what_it_raises(function):
    own = section(inspect.getdoc(function), "Raises")
    return bool(own) or any(map(says_what_it_raises, siblings(function)))


def arguments(function):
    written = inspect.signature(inspect.unwrap(function)).parameters.values()
    return {p.name for p in written if p.kind is not p.VAR_KEYWORD} - {"self"}


@pytest.mark.parametrize("name", FUNCTIONS | METHODS)
def test_a_function_says_what_it_takes_returns_and_raises(name):
    function = (FUNCTIONS | METHODS)[name]
    doc = inspect.getdoc(function)
    assert doc
    assert not arguments(function) - described(function)
    assert section(doc, "Returns").strip()
    assert ">>> " in section(doc, "Examples?")
    checks_nothing = name.startswith(("jaxorder.reference.", "Report.to_dict"))
    if arguments(function) and not checks_nothing:
        assert says_what_it_raises(function)


@pytest.mark.parametrize("kind", CLASSES, ids=lambda kind: kind.__name__)
def test_a_class_describes_its_fields(kind):
    assert ">>> " in kind.__doc__
    is_record = dataclasses.is_dataclass(kind)
    fields = (
        [f.name for f in dataclasses.fields(kind)] if is_record else getattr(kind, "_fields", ())
    )
    listed = set().union(*(entries(inspect.cleandoc(base.__doc__ or "")) for base in kind.__mro__))
    assert not {name for name in fields if not name.startswith("_")} - listed


def test_modules_orders_and_families_say_what_they_are():
    for name, found in PUBLIC.items():
        doc = found.__doc__ or ""
        assert doc and not doc.startswith(f"{type(found).__name__}("), name
