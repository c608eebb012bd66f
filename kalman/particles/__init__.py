"""Particle learning and smoothing for the sticky-information model of Mertens and Nason (2020).

Each particle holds the four nonlinear states, the Kalman moments of the linear ones, and the sufficient
statistics of the parameters. `layout` states the model and where a particle keeps what. The kernels work on
`lanes.WIDTH` particles at a time, and every such block has its own random numbers at every date, so results do
not depend on the number of threads.
"""

from trendcycle.kalman.particles.layout import Design, Law, Values
from trendcycle.kalman.particles.learning import Learnt, ParticleCollapseError, learn
from trendcycle.kalman.particles.smoothing import draw_trajectories

__all__ = ["Design", "Law", "Learnt", "ParticleCollapseError", "Values", "draw_trajectories", "learn"]
