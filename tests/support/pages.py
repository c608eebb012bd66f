"""Reading charts and reports back."""

import base64
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from matplotlib.dates import num2date

from trendcycle import charts

CHARTS = [
    charts.trend_inflation,
    charts.output_gap,
    charts.trends,
    charts.decomposition,
    charts.phillips_curve,
    charts.prior_posterior,
    charts.common_cycles,
    charts.spectra,
    charts.residuals,
]


class Document(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.html, self.tags, self.texts = html, [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data.strip())

    @property
    def sections(self):
        return re.findall("<h2>(.*)</h2>", self.html)

    @property
    def drawings(self):
        """The texts of each embedded chart."""
        sources = re.findall(r'"data:image/svg\+xml;base64,([^"]*)"', self.html)
        roots = [ElementTree.fromstring(base64.b64decode(source)) for source in sources]
        return [[text.text for text in root.findall(".//{*}text")] for root in roots]


def labelled(artists, label):
    (artist,) = [artist for artist in artists if artist.get_label() == label]
    return artist


def assert_draws_bands(axes, label, draws):
    np.testing.assert_allclose(labelled(axes.lines, label).get_ydata(), np.median(draws, axis=0))
    for band, levels in {"68%": [0.16, 0.84], "90%": [0.05, 0.95]}.items():
        x, y = labelled(axes.collections, band).get_paths()[0].vertices.T
        ends = pd.Series(y).groupby(x).agg(["min", "max"])
        np.testing.assert_allclose(ends.T, np.quantile(draws, levels, axis=0))


def texts_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def dates_of(line):
    return [pd.Period(date.date(), "Q") for date in num2date(line.get_xdata())]
