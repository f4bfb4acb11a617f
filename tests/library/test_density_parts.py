"""The numerical parts of the conditional density, against simple reference implementations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import isotonic_regression
from scipy.stats import norm

from kdehpd._density._residual_density import estimate_value_spacing
from kdehpd._density._support import estimate_rounding_widths, find_atoms
from kdehpd._density.conditional._curves import Curves
from kdehpd._density.conditional._mesh import (
    add_tail_knots,
    compute_cell_widths,
    make_adaptive_knots,
    make_kernel_matrix,
)
from kdehpd._density.conditional._mixture import fit_mixture_weights, prune_mixture_weights
from kdehpd._density.conditional._neighbourhoods import (
    NEIGHBOURHOOD_SIZES,
    Neighbourhoods,
    draw_tree_samples,
)
from kdehpd._scores.curves._conformity import compute_knot_conformity
from kdehpd._scores.curves._modes import (
    Tidying,
    merge_weak_modes,
    remove_small_intervals_and_gaps,
)


def count_max_intervals(curve):
    return (
        max(
            np.count_nonzero(np.diff(curve >= cutoff, prepend=False, append=False))
            for cutoff in curve
        )
        // 2
    )


def test_counts_have_a_spacing_and_spending_has_an_atom(rng):
    counts, amounts = rng.poisson(1.5, 500) / 4, rng.exponential(size=500)
    spending = amounts * (rng.random(500) < 0.3)
    assert [estimate_value_spacing(y) for y in (counts, amounts, spending)] == [0.25, 0, 0]
    assert [find_atoms(y).tolist() for y in (counts, amounts, spending)] == [[], [], [0]]


def test_only_heaped_values_have_a_rounding_width(rng):
    exact = rng.uniform(0, 100, 1000)
    y = np.append(exact[:700], 10 * np.round(exact[700:] / 10))
    assert_array_equal(estimate_rounding_widths(y), [0] * 700 + [10] * 300)


def test_mixture_weights_are_recovered(rng):
    y = rng.normal(rng.choice([0, 3], 5000, p=[0.3, 0.7]))
    assert_allclose(fit_mixture_weights(norm.pdf(y[:, None], [0, 3, 20])), [0.3, 0.7, 0], atol=0.02)


def test_only_components_with_negligible_likelihood_gain_are_pruned(rng):
    y = rng.normal(rng.choice([0, 9], 3000, p=[0.99, 0.01]))
    likelihoods = norm.pdf(y[:, None], [0, 0.05, 9])
    weights = fit_mixture_weights(likelihoods)
    assert weights[1] > 10 * weights[2]  # so that weight alone would drop the wrong one
    pruned = prune_mixture_weights(likelihoods, weights, [np.array([1]), np.array([2])], 0.002)
    assert pruned[1] == 0
    assert_allclose(pruned, [0.99, 0, 0.01], atol=0.005)


def test_a_few_hundred_knots_resolve_a_spike_beside_a_heavy_tail(rng):
    sample = np.sort(np.append(rng.normal(5, 0.001, 300), rng.standard_cauchy(700)))
    knots, interior = add_tail_knots(make_adaptive_knots(sample, min_step=0))
    assert len(knots) < 300
    assert np.count_nonzero(np.abs(knots - 5) < 0.002) > 8
    assert_allclose(
        make_kernel_matrix(knots, interior, "gaussian", 3) @ compute_cell_widths(knots), 1
    )


def test_histograms_count_the_rows_of_the_nodes_above_a_leaf(rng):
    X, y, knots = rng.normal(size=(40, 2)), rng.normal(size=40), np.linspace(-2, 2, 9)
    draws = draw_tree_samples(40, [], rng)[0][:5]
    neighbourhoods = Neighbourhoods.fit(X, y, knots, draws, seed=0, n_threads=1)
    forest, new_row = neighbourhoods.forest, rng.normal(size=2)
    expected = np.zeros((len(NEIGHBOURHOOD_SIZES), len(knots)))
    for node, rows in zip(forest.roots, draws, strict=True):
        path = [rows]
        while forest.leaf_numbers[node] < 0:
            column, threshold = forest.columns[node], forest.thresholds[node]
            right = new_row[column] > threshold
            path.append(path[-1][(X[path[-1], column] > threshold) == right])
            node = forest.children[node] + right
        for size_index, size in enumerate(NEIGHBOURHOOD_SIZES):
            members = [rows, *(node_rows for node_rows in path if len(node_rows) >= size)][-1]
            nearest = np.abs(y[members, None] - knots).argmin(axis=1)
            expected[size_index] += np.bincount(nearest, minlength=len(knots)) / len(members)
    assert_allclose(neighbourhoods.compute_histograms(new_row[None])[0], expected / len(draws))


def test_neighbourhood_subset_matches_the_selected_trees_and_sizes(rng):
    X, y, knots = rng.normal(size=(500, 2)), rng.normal(size=500), np.linspace(-2, 2, 9)
    neighbourhoods = Neighbourhoods.fit(
        X, y, knots, draw_tree_samples(500, [], rng)[0], seed=0, n_threads=2
    )
    tree_mask = np.tile(np.arange(len(neighbourhoods.forest)) < 7, (50, 1))
    expected = neighbourhoods.compute_histograms(X[:50], tree_mask)[:, [1, 3]]
    assert_array_equal(
        neighbourhoods.select_subset(7, np.array([1, 3])).compute_histograms(X[:50]), expected
    )
    assert_allclose(expected.sum(axis=2), 1)


def test_out_of_bag_rows_share_no_group_with_the_tree_sample(rng):
    groups = np.arange(50) // 10
    folds = [(np.flatnonzero(groups != g), np.flatnonzero(groups == g)) for g in range(5)]
    draws, out_of_bag = draw_tree_samples(50, folds, rng)
    assert out_of_bag.any(axis=1).all()
    for rows, is_out_of_bag in zip(draws, out_of_bag.T, strict=True):
        assert not set(groups[rows]) & set(groups[is_out_of_bag])


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 4))
def test_tidying_respects_max_intervals(seed, max_intervals):
    rng = np.random.default_rng(seed)
    positions = np.sort(rng.normal(size=(1, 40)).round(1))
    widths, heights = compute_cell_widths(positions), rng.exponential(size=(1, 40)) ** 3
    heights /= (heights * widths).sum()
    merge_weak_modes(heights, widths, Tidying(max_intervals, min_rare_mass=0.002))
    assert count_max_intervals(heights[0]) <= max_intervals
    conformity = np.log(heights)
    remove_small_intervals_and_gaps(
        conformity, positions, heights * widths, Tidying(max_intervals, 0.0, 0.002)
    )
    assert count_max_intervals(conformity[0]) <= max_intervals


@pytest.mark.parametrize(
    "means",
    [
        [0, 3],
        [0, 5],
        pytest.param(
            [0, 2.6, 6.2],
            marks=pytest.mark.xfail(strict=True, reason="Intervals are measured to a valley"),
        ),
    ],
)
def test_gap_is_a_minimum_fraction_of_the_longer_interval_at_every_level(means):
    positions = np.linspace(-5, 12, 1000)
    heights = norm.pdf(positions[:, None], means).mean(axis=1)
    conformity, masses = np.log(heights[None]), heights * compute_cell_widths(positions[None])
    remove_small_intervals_and_gaps(conformity, positions[None], masses, Tidying())
    gap_fractions = []
    for cutoff in conformity[0]:
        edges = np.flatnonzero(np.diff(conformity[0] >= cutoff, prepend=False, append=False))
        intervals, gaps = np.diff(edges)[::2], np.diff(edges)[1::2]
        gap_fractions.extend(gaps / np.maximum(intervals[:-1], intervals[1:]))
    assert 0.12 <= min(gap_fractions) < 0.15


def test_one_mode_is_the_isotonic_fit_on_each_side_of_it(rng):
    heights, widths = rng.uniform(size=(2, 1, 30))
    heights[0, 12], widths = 500, widths / 1000
    rising = isotonic_regression(heights[0, :13], weights=widths[0, :13]).x
    falling = isotonic_regression(heights[0, 13:], weights=widths[0, 13:], increasing=False).x
    merge_weak_modes(heights, widths, Tidying(1))
    assert_allclose(heights[0], np.append(rising, falling), rtol=2e-3)


@pytest.mark.parametrize("evenness", [0, 0.5, 1])
def test_conformity_of_a_normal_distribution_matches_its_closed_form(evenness):
    z = np.linspace(-7, 7.001, 4000)[None]
    curves = Curves.from_heights(2 * z, norm.pdf(z) / 2)
    lower_masses = 2 * norm.sf(np.abs(z))
    expected = (1 - evenness) * np.log(norm.pdf(z) / 2) + evenness * np.log(
        lower_masses / (1 - lower_masses)
    )
    is_compared = (np.abs(z) > 0.3) & (np.abs(z) < 4)
    assert_allclose(
        compute_knot_conformity(curves, evenness, Tidying())[0][is_compared],
        expected[is_compared],
        atol=0.02,
    )
