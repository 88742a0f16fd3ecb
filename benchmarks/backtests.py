"""Backtests 1 to 4 weeks ahead on public files, all with the default settings.

python benchmarks/backtests.py [--mechanistic] [NAME ...]
"""

import sys
import time
from functools import partial

import pandas as pd
from fit_studies import DATA, STUDIES
from hub_studies import ILINET, WINDOW, covid, dengue, flu, peers

import epiweave as ew

SEASONS = ["2023-10-07:2024-04-27", "2024-11-16:2025-05-24"]
# Every second round that the hub held. It skipped one in January 2025, and those of that autumn's shutdown.
COVID_ROUNDS = ["2024-12-28:2025-01-11:2", "2025-02-01:2025-09-13:2", "2025-11-15:2026-08-08:2"]
HUB_SETS = {
    "flu": ("flusight", flu, SEASONS),
    "flu-ilinet": ("flusight", partial(flu, history=[ILINET]), SEASONS),
    "us-covid": ("covid", covid, COVID_ROUNDS),
    "dengue": ("dengue", dengue, ["2022-08-26:2025-08-22:4"]),
}
OLDER = STUDIES | {"sri-lanka-fit": partial(ew.load, "sri-lanka-fit")}
TASK = ["reference_date", "horizon", "location"]


def against_peers(ours, hub):
    """Each one's score over the hub's baseline's, on the tasks that both it and we forecast."""
    others = peers(hub)
    ours = ours.rename(columns={"log_wis": "wis_log", "coverage_50": "in50", "coverage_90": "in90"})
    baseline = others[others["model"] == "baseline"].merge(ours[TASK])
    both = pd.concat([ours.assign(model="epiweave")[others.columns], others[others["model"] != "baseline"]])
    both = both.merge(baseline, on=TASK, suffixes=("", "_baseline"))
    rows = {}
    for model, own in both.groupby("model", sort=False):
        origins = own.groupby("reference_date")[["wis", "wis_baseline"]].sum()
        horizons = own.groupby("horizon")[["wis", "wis_baseline"]].sum()
        rows[model] = {
            "origins": len(origins),
            "relative": own["wis"].sum() / own["wis_baseline"].sum(),
            "on logs": own["wis_log"].sum() / own["wis_log_baseline"].sum(),
            "in 50%": own["in50"].mean(),
            "in 90%": own["in90"].mean(),
            "worst origin": (origins["wis"] / origins["wis_baseline"]).max(),
        } | {f"week {at + 1}": ratio for at, ratio in (horizons["wis"] / horizons["wis_baseline"]).items()}
    return pd.DataFrame(rows).T.round(3).to_string()


def report(name, mechanistic):
    if name in OLDER:
        result = OLDER[name]().backtest(mechanistic=mechanistic)
        columns = ["horizon", "relative_wis", "relative_log_wis", "coverage_50", "coverage_90"]
        print(result.scores(None)["reference_date"].nunique(), "origins")
        print(result.scores()[columns].round(3).to_string(index=False))
        return
    hub, make, spans = HUB_SETS[name]
    backtest = partial(make().backtest, window=WINDOW, first_horizon=0, mechanistic=mechanistic)
    parts = {span: backtest(origins=span).scores(None) for span in spans}
    for span, scores in (parts | {"all": pd.concat(parts.values())} if len(parts) > 1 else parts).items():
        print(span, against_peers(scores, hub), sep="\n")


if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit(f"These backtests need the public files in {DATA}.")
    for name in [word for word in sys.argv[1:] if word != "--mechanistic"] or [*HUB_SETS, *OLDER]:
        began = time.process_time()
        print(name)
        report(name, "--mechanistic" in sys.argv)
        print(f"{time.process_time() - began:.0f} s of processor time\n", flush=True)
