"""The charts of an answered `optimize`."""

from collections.abc import Callable

import numpy as np

from epiweave.arrays import Floats
from epiweave.model.expression import show
from epiweave.planning.optimize.solution import SolvedPlan
from epiweave.simulation.describing import describe_places
from epiweave.study.measures.measure import Measure
from epiweave.study.plain.measures import plain_measure
from epiweave.study.questions.optimize import PLAN
from epiweave.views.charts.basemap import MOST_NAMED, basemap_of, can_be_mapped, labelled, layers, middles
from epiweave.views.charts.chart import Chart
from epiweave.views.charts.lines import Line, Span, line_chart
from epiweave.views.charts.theme import BASELINE, BLUES, INK, NEUTRAL, PALETTE, Axis, Style, framed, time_axis
from epiweave.views.pages.optimize.instructions import acting, limit_in_words, unit, watched_in_words
from epiweave.views.pages.optimize.remarks import no_tradeoff, traded_label
from epiweave.views.pages.optimize.tables import share_averted, singled_out
from epiweave.views.wording import capital, clipped, counted, sentences

_MOST_PERIODS, _MOST_MAPPED, _MOST_LABELS = 100, 32_000, 12
_LOOKS = {
    BASELINE: Style(NEUTRAL),
    PLAN: Style(PALETTE[0]),
    "limit": Style(PALETTE[3]),
    "other plans": Style(INK),
}


def plan_charts(finding: SolvedPlan) -> dict[str, Callable[[SolvedPlan], Chart]]:
    limit = {"limit": _limit} if finding.limit else {}
    mapped = len(finding.planned.regions.names) > 1 and can_be_mapped(describe_places(finding.planned))
    return {
        "curves": _curves,
        **limit,
        **({"map": _map} if mapped else {}),
        "tradeoff": _tradeoff,
        "timing": _timing,
    }


def limits_prevalence(finding: SolvedPlan) -> bool:
    """Whether `keep` is on the people infected and nothing else, so that one chart serves for both."""
    figures = finding.checked[PLAN].figures
    single = finding.limit is not None and len(finding.limit.bounds) == 1
    return single and np.allclose(figures["bounds"][0, 0], figures["prevalence"], rtol=1e-9, atol=0)


def _banded(finding: SolvedPlan, name: str, runs: Floats, panel: str = "") -> Line:
    bands = [tuple(np.quantile(runs[:, 1:], [0.05, 0.95], axis=1))] if finding.draws else []
    return Line(name, finding.planned.timeline.times, runs[:, 0], panel, bands)


