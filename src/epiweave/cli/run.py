"""`epiweave run`."""

from epiweave.cli.common import NoReport, Out, Scenarios, Settings, StudyArgument, load_study, out_folder, say


def run(
    study: StudyArgument,
    scenarios: Scenarios = None,
    settings: Settings = None,
    out: Out = None,
    no_report: NoReport = False,
) -> None:
    """Run a study's scenarios and compare them."""
    from epiweave.cli.comparison import print_comparison

    result = load_study(study, settings).run(scenarios)
    folder = out_folder(out, study)
    result.save(folder, report=not no_report)
    print_comparison(result._record)
    say(f"Wrote series.csv, summary.csv, result.nc{', report.html' * (not no_report)} in {folder}")
