"""What holds for any sample of errors."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

quick = settings(derandomize=True, deadline=None, max_examples=60)

SMOOTH = ["normal", "skewed", "bimodal", "cauchy"]
seeds = st.integers(0, 10**6)
smooth_samples = st.tuples(st.sampled_from(SMOOTH), st.integers(60, 400), seeds)
samples = st.tuples(st.sampled_from([*SMOOTH, "counts", "zeros"]), st.integers(60, 400), seeds)
levels = st.integers(5, 95).map(lambda percent: percent / 100)
densities = {
    "kernel": st.sampled_from(["gaussian", "epanechnikov"]),
    "bandwidth": st.sampled_from(["auto", "paper", "silverman"]),
}
exact = st.fixed_dictionaries(densities)
either = st.fixed_dictionaries({**densities, "calibration": st.sampled_from(["exact", "quantile"])})


def region(model, level):
    return model.predict_set([[0]], level)[0]


@quick
@given(st.lists(st.floats(-1e9, 1e9), min_size=40, max_size=60), either, levels)
def test_sets_are_finite_sorted_and_disjoint(on_errors, values, parameters, level):
    errors = np.array(values)
    intervals = region(on_errors(errors[::2], errors[1::2], **parameters), level)
    assert len(intervals) > 0
    assert np.isfinite(intervals).all()
    assert (intervals[:, 0] <= intervals[:, 1]).all()
    assert (intervals[1:, 0] > intervals[:-1, 1]).all()


@quick
@given(samples, exact, levels)
def test_contains_agrees_with_the_score(on_errors, draw_errors, sample, parameters, level):
    training, held_out, new = np.array_split(draw_errors(*sample), 3)
    model = on_errors(training, held_out, **parameters)
    y = np.concatenate([held_out, new, np.linspace(-10, 10, 201)])
    rank = (100 - round(100 * level)) * (len(held_out) + 1) // 100
    cutoff = np.sort(model.density_.compute_heights(held_out))[rank - 1]
    heights = model.density_.compute_heights(y)
    covered = model.predict_set(np.zeros((len(y), 1)), level).contains(y)
    assert covered[heights >= cutoff].all()
    assert not covered[heights < cutoff - 1e-9 * abs(cutoff) - 1e-12].any()


@quick
@given(samples, exact, levels, levels)
def test_exact_sets_nest(on_errors, draw_errors, sample, parameters, one, other):
    model = on_errors(*np.array_split(draw_errors(*sample), 2), **parameters)
    outer = region(model, max(one, other))
    for low, high in region(model, min(one, other)):
        assert ((outer[:, 0] <= low) & (high <= outer[:, 1])).any()


@quick
@given(
    smooth_samples, either, levels, st.sampled_from([1, -1, 1e-6, -7.3, 1e6]), st.floats(-99, 99)
)
def test_sets_shift_scale_and_mirror_with_y(
    on_errors, draw_errors, sample, parameters, level, factor, shift
):
    errors = draw_errors(*sample)
    plain = region(on_errors(*np.array_split(errors, 2), **parameters), level)
    moved = region(on_errors(*np.array_split(factor * (errors + shift), 2), **parameters), level)
    assert_allclose(np.sort(moved.ravel() / factor - shift), plain.ravel(), atol=1e-5)


@quick
@given(samples, either, levels, seeds)
def test_order_of_calibration_rows_is_irrelevant(
    on_errors, draw_errors, sample, parameters, level, seed
):
    training, held_out = np.array_split(draw_errors(*sample), 2)
    shuffled = np.random.default_rng(seed).permutation(held_out)
    assert_array_equal(
        region(on_errors(training, shuffled, **parameters), level),
        region(on_errors(training, held_out, **parameters), level),
    )
