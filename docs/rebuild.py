"""Write the files in docs/ that are made from others: the JSON Schema, the notebook, the README's picture."""

import json
import re
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, TypeAdapter, create_model

import epiweave as ew
from epiweave.study.file.fields import File, Real, Text, Time
from epiweave.study.file.library import example_files, model_files
from epiweave.study.parameters.uncertainty import DrawsSection
from epiweave.study.places.groups.schema import GroupsSection
from epiweave.study.places.mobility.schema import MobilitySection
from epiweave.study.places.regions.schema import Region, RegionsFile
from epiweave.study.questions.fit import UnknownSection
from epiweave.study.questions.history import HistorySection
from epiweave.study.questions.observed import ObservedSection
from epiweave.study.questions.optimize import OptimizeSection
from epiweave.study.questions.sensitivity import SensitivitySection
from epiweave.study.questions.sweeps import SweepSection
from epiweave.study.schema import MeasureSection, ModelSection, StudySection

DOCS = Path(__file__).parent
FENCE = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```\n', re.MULTILINE | re.DOTALL)


def schema() -> dict[str, Any]:
    sections = {
        "population": (Real, "The people of a study with one region."),
        "regions": (list[Region] | RegionsFile | File, "A list of regions, or a table of them."),
        "groups": (GroupsSection, "Age groups or the like, and their contacts."),
        "mobility": (MobilitySection, "The links between regions."),
        "scenarios": (dict[str, list[MeasureSection] | MeasureSection | None], "Each scenario's measures."),
        "draws": (DrawsSection | File, "A table of draws of the uncertain numbers, as a fit writes."),
        "sweeps": (dict[str, SweepSection], "The sweeps that `epiweave sweep` runs."),
        "observed": (list[ObservedSection] | ObservedSection, "Reported counts."),
        "fit": (dict[str, UnknownSection | Text], "The numbers to fit, and the `scenario` that happened."),
        "history": (
            list[HistorySection] | HistorySection,
            "Older or related series for forecasts to learn from.",
        ),
        "holidays": (list[Time] | Time, "Dates on which less is reported, past and to come."),
        "sensitivity": (dict[str, SensitivitySection], "The numbers to vary in `epiweave sensitivity`."),
        "optimize": (OptimizeSection, "The question for `epiweave optimize`."),
    }
    fields: dict[str, Any] = {
        name: (kind, Field(None, description=text)) for name, (kind, text) in sections.items()
    }
    built_in = Literal[(*model_files(), *example_files())]
    fields["model"] = (built_in | File | ModelSection, StudySection.model_fields["model"])
    whole = TypeAdapter(create_model("Study", __base__=StudySection, **fields)).json_schema()
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **_trimmed(whole),
        "title": "epiweave study",
    }


def _trimmed(node: Any) -> Any:
    """Without the titles that repeat each key, and the defaults that only mean "not given"."""
    if isinstance(node, dict):
        noise = [
            key for key, value in node.items() if value is None or (key == "title" and isinstance(value, str))
        ]
        return {key: _trimmed(value) for key, value in node.items() if key not in noise}
    return [_trimmed(item) for item in node] if isinstance(node, list) else node


def notebook() -> dict[str, Any]:
    text, cells, position = (DOCS / "tutorials/cases-to-plan.md").read_text(encoding="utf-8"), [], 0

    def add(kind: str, source: str) -> None:
        if source.strip():
            outputs = {"outputs": [], "execution_count": None} if kind == "code" else {}
            cell = {"cell_type": kind, "id": f"cell-{len(cells)}", "metadata": {}, **outputs}
            cells.append(cell | {"source": source.strip().splitlines(keepends=True)})

    for block in FENCE.finditer(text):
        language, file, body = block.groups()
        if file or language in ("sh", "python"):
            add("markdown", text[position : block.start()])
            commands = "".join(f"!{line}" for line in body.splitlines(keepends=True))
            add("code", f"%%writefile {file}\n{body}" if file else commands if language == "sh" else body)
            position = block.end()
    add("markdown", text[position:])
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}


MADE = {"study.schema.json": schema, "tutorials/cases-to-plan.ipynb": notebook}

if __name__ == "__main__":
    for name, make in MADE.items():
        (DOCS / name).write_text(json.dumps(make(), indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    ew.load("sri-lanka").run().plot().save(DOCS / "images" / "sri-lanka.png")
