"""Setting up a fit, and taking its estimates into the comparison."""

from collections.abc import Mapping
from typing import Any

from epiweave import Fit
from epiweave.app.forms.fields import Entries, Field, Form, refused, same
from epiweave.app.jobs import Job
from epiweave.app.tabs import Tab
from epiweave.fronts.display import csv_bytes
from epiweave.fronts.editing import Estimable, estimable, fitted_scenario
from epiweave.fronts.facts import Facts


def describe(tab: Tab, entered: Mapping[str, Any]) -> Form:
    study, given = tab.opened.study, entered.get("unknowns")
    numbers = estimable(study)
    labels = {name: number.label for name, number in numbers.items()}
    chosen = [
        name for name in numbers if (name in given if isinstance(given, list) else numbers[name].chosen)
    ]
    fields = [Field("unknowns", "Numbers to estimate", "many", chosen, labels, keys=("fit",), reshapes=True)]
    for name in chosen:
        fields += _number_fields(name, numbers[name])
    if len(study.scenarios) > 1:
        bare = "Only the measures of every scenario" if Facts(study).has_shared_measures else "No measures"
        scenarios = same(study.scenarios) | {study.scenarios[0]: bare}
        fields.append(Field("scenario", "What really happened", "choice", fitted_scenario(study), scenarios))
    intro = "Estimates the numbers that make the model match the reported cases, with their uncertainty."
    return Form("Fit to cases", "Fit", fields, intro)


def _number_fields(name: str, number: Estimable) -> list[Field]:
    fields = [
        Field(f"about-{name}", number.label, "heading"),
        Field(f"lower-{name}", "Lowest", value=f"{number.lower:.12g}", half=True, keys=(name,)),
        Field(f"upper-{name}", "Highest", value=f"{number.upper:.12g}", half=True),
    ]
    if number.every is not None:
        hint = "Empty for one value throughout"
        fields.append(Field(f"every-{name}", "Changes every", value=number.every, unit="days", hint=hint))
    if number.by_region is not None:
        fields.append(Field(f"per-{name}", "A value for each region", "flag", number.by_region))
    return fields


def apply(tab: Tab, entries: Entries) -> None:
    data = tab.opened.study.to_dict()
    if not data.get("observed"):
        raise refused("", "there are no cases to fit to.", "Upload them first.")
    if not entries.names("unknowns"):
        raise refused("unknowns", "tick one or more.")
    scenario, before = entries.text("scenario"), data.get("fit") or {}
    data["fit"] = {} if scenario in ("", tab.opened.study.scenarios[0]) else {"scenario": scenario}
    for name in entries.names("unknowns"):
        ends = [entries.number(f"{end}-{name}", float("-inf")) for end in ("lower", "upper")]
        # What the form has no field for stays as it was written.
        written = before[name] if isinstance(before.get(name), dict) else {}
        per = ["region"] * entries.flag(f"per-{name}") + ["group"] * ("group" in (written.get("per") or ""))
        data["fit"][name] = {"between": ends} | ({"per": per if per[1:] else per[0]} if per else {})
        data["fit"][name] |= {"prior": written["prior"]} if "prior" in written else {}
        if entries.text(f"every-{name}"):
            data["fit"][name]["every"] = entries.number(f"every-{name}", 1)
    tab.edit(data)
    study = tab.opened.study
    tab.start("fit", Job(tab.opened, lambda progress: study.fit(progress=progress)))


def adopt(tab: Tab, fit: Fit) -> None:
    """The study becomes the one that was fitted, with the scenarios and the search as they are now."""
    now, data = tab.opened.study.to_dict(), fit.study.to_dict()
    data["draws"] = tab.opened.uploads.add("draws.csv", csv_bytes(data["draws"]))
    happened = fitted_scenario(fit.study)
    fitted = {name: measures for name, measures in (data.get("scenarios") or {}).items() if name == happened}
    later = ("title", "description", "scenarios", "optimize", "sweeps")
    data = {key: value for key, value in data.items() if key not in later or key in now}
    data |= {key: now[key] for key in later if key in now}
    if fitted:
        data["scenarios"] = (data.get("scenarios") or {}) | fitted
    tab.edit(
        data,
        ["The study now has the fitted numbers. Turn on the bands to see their uncertainty.", *fit.warnings],
    )
