import base64
import gc
import io
import re
import warnings
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import num2date
from scipy import stats

import trendcycle as tc
from trendcycle import charts
from trendcycle.charts.densities import densities
from trendcycle.charts.outside import without_chart
from trendcycle.report import Page, Section, Table, fit_report, forecast_report, render
from trendcycle.report.residuals import reading

from support.fits import fabricated_fit, small_model, us_data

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


@pytest.fixture(scope="module")
def fit():
    return fabricated_fit()


@pytest.fixture(scope="module")
def document(fit):
    return Document(fit_report(fit))


def test_trend_inflation_is_drawn_over_the_data_at_its_dates(fit):
    (axes,) = charts.trend_inflation(fit).axes
    assert_draws_bands(axes, "Trend", fit.quantities["trend_inflation"])
    x, y = labelled(axes.lines, "Data").get_data()
    np.testing.assert_array_equal(y, fit.data["cpi"])
    assert [pd.Period(date.date(), "Q") for date in num2date(x)] == list(fit.data.index)


def test_the_output_gap_is_the_fits(fit):
    assert_draws_bands(charts.output_gap(fit).axes[0], "Median", fit.quantities["output_gap"])


def test_a_series_trends_are_summed_draw_by_draw():
    fit = fabricated_fit(tc.get_model("benchmark-no-spf"), draws=10)
    (axes,) = charts.trends(fit, "uom").axes
    assert_draws_bands(axes, "Trend", fit.quantities["uom.inflation"] + fit.quantities["uom.uom_trend"])


def test_the_bars_are_means_that_add_up_to_the_line_and_do_not_overlap(fit):
    grid = charts.decomposition(fit).axes
    for axes, series in zip(grid, fit.data, strict=True):
        ends = np.array([bars.get_path().vertices.reshape(-1, 5, 2)[:, :2, 1] for bars in axes.patches])
        heights = ends[..., 1] - ends[..., 0]
        means = [fit.quantities[f"{series}.{bars.get_label()}"].mean(axis=0) for bars in axes.patches]
        np.testing.assert_allclose(heights, means, atol=1e-9)
        np.testing.assert_allclose(
            heights.sum(axis=0), labelled(axes.lines, "Data less trend").get_ydata(), atol=1e-6
        )
        np.testing.assert_allclose(np.abs(heights).sum(axis=0), np.ptp(ends, axis=(0, 2)))
        assert axes.get_ylim()[0] <= ends.min() < ends.max() <= axes.get_ylim()[1]
    grid.append(charts.decomposition(fit, "cpi").axes[0])
    assert len({labelled(axes.patches, "business").get_facecolor() for axes in grid}) == 1


def test_the_phillips_lines_are_least_squares_fits_with_the_fits_slopes(fit):
    cyclical, raw = charts.phillips_curve(fit).axes
    for axes, slope in ((cyclical, fit.phillips.slope), (raw, fit.phillips.raw_slope)):
        dots, line = (np.polyfit(*artist.get_data(), 1) for artist in axes.lines)
        np.testing.assert_allclose(line, dots, atol=1e-9)
        assert line[0] == pytest.approx(slope)
    assert np.ptp(cyclical.get_ylim()) == pytest.approx(np.ptp(raw.get_ylim()))


def test_densities_match_the_prior_and_the_draws(fit):
    curves = densities(fit)
    grid, prior, posterior = curves["business.variance"]
    np.testing.assert_allclose(prior, stats.invgamma(3, scale=1).pdf(grid))
    assert np.trapezoid(posterior, grid) == pytest.approx(1, abs=0.03)
    assert np.average(grid, weights=posterior) == pytest.approx(
        fit.parameters["mean"]["business.variance"], rel=1e-3
    )


def test_every_parameter_is_drawn_and_a_flat_prior_is_magnified(fit):
    (axes,) = charts.prior_posterior(fit).axes
    assert set(fit.parameter_names) <= {text.get_text() for text in axes.texts}
    assert labelled(axes.lines, "business.cpi.0").is_dashed()


