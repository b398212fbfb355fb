"""The library's messages are said in flags, and the user's own text is never rewritten."""

import pickle

import pytest

import jaxorder as jo
from jaxorder._cli.messages import spelled

LABELS = ["pre_test", "dose=5", "method=calibrated", "between=(1, 2)", "math.inf", "groups[0]"]


@pytest.mark.parametrize("label", [*LABELS, 'method="pooled"', "x has it"])
def test_a_label_is_never_rewritten(cli, save, label):
    cell = '"' + label.replace('"', '""') + '"'
    rows = (f"{n},{group},{n % 3 > 0}\n" for n, group in enumerate([cell, "other"] * 12, 1))
    path, flags = save("v,g,e\n" + "".join(rows)), "--value v --by g"
    assert f"H0: g = {label} is" in cli("icx", path, f"{flags} --y other --x", label).out
    error = cli.error("icx", path, f"{flags} --event e --y other --x", label)
    assert error.startswith(f"error: {f'g = {label}'!r} has event")
    assert "nbue, shortfall, fit, dominance;" in error
    error = cli.error("jonckheere", path, f"{flags} --event e")
    assert error.startswith(f"error: {f'g = {label}'!r} has event")


def test_a_label_within_a_message_of_the_library(cli, save):
    path = save("v,g,p\n1,a,dose=5\n2,a,q\n3,a,r\n4,b,q\n5,b,r\n")
    error = cli.error("icx", path, "--value v --by g --x a --y b --pairs p")
    assert "'g = b' has no row of the pair 'dose=5', which 'g = a' has" in error


def test_an_error_keeps_its_text_and_type_and_carries_its_keywords():
    with pytest.raises(ValueError) as caught:
        jo.band([1, 2, 3], [2, 3, 4], between=(9, 4.5), backend="numpy")
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert type(error) is ValueError and str(error).startswith("between=(9, 4.5) is reversed")
        assert spelled(error, {}).startswith("--between 9,4.5 is reversed")
