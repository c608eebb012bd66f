"""A compiled Kalman filter with an exact diffuse start, its gradient, and smoothers.

Describe a model by its nonzero entries (`Structure`, which also fixes the notation), then call the
functions on arrays, or put `trendcycle.kalman.op.log_likelihood_tensor` in a PyMC model. The kernels
compile on first use and are cached on disk.
"""

from trendcycle.kalman.inference import (
    DegenerateModelError,
    Filtered,
    Score,
    draw_states,
    forecast_moments,
    kalman_filter,
    log_densities,
    log_likelihood,
    score,
    smoothed_covariances,
    smoothed_means,
)
from trendcycle.kalman.structure import Entry, Structure

__all__ = [
    "DegenerateModelError",
    "Entry",
    "Filtered",
    "Score",
    "Structure",
    "draw_states",
    "forecast_moments",
    "kalman_filter",
    "log_densities",
    "log_likelihood",
    "score",
    "smoothed_covariances",
    "smoothed_means",
]