def test_the_headlines_are_the_latest_figures(fit, document):
    texts = [text.replace("\N{MINUS SIGN}", "-") for text in document.texts]
    trend, gap = (fit.bands(name).iloc[-1] for name in ("trend_inflation", "output_gap"))
    low, high = np.quantile(fit.phillips.draws, [0.05, 0.95])
    assert {
        "Trend inflation, 2019Q4",
        f"{trend.q50:.2f}%",
        f"90% band: {trend.q05:.2f} to {trend.q95:.2f}",
        f"{gap.q50:.2f}%",
        f"{fit.phillips.slope:.2f}",
        f"90% of draws: {low:.2f} to {high:.2f}",
    } <= set(texts)


def test_the_page_is_self_contained(document):
    assert not {tag for tag, _ in document.tags} & {"script", "link", "iframe", "object"}
    addresses = [
        value for _, held in document.tags for key, value in held.items() if key in ("src", "srcset", "href")
    ]
    assert all(address.startswith(("data:", "#")) for address in addresses)
    assert not re.search(r"url\(|@import|https?:", document.html)
    assert all(held["alt"] for tag, held in document.tags if tag == "img")
    assert len(document.sections) == 13


def test_a_converged_fit_has_no_banner_or_stamp(document):
    assert 'role="alert"' not in document.html
    assert not any("not converged" in texts for texts in document.drawings)


def test_an_unconverged_fit_says_so_before_any_figure_and_on_every_chart():
    fit = fabricated_fit(converged=False)
    page = Document(fit_report(fit))
    assert (
        page.html.index('role="alert"')
        < page.html.index("NOT converged")
        < page.html.index('class="headlines"')
    )
    assert all("not converged" in texts for texts in page.drawings)
    for chart in CHARTS:
        assert all("not converged" in [text.get_text() for text in axes.texts] for axes in chart(fit).axes)


def test_names_stay_text():
    names = {"gdp": "<script>", "unemployment": "$x^$", "cpi": "物価"}
    shared = tc.Cycle("_a")
    spec = tc.Model(
        {name: k * shared + tc.Trend() + tc.Noise() for k, name in enumerate(names.values(), 1)},
        name='"><script>',
        output=None,
        slack="$x^$",
        prices="物価",
    )
    fit = fabricated_fit(spec, us_data().rename(columns=names), draws=10)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        page = Document(fit_report(fit))
        charts.decomposition(fit, "$x^$").savefig(io.BytesIO(), format="png")
    assert "script" not in {tag for tag, _ in page.tags}
    assert 'Trends and cycles: "><script>' in page.texts
    assert {*names.values(), "_a"} <= {text for texts in page.drawings for text in texts}


def test_one_monthly_series_with_gaps_and_one_chain():
    spec = tc.Model({"y": tc.Trend() + tc.Noise()}, frequency="M")
    data = spec.simulate(30, seed=0)
    data.iloc[[5, 7, 8]] = np.nan
    fit = fabricated_fit(spec.with_missing("1985-06"), data, chains=1, draws=20)
    page = Document(fit_report(fit))
    assert page.sections[:3] == ["Trends", "Historical decomposition", "Residual checks"]
    assert "n/a" in page.texts
    assert not re.search(r"\bnan\b", " ".join(page.texts))
    (axes,) = charts.trends(fit).axes
    assert np.flatnonzero(labelled(axes.lines, "Data").get_markevery()).tolist() == [6]
    assert labelled(axes.lines, "Left out").get_ydata().tolist() == [data["y"]["1985-06"]]
    for chart, reason in (
        (charts.trend_inflation, "no trend inflation"),
        (charts.output_gap, "no output gap"),
        (charts.phillips_curve, "no Phillips curve"),
    ):
        with pytest.raises(tc.TrendCycleError, match=reason):
            chart(fit)