def _periods(measure: Measure, days: float) -> list[tuple[float, float]]:
    """Too many to tell apart are shaded as one."""
    length, repeat = 0 if measure.instant else measure.stop - measure.start, measure.repeat
    count = 1 + int(max(days - measure.start, 0) // repeat)
    if count > _MOST_PERIODS:
        return [(max(measure.start, 0), days)]
    starts = [measure.start, *(measure.start + turn * repeat for turn in range(1, count))]
    return [(max(start, 0), min(start + length, days)) for start in starts]


def _over_time(finding: SolvedPlan, lines: list[Line], title: str, label: str) -> Chart:
    timeline = finding.planned.timeline
    periods = {
        period: capital(plain_measure(finding.planned, measure))
        for measure in acting(finding)
        if measure.when is None
        for period in _periods(measure, timeline.days)
    }
    spans = [
        Span(PLAN, start, end, panel, label=clipped(text, 160))
        for panel in dict.fromkeys(line.panel for line in lines)
        for (start, end), text in periods.items()
        if start <= min(end, timeline.days)
    ]
    note = sentences(
        "Shading marks the measures." * bool(spans),
        "Lines use the study's own numbers, and bands hold the middle 90% of draws." * bool(finding.draws),
    )
    x = time_axis(timeline.start.isoformat() if timeline.start else None, timeline.days)
    return line_chart(lines, title=title, x=x, y=Axis(label), note=note, looks=_LOOKS, spans=spans)


def _curves(finding: SolvedPlan) -> Chart:
    lines = [
        _banded(finding, name, checked.figures["prevalence"]) for name, checked in finding.checked.items()
    ]
    if limits_prevalence(finding):
        lines.append(_limit_line(finding, 0))
    return _over_time(finding, lines, "People infected, with and without the plan", "People infected")


def _limit(finding: SolvedPlan) -> Chart:
    bounds = finding.limit.bounds if finding.limit else []
    lines = []
    for index, bound in enumerate(bounds):
        panel = f"{show(bound.watched)} against {show(bound.limit)}" * (len(bounds) > 1)
        lines += [
            _banded(finding, name, checked.figures["bounds"][index, 0], panel)
            for name, checked in finding.checked.items()
        ]
        lines.append(_limit_line(finding, index, panel))
    watched = watched_in_words(finding)
    label = capital(watched.removeprefix("the ")) if watched.startswith(("the ", "daily ")) else watched
    title = f"The limit: {limit_in_words(finding)}"
    return _over_time(finding, lines, title, clipped(label, 40) if len(bounds) == 1 else "Total")


def _limit_line(finding: SolvedPlan, index: int, panel: str = "") -> Line:
    limit = finding.checked[PLAN].figures["bounds"][index, 1, :, 0]
    return Line("limit", finding.planned.timeline.times, limit, panel)


def _map(finding: SolvedPlan) -> Chart:
    regions = finding.planned.regions
    basemap = basemap_of(describe_places(finding.planned), list(regions.names[:_MOST_MAPPED]))
    at = [regions.position[name] for name in basemap.regions]
    averted, chosen = share_averted(finding)[at], singled_out(finding)[at]
    outlined = chosen & ~chosen.all()
    named = outlined & (outlined.sum() <= _MOST_LABELS) & (basemap.filled or len(at) > MOST_NAMED)
    data = {"region": basemap.regions, **basemap.columns, **middles(basemap)}
    data |= {"value": averted, "outlined": outlined, "named": named}
    least, most = float(np.nanmin(averted, initial=0)), float(np.nanmax(averted, initial=0.01))
    harmed = least < -0.001
    scale = {"domain": [0, most], "range": ["#f7fbff", *BLUES[1:4]], "clamp": True}
    if harmed:
        scale = {
            "domain": [-max(most, -least), 0, max(most, -least)],
            "range": [PALETTE[3], "#f7f7f7", BLUES[3]],
        }
    legend = {"title": "Infections averted", "format": ".2~p", "gradientLength": 220, "gradientThickness": 10}
    colour = {
        "field": "value",
        "type": "quantitative",
        "scale": scale | {"interpolate": "rgb"},
        "legend": legend,
    }
    tips = [{"field": "region"}, {"field": "value", "format": ".1%", "title": "averted"}]
    height = round(min(640 * basemap.north / basemap.east, 480))
    spec = {
        "data": {"values": [data | {"order": 0}]},
        "transform": [{"flatten": list(data)}],
        "facet": {"field": "order", "type": "ordinal", "header": {"title": None, "labelExpr": "''"}},
        "columns": 1,
        "spec": {
            "width": 640,
            "height": height,
            "view": {"fill": "#f4f6f8"},
            "layer": [
                *layers(basemap, colour, tips),
                *labelled(basemap, "datum.outlined") * bool(outlined.any()),
            ],
        },
    }
    note = sentences(
        "The regions that the plan chooses are outlined." * bool(outlined.any()),
        "Below 0, the plan adds infections." * harmed,
        "A circle's area follows the region's population." * (not basemap.filled),
        "A region with no infections to avert has no colour." * bool(np.isnan(averted).any()),
        f"{counted(len(regions.names) - len(at), 'region')} could not be placed."
        * (len(at) < len(regions.names)),
    )
    page = {"canvas": len(at) > 1500, "axis": 0, "keepShape": True}
    return framed(spec, "The share of each region's infections that the plan averts", note, page=page)


def _level(finding: SolvedPlan) -> dict[str, float]:
    limits = finding.checked[PLAN].figures["bounds"][0, 1] if finding.traded == "worst" else np.zeros(0)
    return {"limit": float(limits.flat[0])} if limits.size and not np.ptp(limits) else {}


def _against(
    finding: SolvedPlan, lines: list[Line], title: str, x: Axis, note: str, marks: dict[str, float]
) -> Chart:
    """The traded figure for other plans as a line, with large dots on it."""
    y = Axis(clipped(traded_label(finding), 50), zero=False)
    spec = line_chart(
        lines, title=title, x=x, y=y, note=note, looks=_LOOKS, levels=_level(finding), marks=marks
    ).to_dict()
    for layer in spec["layer"]:
        if layer["mark"]["type"] == "circle":
            layer["mark"] |= {"size": 130, "opacity": 1}
    return Chart(spec)


def _tradeoff(finding: SolvedPlan) -> Chart:
    own = finding.shifted.outcomes[finding.shifts == 0]
    lines = [
        Line("other plans", finding.tradeoff.scores.mean("cost"), finding.tradeoff.outcomes),
        Line(BASELINE, [0], finding.unplanned, dots=True),
        Line(PLAN, finding.checked[PLAN].scores.mean("cost"), own, dots=True),
    ]
    note = "The line joins the best plans found at each cost, whatever the limits. tradeoff.csv has their measures."
    budget = finding.goal.section.budget
    # One that is far beyond any plan would only crowd them.
    drawn = budget is not None and budget <= 2 * finding.tradeoff.scores.mean("cost").max()
    marks = {"budget": budget or 0} if drawn else {}
    x = Axis(f"Cost, in {unit(finding)}")
    return _against(finding, lines, "What more or less spending buys", x, no_tradeoff(finding) or note, marks)


def _timing(finding: SolvedPlan) -> Chart:
    outcomes, on_time = finding.shifted.outcomes, finding.shifts == 0
    lines = [Line("other plans", finding.shifts, outcomes), Line(PLAN, [0], outcomes[on_time], dots=True)]
    triggered = any(measure.when is not None for measure in acting(finding))
    note = "A trigger's lag takes the shift." if triggered else "Each measure keeps its length."
    return _against(finding, lines, "The same plan, begun early or late", Axis("Days late"), note, {})
