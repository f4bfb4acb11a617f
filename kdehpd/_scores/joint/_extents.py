"""The extent of each response in a region, by a search over points inside the region.

Random lines find a region's curved and disconnected parts, but in many dimensions they seldom come
near its extremes. So rays are also directed at the extremes. The budget is the amount by which the
log density can decrease from the mode within the region. A ray specifies each response's fraction
of that budget, and the side of its mode. For an ellipsoid, the rays find the extremes exactly.
"""

import numpy as np

from ..._typing import Floats
from ._sampling import RegionParameters, Slices, sample_slices

_TRIAL_RADIUS = 0.7
_CORRECTION_STEPS = 4
# A ray targets this unused fraction of the budget, so that it ends just inside the region.
_BUDGET_TOLERANCE = 0.002


def find_extents(regions: RegionParameters, n_samples: int) -> Floats:
    """Return the minimum and the maximum of each response, as (rows, responses, 2)."""
    n_rows, response_count = regions.mode_points.shape
    candidates = [np.repeat(regions.mode_points[:, :, None], 2, axis=2)]

    def add_candidates(slices: Slices) -> None:
        candidates.extend(
            slices.find_endpoints().reshape(n_rows, -1, response_count, 2).swapaxes(0, 1)
        )

    def trace_rays(rays: Floats, budgets: Floats) -> tuple[Floats, Floats]:
        """Return where the rays end, and the budget that is left for the last response."""
        paths, step_budgets = regions.start_paths(rays.shape[1]), rays**2 * budgets[:, None, None]
        for step in range(response_count):
            if step == response_count - 1:
                add_candidates(slices := Slices.from_paths(regions, paths))
            curves = paths.curves
            cutoffs = curves.log_densities.max(axis=1) - step_budgets[:, :, step].ravel()
            cutoffs = np.maximum(cutoffs, regions.get_min_log_densities(paths) + 1e-3)
            lower, upper = curves.find_hulls(cutoffs).T
            y = np.where(rays[:, :, step].ravel() > 0, upper, lower)
            paths.append_response(
                np.where(np.isnan(y) | (rays[:, :, step].ravel() == 0), curves.find_modes(), y)
            )
        remaining = slices.curves.log_densities.max(axis=1) - slices.cutoffs
        return paths.points.reshape(rays.shape), remaining.reshape(n_rows, -1)

    add_candidates(sample_slices(regions, n_samples, 0))
    _, mode_budgets = trace_rays(np.zeros((n_rows, 1, response_count)), regions.depths)
    budgets = np.maximum(mode_budgets[:, 0], regions.depths)
    axes = np.tile(np.vstack([np.eye(response_count), -np.eye(response_count)]), (n_rows, 1, 1))
    endpoints, _ = trace_rays(_TRIAL_RADIUS * axes, budgets)
    # For each response, how far each step of the chain moves it.
    displacements = endpoints[:, :response_count] - endpoints[:, response_count:]
    displacements = displacements.swapaxes(1, 2)[:, regions.chain.order]
    max_displacements = np.abs(displacements).max(axis=2, keepdims=True)
    displacements = np.where(
        max_displacements > 0,
        displacements / np.where(max_displacements, max_displacements, 1),
        np.eye(response_count),
    )
    directions = np.hstack([displacements, -displacements])
    directions /= np.linalg.norm(directions, axis=2, keepdims=True)
    squared_radii = np.full((n_rows, 2 * response_count), 1 - _BUDGET_TOLERANCE)
    for _ in range(_CORRECTION_STEPS):
        _, remaining = trace_rays(directions * np.sqrt(squared_radii)[:, :, None], budgets)
        target_radii = squared_radii + remaining / budgets[:, None] - _BUDGET_TOLERANCE
        squared_radii = np.clip(target_radii, squared_radii / 2, 2 * squared_radii)
    points = np.array(candidates)
    return np.stack([np.nanmin(points[..., 0], axis=0), np.nanmax(points[..., 1], axis=0)], axis=2)