@pytest.mark.parametrize(
    ("component", "chart", "section"),
    [(tc.Trend(), charts.decomposition, "Historical decomposition"), (tc.Cycle(), charts.trends, "Trends")],
)
def test_a_model_of_one_component_lacks_the_chart_of_the_other(component, chart, section):
    fit = fabricated_fit(tc.Model({"oil": component}), draws=10)
    with pytest.raises(tc.TrendCycleError, match="no series with"):
        chart(fit)
    assert section not in Document(fit_report(fit)).sections


def test_twenty_series_get_panels_that_do_not_overlap():
    shared = tc.Cycle("common")
    spec = tc.Model({f"y{k}": shared + tc.Trend() for k in range(20)})
    boxes = [
        axes.bbox for axes in charts.trends(fabricated_fit(spec, spec.simulate(24, seed=0), draws=10)).axes
    ]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 20


def test_a_parameter_that_never_moved_is_the_worst_and_a_fixed_one_is_listed():
    fit = fabricated_fit(small_model().fix("business.damping", 0.9), draws=20)
    fit.groups["posterior"]["gdp_trend.drift"][:] = 1.0
    html = fit_report(fit)
    assert re.search("<h2>Convergence.*?<td>(.*?)</td>", html, re.DOTALL)[1] == "gdp_trend.drift"
    assert "business.damping = 0.9" in html


def test_a_misspelt_series_gets_a_suggestion(fit):
    with pytest.raises(tc.TrendCycleError, match="Did you mean 'gdp'"):
        charts.trends(fit, "gpd")


def test_a_report_is_repeatable_and_leaves_matplotlibs_settings_alone(fit, document):
    with matplotlib.rc_context({"svg.fonttype": "path", "savefig.bbox": "tight"}):
        before = matplotlib.rcParams.copy()
        same = fit_report(fit) == document.html
        assert dict.__eq__(matplotlib.rcParams, before)
    assert same
    assert gc.isenabled()


def test_tables_format_numbers_and_escape_text():
    frame = pd.DataFrame({"<i>": [0.5, np.nan], "big": [12345.6, 1.0], "share": [0.25, 1.0]}, ["<b>", "b"])
    page = Document(
        render(Page("Study", sections=[Section("Scores", [Table(frame, formats={"share": ".0%"})])]))
    )
    assert [text for text in page.texts if text][-11:] == [
        *("<i>", "big", "share"),
        *("<b>", "0.500", "12,346", "25%"),
        *("b", "n/a", "1.00", "100%"),
    ]


def texts_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def dates_of(line):
    return [pd.Period(date.date(), "Q") for date in num2date(line.get_xdata())]


@pytest.mark.parametrize(("frequency", "per_year"), [("Q", 4), ("M", 12)])
def test_a_cycle_of_five_years_peaks_there_whatever_the_frequency(frequency, per_year):
    spec = tc.Model({"y": tc.Cycle("five") + tc.Trend()}, frequency=frequency)
    spec = spec.fix("five.frequency", 2 * np.pi / (5 * per_year)).fix("five.damping", 0.96)
    fit = fabricated_fit(spec, spec.simulate(40, seed=0), draws=10)
    years, density = labelled(charts.spectra(fit).axes[0].lines, "Median").get_data()
    assert years[density.argmax()] == pytest.approx(5, rel=0.04)
    np.testing.assert_allclose(charts.cycle_periods(fit).loc["five"], 5)


def test_spectra_are_the_models_with_shared_cycles_first(fit):
    grid = charts.spectra(fit).axes
    assert [axes.get_title("left") for axes in grid] == ["business", "cpi_cycle"]
    years = labelled(grid[1].lines, "Median").get_xdata()
    shapes = fit.model.cycle_shapes(fit.sample_draws, 2 * np.pi / (4 * years))
    assert_draws_bands(grid[1], "Median", shapes["cpi_cycle"].spectra)


def test_an_autoregression_that_only_fades_has_no_period():
    fit = fabricated_fit(
        tc.Model({"oil": tc.ARCycle("fading") + tc.Trend()}).fix("fading.ar1", 0.8), draws=10
    )
    assert np.isinf(charts.cycle_periods(fit).loc["fading"]).all()
    assert "No cycle has a period" in fit_report(fit)
    mixed = fabricated_fit(fit.spec.add(oil=tc.Cycle("swinging")), draws=10)
    assert Document(fit_report(mixed)).texts.count("None") == 3


