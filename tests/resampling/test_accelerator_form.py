"""The engine's programs for an accelerator, held to what can be read from them."""

import re
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import jaxorder as jo
from bench.gpu.a100 import record
from bench.speed.accelerator import dependent_steps
from bench.speed.worker import names
from jaxorder._resampling import programs, tasks
from jaxorder._resampling.lanes import Lanes
from jaxorder._resampling.sweep import Form

pytestmark = pytest.mark.xdist_group("accelerator")

SURVEY = "Sample(x, weights=weights, clusters=clusters), Sample(y, clusters=clusters)"
# Each estimator, design and kind of curve at least once.
PARALLEL = [
    "icx_test(x, y, %s)",
    'mgf_test(x, y, method="multiplier", %s)',
    'dominance_test(x, y, order=2, method="calibrated", %s)',
    'lorenz_test(x, y, method="calibrated", norm=2, %s)',
    f"ttt_test({SURVEY}, %s)",
    "dominance_test(Sample(x, serial=5), Sample(y, serial=5), %s)",
    "dominance_test(Sample(x, event=event), y, %s)",
    "icx_test(Sample(x, counts=100 + clusters), y, %s)",
    "band(x, y, %s)",
    "nbue_test(x, event=event, %s)",
]
RANKS = ["tail_test(x, y, %s)", "umbrella_test(groups(6), %s)", "mack_wolfe_test(groups(3), %s)"]


@cache
def recorded(call, size, options='n_resamples=64, batch=64, dtype="float32"', memory=2**32):
    return record(lambda: eval(call % options, names(size)), memory)


@pytest.mark.parametrize("call", PARALLEL)
def test_only_the_released_permutation_loops_over_rows(call):
    # A search by halves may run in each of the 64 inner resamples, or for each bit of a key.
    # A frequency table is halved 12 times, and each small count inverts a sum of 80 terms twice.
    steps = dependent_steps(recorded(call, 2000))
    assert 1 <= steps < (12 * 2 * 80 if "counts" in call else 200)


@pytest.mark.parametrize("call", [*PARALLEL, *RANKS, 'shortfall_test(x, "weibull", %s)'])
def test_a_float32_program_has_no_wide_type_and_states_its_precision(call):
    for program in {launch.program for launch in recorded(call, 2000).launches}:
        text = program.lower(jax.devices()[0]).as_text("hlo")
        assert "f32[" in text and not re.search(r"\b[fsu]64\[", text)
        for product in re.findall(r".* dot\(.*", text):
            assert "operand_precision={highest,highest}" in product


def test_a_permutation_takes_32_rows_of_all_the_resamples_in_a_step():
    found = recorded(RANKS[0], 5000, "n_resamples=9999")
    assert 10_000 / 32 <= dependent_steps(found) < 10_000 / 32 + 100 and len(found.launches) == 1


@pytest.mark.parametrize("sizes", [(1, 31), (40, 25), (9, 1, 30, 2, 17, 5, 11)])
def test_permutations_by_tiles_are_those_drawn_row_by_row(sizes):
    seed, sizes = jnp.array([0, 1], jnp.uint32), jnp.array(sizes, jnp.int32)
    by_tiles, by_rows = (
        Lanes.block(form, seed, jnp.float32, 0, 50).permute(sizes, 75)[: sizes.sum()]
        for form in (Form.ARRAY, Form.LOOP)
    )
    assert_array_equal(by_tiles, by_rows)


def test_resamples_that_are_evaluated_in_parts_are_the_same(monkeypatch):
    x, y = np.random.default_rng(0).normal(size=(2, 30))
    whole = jo.tail_test(x, y, n_resamples=999, rng=0)
    monkeypatch.setattr(tasks, "form_for", lambda device: Form.ARRAY)
    monkeypatch.setattr(programs, "_ACCELERATOR_BYTES", 2**22)
    assert recorded(RANKS[0], 30, "n_resamples=999", 2**24).launches[0].program.shape.part
    in_parts = jo.tail_test(x, y, n_resamples=999, rng=0)
    assert in_parts.null_distribution == pytest.approx(whole.null_distribution)


def test_a_batch_sends_its_table_once_and_returns_a_few_times():
    found = recorded("icx_test(*stack(10_000), %s)", 50, "n_resamples=999")
    tables = {id(leaf): leaf.nbytes for _, (_, *leaves) in found.launches for leaf in leaves}
    assert len(found.launches) <= 5
    assert sum(int(span[2]) for _, (span, *_) in found.launches) == 10_000
    assert found.bytes_sent == sum(tables.values()) + 12 * len(found.launches)


@pytest.mark.parametrize("form", [Form.FUSED_LOOP, Form.ARRAY])
@pytest.mark.parametrize(
    "call",
    [
        "icx_test(x, y, %s)",
        "order_test(lambda values, weights: values @ weights, x, y, %s)",
        "nbue_test(x, %s)",
    ],
)
def test_calls_work_with_transfers_forbidden_and_with_jit_off(call, form, monkeypatch):
    monkeypatch.setattr(tasks, "form_for", lambda device: form)
    known = names(20) | {"key": jax.random.key(3)}
    with jax.transfer_guard("disallow"), jax.disable_jit():
        guarded = eval(call % "n_resamples=99, rng=key", known)
        assert guarded.curves.points.size and guarded.seed == 3
    plain = eval(call % 'n_resamples=99, rng=3, backend="numpy"', known)
    assert_array_equal(guarded.pvalue, plain.pvalue)
