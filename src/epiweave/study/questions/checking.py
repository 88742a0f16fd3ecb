"""Checking the questions whenever a study is loaded, so that a mistake in one shows before it is asked."""

import importlib

from epiweave.study.definition import Definition
from epiweave.study.parameters.uncertainty import read_draws_section

SECTIONS = ("sweeps", "observed", "fit", "history", "holidays", "sensitivity", "optimize")
"""Each has a module of its name here, which is imported only for a study that has the section."""


def check_questions(definition: Definition) -> None:
    data = definition.document.data
    if data.get("draws") is not None:
        read_draws_section(definition)
    for name in SECTIONS:
        if data.get(name) is not None:
            getattr(importlib.import_module(f"epiweave.study.questions.{name}"), f"read_{name}")(definition)
