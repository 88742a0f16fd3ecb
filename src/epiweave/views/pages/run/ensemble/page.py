"""The report of many runs."""

from collections.abc import Mapping

from epiweave.results.record import Record
from epiweave.views.html import Block, Section, Table, page, within_budget
from epiweave.views.pages.run import assumptions, attack_rates, strains
from epiweave.views.pages.run.brief import brief
from epiweave.views.pages.run.ensemble.answer import EnsembleAnswer
from epiweave.views.pages.run.ensemble.bands import medians
from epiweave.views.pages.run.page import MOST_BYTES, extent_of
from epiweave.views.pages.run.registry import ENSEMBLE_KINDS, charts
from epiweave.views.wording import clipped

MOST_DRAWN = 60


def report(record: Record) -> str:
    answer = EnsembleAnswer(record)
    return within_budget(charts(record), lambda blocks: _page(record, answer, blocks), MOST_BYTES)


def _page(record: Record, answer: EnsembleAnswer, charted: Mapping[str, Block]) -> str:
    about = record.about
    drawn: dict[str, list[Block]] = {}
    # More panels than fit in a row would not fit the brief's page.
    apart = answer.scope.count > 1 and len(answer.scope.scenarios) > 3
    for name, chart in charted.items():
        drawn.setdefault(ENSEMBLE_KINDS[name].section, []).extend([chart] * (name != "total" or apart))
    drawn.setdefault(strains.SECTION, [])[:0] = strains.tables(answer.scope)
    drawn.setdefault("Model", []).extend(assumptions.model_tables(about))
    first = brief(
        answer.scope,
        medians(answer.scope) if apart else charted["total"],
        [*answer.cautions(), *assumptions.few(about.warnings)],
    )
    remarks = filter(None, (answer.what_is_kept(), clipped(about.description, 5000)))
    sections = [
        Section("Outcomes", [*answer.tables(), *remarks]),
        Section("By region", answer.regional_tables()),
        Section(attack_rates.SECTION, attack_rates.tables(answer.scope)),
        Section("Scenarios", assumptions.scenario_tables(answer.scope)),
        *(Section(title, blocks) for title, blocks in drawn.items()),
        Section("Numbers drawn for each run", _draws(record)),
        Section("Assumptions", assumptions.input_tables(about)),
    ]
    subtitle = f"{extent_of(answer.scope)} · {answer.how()}"
    return page(about.title, answer.lead(), sections, subtitle=subtitle, brief=first)


def _draws(record: Record) -> list[Block]:
    if "draws" not in record.spread:
        return []
    draws = record.spread["draws"]
    names, levels = (
        draws["number"].values.tolist(),
        draws.quantile([0.5, 0.05, 0.95], "run").values.T.tolist(),
    )
    rows = [[name, *values] for name, values in zip(names[:MOST_DRAWN], levels, strict=False)]
    note = f"These are the first {MOST_DRAWN} of {len(names):,}; result.nc has all." * (
        len(names) > MOST_DRAWN
    )
    return [Table(["Number", "Median", "5%", "95%"], rows, note=note)]
