"""The sticky-information models of Mertens and Nason (2020), and the UC-SV model of Stock and Watson (2007).

Inflation is a trend and a gap with stochastic volatility. Each quarter a share lambda of forecasters keep their
old forecast, so the mean survey response lags the rational one::

    m2 = StickyInformation()
    m1 = m2.with_options(varying_persistence=False, varying_stickiness=False)

Given the paths of the volatilities, the persistence and the stickiness, the model is linear. `pymc_model` samples
those paths over the Kalman likelihood; `particle` is the paper's method. See docs/sticky-information.md.
"""

from trendcycle.models.sticky.declaration import StickyInformation

__all__ = ["StickyInformation"]
