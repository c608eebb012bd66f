"""The papers' samplers, as PyMC step methods.

`AdaptiveMetropolis` is the yardstick for NUTS: the algorithm behind the published results, on the same `pm.Model`::

    with model:
        step = AdaptiveMetropolis(tune=5000, thin=10)
        starts = dispersed_starts(model, 4, np.random.default_rng(1))
        idata = pm.sample(1000, tune=5000, step=step, chains=4, initvals=starts, random_seed=1)

The algorithm works on arrays: `random_walk` moves, `adaptation` tunes, `partially_adaptive` alternates the
two. The rest connects it to PyMC: `transforms` and `target` give the density on the unbounded scale, and
`base` and `metropolis` the step method. The authors' later sampler is `single_component`, with the step
method `scam`.
"""

from trendcycle.reference_sampler.metropolis import AdaptiveMetropolis
from trendcycle.reference_sampler.scam import SingleComponentMetropolis
from trendcycle.reference_sampler.starts import dispersed_starts

__all__ = ["AdaptiveMetropolis", "SingleComponentMetropolis", "dispersed_starts"]
