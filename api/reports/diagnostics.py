"""The charts of a diagnostics page."""

from api.reports.axes import Axis, value_axis
from api.reports.charts import Chart, histogram
from api.reports.shortlist import Json
from api.reports.wording import percent
from domain.demand.panel import Panel

TESTS = {
    "ljung_box": "Ljung-Box",
    "adf": "Dickey-Fuller",
    "jarque_bera": "Jarque-Bera",
    "shapiro_wilk": "Shapiro-Wilk",
    "levene": "Levene, by half",
    "levene_by_season": "Levene, by season",
}


def diagnostics_view(diagnostics: Json, history: Panel | None) -> Json:
    def attention(product: Json) -> tuple[bool, float]:
        return not _pattern_left(product), -product["data"]["summary"]["mean"] if product["data"] else 0

    return {
        "products": sorted(diagnostics["products"], key=attention),
        "pattern_left": _pattern_left,
        "tests": TESTS,
        "charts": _charts,
    }


def _pattern_left(product: Json) -> bool:
    p_value = product["residuals"] and product["residuals"]["ljung_box"]["p_value"]
    return p_value is not None and p_value < 0.05


def _charts(series: Json) -> dict[str, Chart]:
    """By the field that holds each one's `reading`."""
    draw = {
        "histogram": lambda it: histogram("Histogram", it["edges"], it["counts"]),
        "pp_plot": _pp_plot,
        "acf": lambda it: _correlogram("Autocorrelation by lag", it),
        "pacf": lambda it: _correlogram("Partial autocorrelation", it),
    }
    return {name: each(series[name]) for name, each in draw.items() if series[name]}


def _pp_plot(plot: Json) -> Chart:
    share = value_axis([0, 1], percent)
    chart = Chart("Against a normal curve", share, share)
    chart.line("guide", [0, 1], [0, 1])
    chart.dots("mean", plot["theoretical"], plot["observed"])
    return chart


def _correlogram(description: str, correlogram: Json) -> Chart:
    values, bound = correlogram["values"], correlogram["bound"]
    lags = range(1, len(values) + 1)
    x = Axis(0.5, len(values) + 0.5, {lag: str(lag) for lag in lags[:: len(values) // 8 + 1]})
    chart = Chart(description, x, value_axis([-bound, bound, *values]))
    chart.band("band", [x.low, x.high], [-bound] * 2, [bound] * 2)
    chart.bars("solid", lags, values)
    return chart
