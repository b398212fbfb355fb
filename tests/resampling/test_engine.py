import _thread
import logging
import signal
import threading

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import jaxorder as jo
from jaxorder._resampling import splitmix, tasks, workers
from jaxorder._resampling import tasks as progress
from jaxorder._resampling.lanes import Lanes
from jaxorder._resampling.sweep import Form, Rows
from jaxorder.reference._base import Stream, splitmix64

pytestmark = pytest.mark.xdist_group("engine")

X, Y = np.random.default_rng(0).exponential(size=(2, 60))


@pytest.mark.parametrize("wide_types", [False, True])
def test_the_generator_is_splitmix64(wide_types):
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert splitmix64(1234567, np.arange(3)).tolist() == published
    seed, positions = 2**64 - 12345, np.arange(0, 2**31, 2**21)
    with jax.enable_x64(wide_types):
        halves = tuple(jnp.uint32(half) for half in divmod(seed, 2**32))
        high, low = np.array(splitmix.output(halves, jnp.asarray(positions, jnp.int32)), np.uint64)
    assert_array_equal(high << 32 | low, splitmix64(seed, positions))


@pytest.mark.parametrize(("m", "n"), [(5, 3), (1024, 1024), (2000, 7)])
def test_the_switched_mixture_draws_with_the_right_weights(m, n):
    x, y = np.arange(m), m + np.arange(n)
    draws = np.concatenate([Stream(0, b).mixture(x, y, n / (m + n)) for b in range(2000)])
    expected = np.repeat([n / m, m / n], [m, n]) * len(draws) / (m + n)
    assert 1e-4 < stats.chisquare(np.bincount(draws, minlength=m + n), expected).pvalue < 1 - 1e-4


def test_permutations_are_uniform_and_enumeration_is_complete():
    lanes = Lanes.block(Form.LOOP, jnp.array([0, 1], jnp.uint32), jnp.float32, 0, 6000)
    sizes = jnp.array([2, 1, 3], jnp.int32)
    drawn, counts = np.unique(lanes.permute(sizes, 6), axis=1, return_counts=True)
    assert_array_equal(drawn, lanes.enumerate(sizes, jnp.int32(60), 6)[:, :60])
    assert_array_equal(np.sort(drawn, axis=0), np.tile([[0], [0], [1], [2], [2], [2]], 60))
    assert stats.chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize("form", [Form.LOOP, Form.ARRAY])
def test_a_running_maximum_is_right_for_negative_values(form):
    values = jnp.array([-5.0, -7, -2, -3, 1])
    lanes = Lanes.block(form, jnp.zeros(2, jnp.uint32), jnp.float32, 0, 1)
    (found,) = lanes.sweep(lambda run: [Rows(run.max(run.at(values)))], jnp.int32(5), 5)
    assert found[:, 0].tolist() == [-5, -5, -2, -2, 1]


def test_nearby_sizes_and_any_number_of_resamples_share_one_program(caplog):
    rng = np.random.default_rng(0)
    with jax.log_compiles(), caplog.at_level(logging.WARNING):
        for m, n, count in rng.integers([50, 50, 1], [101, 101, 3000], size=(30, 3)):
            jo.icx_test(rng.random(m), rng.random(n), norm=7, n_resamples=count)
    assert sum("Finished XLA compilation" in message for message in caplog.messages) == 1


def test_more_resamples_extend_the_same_sequence():
    few, many = (jo.icx_test(X, Y, n_resamples=count, rng=0) for count in (70, 70_000))
    assert_array_equal(few.null_distribution, many.null_distribution[:70])


@pytest.mark.parametrize("batch", [1, 1000])
def test_the_extremes_of_batch_change_nothing(batch):
    options = {"order": 3, "norm": 1.5, "n_resamples": 600, "rng": 0}
    expected = jo.dominance_test(X, Y, **options).null_distribution
    assert_allclose(
        jo.dominance_test(X, Y, batch=batch, **options).null_distribution, expected, rtol=1e-12
    )


@pytest.mark.parametrize("test", [jo.icx_test, jo.ttt_test])
def test_long_samples_which_are_counted_lane_by_lane_match_the_reference(test):
    x, y = np.random.default_rng(0).exponential(size=(2, 5000))
    fast, plain = (test(x, y[7:], n_resamples=70, rng=0, backend=b) for b in ("jax", "numpy"))
    assert_allclose(fast.null_distribution, plain.null_distribution, atol=1e-9)


@pytest.mark.parametrize("form", [Form.FUSED_LOOP, Form.ARRAY])
@pytest.mark.optimised
def test_many_data_sets_span_several_tasks(form, monkeypatch):
    monkeypatch.setattr(tasks, "form_for", lambda device: form)
    x = np.random.default_rng(0).exponential(size=(70, 30))
    together = jo.icx_test(x, Y, n_resamples=1500, rng=0)
    for i in (0, 31, 32, 69):
        alone = jo.icx_test(x[i], Y, n_resamples=1500, rng=0)
        assert_allclose(together.null_distribution[i], alone.null_distribution, rtol=1e-12)


@pytest.fixture
def interruptible():
    """A process that was started in the background ignores Ctrl-C."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def test_ctrl_c_stops_the_work_in_every_thread(monkeypatch, interruptible):
    finished = []

    def interrupt(self, amount):
        finished.append(amount)
        if len(finished) == 3:
            _thread.interrupt_main()

    monkeypatch.setattr(progress.Progress, "advance", interrupt)
    with pytest.raises(KeyboardInterrupt):
        jo.icx_test(X, Y, n_resamples=10**8)
    stopped_at = sum(finished)
    jo.icx_test(X, Y, n_resamples=50_000)  # a thread that had gone on would show meanwhile
    assert sum(finished) - 50_000 == stopped_at < 10**7


def test_an_error_in_a_worker_thread_reaches_the_caller():
    failed = threading.Event()

    def in_helper(task):
        failed.set()
        raise OSError(task)

    with pytest.raises(OSError, match="task"):
        workers.in_parallel([lambda task: failed.wait(60), in_helper], ["task"] * 4)


def test_the_progress_bar_shows_when_asked_or_when_someone_waits(capsys, monkeypatch):
    monkeypatch.delitem(progress.sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    jo.icx_test(X, Y)
    assert capsys.readouterr().err == ""
    jo.icx_test(X, Y, progress=True)
    assert "100%" in capsys.readouterr().err
    monkeypatch.setattr(progress.sys.stderr, "isatty", lambda: True)
    jo.icx_test(X, Y)
    assert "%" in capsys.readouterr().err
    jo.icx_test(X, Y, progress=False)
    assert capsys.readouterr().err == ""


def test_traced_data_are_sent_to_the_functional_layer():
    with pytest.raises(TypeError, match=r"jaxorder\.functional"):
        jax.jit(lambda x: jo.icx_test(x, Y))(X)


def test_too_many_resamples_in_all_are_refused():
    with pytest.raises(ValueError, match="more than the 100,000,000"):
        jo.icx_test(np.ones((1000, 5)), Y, n_resamples=10**6)
