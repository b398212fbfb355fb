"""What every test promises, checked for every entry of `cases`."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from cases import CALLS, N_RESAMPLES, VARIANTS, outputs
from numpy.testing import assert_allclose, assert_array_equal

import jaxorder as jo
from jaxorder._resampling import tasks
from jaxorder._resampling.sweep import Form

pytestmark = pytest.mark.usefixtures("strict")

# One worker takes all of a case, and so compiles its programs once.
calls, variants = (
    [pytest.param(case, id=str(case), marks=pytest.mark.xdist_group(case.name)) for case in cases]
    for cases in (CALLS, VARIANTS)
)
every_call = pytest.mark.parametrize("case", calls)
every_variant = pytest.mark.parametrize("case", calls + variants)


def assert_same(actual, expected, tolerance=1e-12):
    for a, b in zip(outputs(actual), outputs(expected), strict=True):
        assert_allclose(a, b, rtol=tolerance, atol=tolerance)


def test_every_public_test_has_a_case():
    assert {name for name in jo.__all__ if name.endswith("_test")} <= {c.public_name for c in CALLS}


@every_variant
@pytest.mark.parametrize("rounded", [False, True], ids=["distinct", "tied"])
@pytest.mark.optimised
def test_backends_agree_on_every_resample(case, rounded):
    samples = [np.ceil(s * 5) / 10 if rounded else s for s in case.samples()]
    result = case.run(samples)
    assert np.ptp(outputs(result)[2]) > 0
    assert_same(result, case.run(samples, backend="numpy"), case.agreement)


@every_variant
def test_accelerator_form_gives_the_same_resamples(case, monkeypatch):
    samples = [np.ceil(s * 20) / 10 for s in case.samples()]
    on_cpu = case.run(samples)
    monkeypatch.setattr(tasks, "form_for", lambda device: Form.ARRAY)
    assert_same(case.run(samples, batch=128), on_cpu, case.agreement / 100)


@every_variant
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_do_not_change_the_pvalue(case, unit):
    samples = [np.ceil(s * 5) / 10 for s in case.samples()]
    scaled = case.run([s * unit for s in samples])
    assert outputs(scaled)[1] == pytest.approx(outputs(case.run(samples))[1], rel=1e-12)


@every_variant
def test_row_order_matters_to_subsampling_alone(case):
    samples = [np.ceil(s * 5) / 10 for s in case.samples()]
    rng = np.random.default_rng(1)
    orders = [rng.permutation(len(s)) for s in samples]
    orders = orders[:1] * len(samples) if case.paired else orders
    event = {k: v[orders[0]] for k, v in case.event(len(samples[0])).items()}
    shuffled = case.run([s[o] for s, o in zip(samples, orders, strict=True)], **event)
    same = np.array_equal(outputs(shuffled)[2], outputs(case.run(samples))[2])
    assert same == (case.options.get("method") != "subsampling")


@every_call
def test_the_seed_reproduces_the_result(case):
    samples = case.samples()
    for rng in (None, np.random.default_rng(1), jax.random.key(2), jax.random.PRNGKey(3), 2**70):
        result = case.run(samples, rng=rng)
        assert_array_equal(outputs(case.run(samples, rng=result.seed))[2], outputs(result)[2])
    assert not np.array_equal(outputs(case.run(samples, rng=8))[2], outputs(case.run(samples))[2])


@every_call
def test_batch_and_leading_axes_change_nothing(case):
    data_sets = [case.samples(seed) for seed in range(4)]
    stacked = [np.reshape(sample, (2, 2, -1)) for sample in zip(*data_sets, strict=True)]
    together = case.run(stacked, batch=14)
    assert outputs(together)[2].shape == (2, 2, N_RESAMPLES)
    for index, samples in zip(np.ndindex(2, 2), data_sets, strict=True):
        assert_same(together[index], case.run(samples), case.agreement / 1000)
        assert outputs(together)[0][index] == outputs(together[index])[0]


@every_call
def test_result_is_plain_and_immutable_and_jax_is_untouched(case):
    before = dict(jax.config.values)
    result = case.run(case.samples())
    assert dict(jax.config.values) == before
    assert jnp.zeros(1).dtype == jnp.float32
    statistic, pvalue, null = outputs(result)
    assert (type(statistic), type(pvalue), type(null)) == (float, float, np.ndarray)
    with pytest.raises(AttributeError):
        result.seed = 1
    with pytest.raises(ValueError, match="read-only"):
        null[0] = 0
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert f"{statistic:.7g}" in str(result) or f"ratio {statistic:.3g}," in str(result)
    if hasattr(result, "pvalue"):
        verdict = "Rejected" if pvalue <= 0.05 else "Not rejected"
        assert f"H0: {result.hypothesis}.\n{verdict} at the 5% level (p = {pvalue:.3g})" in str(
            result
        )


@every_call
def test_functional_and_reference_match_the_call(case, x64):
    samples = case.samples()
    statistic, pvalue, _ = outputs(case.run(samples))
    assert statistic > 0
    plain = case.function("statistic", jo.reference)(samples)
    assert plain == pytest.approx(statistic, rel=case.agreement)
    of_key = jax.jit(lambda key, s: case.function("pvalue")(s, key, n_resamples=N_RESAMPLES))
    assert float(of_key(jax.random.key(7), samples)) == pytest.approx(pvalue, rel=1e-12)


@every_call
def test_jit_vmap_and_grad_follow_finite_differences(case, x64):
    samples = case.samples()
    rng = np.random.default_rng(1)
    directions = [rng.normal(size=len(s)) * s for s in samples]
    steps = np.array([[0], [1e-6], [-1e-6]])
    moved = [s + steps * d for s, d in zip(samples, directions, strict=True)]
    both = jax.jit(jax.vmap(jax.value_and_grad(case.function("statistic"))))
    values, gradients = jax.device_get(both(moved))
    assert values[0] == pytest.approx(outputs(case.run(samples))[0], rel=1e-9)
    slope = sum(float(g[0] @ d) for g, d in zip(gradients, directions, strict=True))
    assert slope == pytest.approx((values[1] - values[2]) / 2e-6, rel=1e-5)
    assert (slope == 0) == (case.ranks or case.name == "maximality")


@every_call
def test_lowers_for_accelerators_in_float32_with_no_host_callback(case):
    def program(keys, samples):
        return jax.vmap(lambda key: case.function("pvalue")(samples, key))(keys)

    samples = [jnp.asarray(s, jnp.float32) for s in case.samples()]
    keys = jax.random.split(jax.random.key(0), 2)
    exported = jax.export.export(jax.jit(program), platforms=["cuda", "tpu"])(keys, samples)
    assert exported.out_avals[0].dtype == jnp.float32
    assert "custom_call" not in exported.mlir_module()  # a callback would be one
    assert "xf64>" not in exported.mlir_module()


@every_call
def test_float32_stays_close(case):
    samples = [s + 1e6 * case.shift_free for s in case.samples()]
    single, double = (outputs(case.run(samples, dtype=t)) for t in ("float32", "float64"))
    assert_allclose(single[0], double[0], rtol=1e-3)
    assert_allclose(single[2], double[2], atol=1e-3 * np.max(double[2]))