def test_a_common_cycle_is_in_its_anchors_units(fit):
    (axes,) = charts.common_cycles(fit).axes
    assert_draws_bands(axes, "Median", fit.quantities["gdp.business"])
    assert "Common cycle, in units of gdp" in [text.get_text() for text in axes.texts]


def test_each_outside_series_is_drawn_beside_its_quantity(fit):
    names = [
        "output_gap",
        "trend_inflation",
        "cpi.inflation",
        "gdp.gdp_trend",
        "gdp.business",
        "cpi.business",
    ]
    given = {name: (k + fit.data["cpi"]).rename(f"_<b>${k}") for k, name in enumerate(names)}
    fit = fit.with_outside(given)
    for figure, shown in (
        (charts.output_gap(fit), names[:1]),
        (charts.trend_inflation(fit), names[1:3]),
        (charts.trends(fit, "gdp"), names[3:4]),
        (charts.common_cycles(fit), names[4:5]),
        (charts.quantity(fit, "cpi.business"), names[5:]),
    ):
        (axes,) = figure.axes
        assert [text for text in texts_of(axes) if "<b>" in text] == [given[name].name for name in shown]
        for name in shown:
            np.testing.assert_allclose(labelled(axes.lines, given[name].name).get_ydata(), given[name])
    page = Document(fit_report(fit))
    assert "Other comparisons" in page.sections
    assert "b" not in {tag for tag, _ in page.tags}
    assert {values.name for values in given.values()} <= {text for texts in page.drawings for text in texts}


def test_one_of_two_trends_is_not_compared_with_their_sum():
    fit = fabricated_fit(tc.get_model("benchmark-no-spf"), draws=10)
    fit = fit.with_outside({"uom.uom_trend": fit.data["cpi"].rename("Median")})
    assert texts_of(charts.trends(fit, "uom").axes[0]) == ["Data", "Trend", "68%", "90%"]
    assert without_chart(fit) == ["uom.uom_trend"]
    (axes,) = charts.quantity(fit, "uom.uom_trend").axes
    assert texts_of(axes) == ["Median", "68%", "90%", "Median (2)"]
    assert_draws_bands(axes, "Median", fit.quantities["uom.uom_trend"])


def test_indicators_and_cycles_are_standardised_over_the_same_dates(fit):
    with pytest.raises(charts.ChartUnavailableError, match="with_outside"):
        charts.indicators(fit)
    oil = us_data()["oil"]["2000Q1":]
    fit = fit.with_outside(indicators=oil)
    (axes,) = charts.indicators(fit).axes
    for label, values in (("oil", oil), ("business", fit.bands("gdp.business")["q50"]["2000Q1":])):
        drawn = labelled(axes.lines, label).get_ydata()[-len(oil) :]
        np.testing.assert_allclose(drawn, stats.zscore(values, ddof=1))
    coefficient = fit.indicator_regressions["coefficient"].item()
    assert f"{coefficient:.2f}".replace("-", "\N{MINUS SIGN}") in Document(fit_report(fit)).texts


def test_residuals_skip_the_diffuse_date_and_ring_the_outliers():
    data = us_data()
    data.loc["2005Q1", "cpi"] += 30
    fit = fabricated_fit(small_model().with_scales({"cpi": 0.7}), data, draws=10)
    for axes, series in zip(charts.residuals(fit).axes, fit.data, strict=True):
        errors = labelled(axes.lines, "Error").get_ydata()
        np.testing.assert_array_equal(errors, fit.residuals[series])
        assert np.isnan(errors[0])
        assert np.nanmax(np.abs(errors)) < axes.get_ylim()[1]
        ringed = [date for line in axes.lines if line.get_label() == "Outlier" for date in dates_of(line)]
        assert ringed == fit.outliers["date"][fit.outliers["series"] == series].tolist()
    assert pd.Period("2005Q1") in ringed


