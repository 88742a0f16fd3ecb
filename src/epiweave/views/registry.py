"""Every chart of a result, by name. To add one, write a function of a `Scope` and give it a line in KINDS."""

from collections.abc import Callable
from dataclasses import dataclass

from epiweave.errors import InputError, suggestion
from epiweave.results.record import Record
from epiweave.views import curves, diagram, maps, matrix
from epiweave.views.chart import Chart
from epiweave.views.scope import Names, Scope


@dataclass(frozen=True)
class Need:
    """What a result must have for a chart to be drawn."""

    what: str
    met: Callable[[Scope], bool]


@dataclass(frozen=True)
class Kind:
    section: str
    """Its section of the report. Sections come in the order of their first chart."""
    draw: Callable[[Scope], Chart]
    takes: tuple[str, ...] = ("regions", "scenarios")
    need: Need | None = None
    in_report: Callable[[Scope], bool] = lambda scope: True

    def suits(self, scope: Scope) -> bool:
        return self.need is None or self.need.met(scope)


_ANY = ("variable", "regions", "scenarios")
_INFECTIONS = Need("a flow of new infections", lambda scope: any(flow.infects for flow in scope.about.flows))
_GROUPS = Need("groups", lambda scope: bool(scope.about.groups))
_OUTPUTS = Need("named outputs", lambda scope: bool(scope.about.outputs))
_PLACES = Need("regions with shapes or coordinates", maps.has_places)
_LINKS = Need("links between regions", matrix.has_links)
_SMALL_MODEL = Need(
    f"a model of at most {diagram.MOST_COMPARTMENTS} compartments and {diagram.MOST_FLOWS} flows",
    diagram.fits,
)

KINDS = {
    "total": Kind("Curves", curves.total, ("variable", "scenarios")),
    "curves": Kind("Curves", curves.curves, _ANY, in_report=lambda scope: len(scope.all_regions) > 1),
    "incidence": Kind("Curves", curves.incidence, need=_INFECTIONS),
    "groups": Kind("Curves", curves.groups, _ANY, _GROUPS),
    "map": Kind("Map", maps.region_map, _ANY, _PLACES),
    "compartments": Kind("Compartments", curves.compartments),
    "outputs": Kind("Compartments", curves.outputs, need=_OUTPUTS),
    "mobility": Kind("Mobility", matrix.mobility, ("regions",), _LINKS),
    "flows": Kind("Model", diagram.flows, (), _SMALL_MODEL),
}


def chart(
    record: Record,
    name: str = "curves",
    *,
    variable: str | None = None,
    regions: Names = None,
    scenarios: Names = None,
) -> Chart:
    """One chart. `variable` is a compartment, a flow or a named output, in place of the people infected."""
    if name not in KINDS:
        fix = f'To draw that variable, write variable="{name}".' if name in record.series.data_vars else None
        raise InputError(f'there is no chart called "{name}".', fix=fix or suggestion(str(name), KINDS))
    kind = KINDS[name]
    for option, value in {"variable": variable, "regions": regions, "scenarios": scenarios}.items():
        if value is not None and option not in kind.takes:
            raise InputError(f'the chart "{name}" does not take `{option}`.', fix='The chart "curves" does.')
    scope = Scope(record, variable, regions, scenarios)
    if kind.need and not kind.suits(scope):
        suited = ", ".join(other for other in KINDS if KINDS[other].suits(scope))
        raise InputError(f'the chart "{name}" needs {kind.need.what}.', fix=f"This result has: {suited}.")
    return kind.draw(scope)


def charts(record: Record) -> dict[str, Chart]:
    """The charts of this result's report, in its order."""
    scope = Scope(record)
    return {
        name: kind.draw(scope) for name, kind in KINDS.items() if kind.suits(scope) and kind.in_report(scope)
    }
