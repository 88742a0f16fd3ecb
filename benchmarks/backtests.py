"""Backtests 1 to 4 weeks ahead on public case files, all with the default settings.

python benchmarks/backtests.py [italy sri-lanka austria europe tropics]
"""

import sys
import time

from fit_studies import DATA, STUDIES

if not DATA.is_dir():
    sys.exit(f"These backtests need the public case files in {DATA}.")
for name in sys.argv[1:] or STUDIES:
    began = time.process_time()
    result = STUDIES[name]().backtest(weeks=4)
    origins = result.scores(None)["reference_date"].nunique()
    print(f"{name}: {origins} origins, {time.process_time() - began:.0f} s of processor time")
    print(result.scores().round(3).to_string(index=False), flush=True)