def test_the_reading_of_the_residuals_names_the_series_that_fail():
    checks = pd.DataFrame(
        {"ljung_box_p": [0.01, 0.5, np.nan], "normality_p": [0.5, 0.01, np.nan]}, ["one", "two", "three"]
    )
    assert re.search("next ones for one:.*not normal for two\\..*to test for three", reading(checks))
    assert "no clear sign" in reading(checks.loc[["two"]])


def test_the_report_gives_the_roles_and_the_special_dates():
    spec = small_model().with_missing("2009Q1:2009Q3", "gdp").with_missing("2001Q4", "cpi")
    assert {
        "The cycles of gdp, in percent of its trend",
        "The trend of cpi",
        "2009Q1 to 2009Q3 (gdp); 2001Q4 (cpi)",
        "Shocks scaled in",
        "2008Q4",
    } <= set(Document(fit_report(fabricated_fit(spec.with_shock_scale("2008Q4"), draws=10))).texts)


@pytest.fixture(scope="module")
def scenario(fit):
    return fit.forecast(6, {"unemployment": {"2020Q2": 6.25, "2022Q1": 7}})


def test_a_fan_opens_at_the_last_value_and_rings_the_assumptions_within_the_horizon(fit, scenario):
    (axes,) = charts.fan_chart(scenario, "unemployment").axes
    assert_draws_bands(axes, "Median", scenario.paths["unemployment"][:, -7:])
    assert dates_of(labelled(axes.lines, "Median"))[1:] == list(scenario.dates)
    np.testing.assert_array_equal(
        labelled(axes.lines, "Data").get_ydata()[:-6], fit.data["unemployment"][-40:]
    )
    assumed = labelled(axes.lines, "Assumed")
    assert (dates_of(assumed), list(assumed.get_ydata())) == ([pd.Period("2020Q2")], [6.25])


def test_a_series_that_ends_early_has_an_earlier_fan():
    data = us_data()
    data.loc["2019Q3":, "gdp"] = np.nan
    gdp, _, cpi = charts.fan_chart(fabricated_fit(data=data, draws=10).forecast(1)).axes
    assert [str(dates_of(labelled(axes.lines, "Median"))[0]) for axes in (gdp, cpi)] == ["2019Q2", "2019Q4"]


@pytest.mark.parametrize("name", ["output_gap", "trend_inflation"])
def test_the_fan_of_an_unobserved_quantity_covers_its_past(scenario, name):
    assert_draws_bands(charts.fan_chart(scenario, name).axes[0], "Median", scenario.paths[name][:, -46:])


def test_a_forecasts_bars_are_its_means_and_the_origin_is_marked(scenario):
    (axes,) = charts.forecast_decomposition(scenario, "cpi").axes
    means = {name: scenario.paths[f"cpi.{name}"][:, -46:].mean(axis=0) for name in ("business", "cpi_cycle")}
    for name, mean in means.items():
        ends = labelled(axes.patches, name).get_path().vertices.reshape(-1, 5, 2)[:, :2, 1]
        np.testing.assert_allclose(ends[:, 1] - ends[:, 0], mean, atol=1e-9)
    np.testing.assert_allclose(labelled(axes.lines, "Series less trend").get_ydata(), sum(means.values()))
    assert str(num2date(labelled(axes.lines, "Origin").get_xdata()[0]).date()) == "2020-01-01"


def test_a_scenarios_report_gives_its_assumptions_and_medians(scenario):
    page = Document(forecast_report(scenario))
    assert {"Conditional forecast: small", "2022Q1", "6.25"} <= set(page.texts)
    assert {f"{value:,.0f}" for value in scenario.median["gdp"]} <= set(page.texts)
    assert "after 2021Q2 are off the charts" in page.html


def test_a_forecast_from_an_unconverged_fit_says_so_first_and_on_every_chart():
    page = Document(forecast_report(fabricated_fit(converged=False, draws=20).forecast(1)))
    assert page.html.index("NOT converged") < page.html.index('class="headlines"')
    assert ["not converged" in texts for texts in page.drawings] == [True] * 8
