"""How long fits take: python benchmarks/fit_times.py [METHOD]. The districts need the public case files."""

import sys
import time
import warnings

from fit_studies import DATA, sri_lanka

import epiweave as ew

warnings.simplefilter("ignore", ew.StudyWarning)
studies = {"boarding-school": ew.load("boarding-school"), "three regions, weekly": ew.load("sri-lanka-fit")}
if DATA.is_dir():
    studies["25 linked districts, daily, beta every 14 days"] = sri_lanka(every=14)
else:
    print(f"The districts are skipped, as there is no {DATA}.")
for name, study in studies.items():
    study.run("baseline")
    wall, processor = time.perf_counter(), time.process_time()
    fit = study.fit(method=sys.argv[1] if sys.argv[1:] else "optimum")
    wall, processor = time.perf_counter() - wall, time.process_time() - processor
    print(
        f"{name}: {len(fit.estimates())} unknowns, {len(fit.residuals())} counts, {wall:.1f} s "
        f"({processor:.1f} s of processor time), converged: {fit.converged}"
    )
