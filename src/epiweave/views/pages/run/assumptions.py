"""What a result rests on: its measures, its model and its inputs."""

from collections.abc import Mapping, Sequence

from epiweave.results.about import About, FlowNote
from epiweave.views.html import Block, Cell, Code, Folded, Items, Table
from epiweave.views.pages.run.scope import Scope
from epiweave.views.wording import clipped

MOST_LINES = 40
MOST_MEASURES = 8
MOST_TEXT = 100_000
LONGEST_LINE = 400
AGEING = "Beside these flows, the living move to the next age band at 1 / its width, and stay in the last."


def scenario_tables(scope: Scope) -> list[Block]:
    if not any(scope.about.scenarios.values()):
        return []
    blocks: list[Block] = [_measures(scope, scope.scenarios, MOST_MEASURES, with_shared=True)]
    if rest := [name for name in scope.all_scenarios if name not in scope.scenarios]:
        blocks.append(Folded(f"The other {len(rest):,} scenarios", [_measures(scope, rest, 2)]))
    return blocks


def _measures(scope: Scope, scenarios: Sequence[str], most: int, with_shared: bool = False) -> Table:
    measures = scope.about.scenarios
    shared = [measure.sentence for measure in measures[scope.reference] if measure.shared]
    rows = [[Cell("Every scenario"), Cell("\n".join(few(shared)))]] if shared and with_shared else []
    for name in scenarios:
        lines = few([measure.sentence for measure in measures[name] if not measure.shared], most)
        lines = lines or ["No measures of its own." if shared else "No measures."]
        look = scope.looks.get(name)
        rows.append([Cell(name, colour=look.colour if look else None), Cell("\n".join(lines))])
    return Table(["Scenario", "Measures, exactly"], rows)


def model_tables(about: About) -> list[Block]:
    flows: list[list[str | Cell]] = [
        [
            flow.name,
            flow.source or "outside",
            (flow.target or "outside") + (", in each linked region" if flow.across else ""),
            Cell(clipped(flow.rate, LONGEST_LINE), _remark(flow)),
        ]
        for flow in about.flows
    ]
    return [
        Table(["Flow", "From", "To", "Rate, a day"], flows),
        Code(_cut("\n".join(about.equations)), "Equations"),
        *[AGEING] * about.ageing,
    ]


def _remark(flow: FlowNote) -> str:
    parts = (f"a branch of {flow.whole}" * bool(flow.whole), f"in {flow.stages} stages" * (flow.stages > 1))
    return ", ".join(filter(None, parts))


def input_tables(about: About) -> list[Block]:
    return [
        "These results follow from the model and the numbers below. They compare scenarios under those "
        "assumptions, and are not a forecast.",
        *_values("Parameter", "Value", about.parameters),
        *_values("Compartment", "At the start", about.initial),
        *_values("Named output", "Meaning", about.outputs),
        Items(few(about.notes), "What was done to the input files"),
        Folded("The study file", [Code(_cut(about.study))]),
        Folded(
            "How it was run",
            _values("Setting", "Value", {"epiweave version": about.version, **about.settings}),
        ),
    ]


def few(lines: Sequence[str], most: int = MOST_LINES) -> list[str]:
    shown = [clipped(line, 2 * LONGEST_LINE) for line in lines[:most]]
    return shown if len(lines) <= most else [*shown, f"And {len(lines) - most:,} more, kept in result.nc."]


def _values(name: str, meaning: str, values: Mapping[str, object]) -> list[Block]:
    rows = [[key, clipped(str(value), LONGEST_LINE)] for key, value in values.items()]
    return [Table([name, meaning], rows)] if rows else []


def _cut(text: str) -> str:
    return text if len(text) <= MOST_TEXT else f"{text[:MOST_TEXT]}\n… The rest is kept in result.nc."
