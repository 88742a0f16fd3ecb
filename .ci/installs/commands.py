"""Every command once, with a check of its answer."""

import csv
import json
import re
import socket
import statistics
import urllib.request
from xml.etree import ElementTree

from environments import Environment
from outputs import expect_near, expect_page
from studies import BETA, COUNTED_DAYS, daily_infections, final_size, write_inputs

_CLUSTER = """
import distributed
here = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
with distributed.LocalCluster(n_workers=1, processes=False, **here) as cluster, cluster.get_client() as client:
    with distributed.get_task_stream(client) as tasks:
        print(cluster.scheduler_address, flush=True)
        input()
    print(len(tasks.data))
"""
_CHARTS = """
import epiweave
chart = epiweave.load("town.yaml").run().plot()
for ending in ("png", "svg", "pdf"):
    chart.save(f"chart.{ending}")
"""


def _expect_advice(env: Environment, line: str, extra: str) -> None:
    said = env.epiweave(line, status=1).stderr
    assert len(said.splitlines()) == 1 and f"needs the `{extra}` extra" in said, said


def examples(env: Environment) -> None:
    assert "sri-lanka-districts" in env.epiweave("examples").stdout
    env.epiweave("examples boarding-school copy")
    assert env.number("copy/boarding-school.csv", "in_bed", date="1978-01-27") == 298


def check(env: Environment) -> None:
    assert "R0 = 2\n" in env.epiweave("check town.yaml").stdout


def usage(env: Environment) -> None:
    assert "--scenario" in env.epiweave("run --help").stdout
    assert "--runs" in env.epiweave("run town.yaml --runs many", status=2).stderr
    assert "STUDY" in env.epiweave("run", status=2).stderr
    assert "absent.yaml" in env.epiweave("run absent.yaml", status=2).stderr


def run(env: Environment) -> None:
    for method, runs, share in [
        ("ode", "", 1e-4),
        ("leap", "--runs 20 --seed 1", 0.02),
        ("exact", "--runs 20 --seed 1", 0.02),
    ]:
        env.epiweave(f"run town.yaml --method {method} {runs} --out {method}")
        sizes = [float(row["infections"]) for row in env.rows(f"{method}/summary.csv", region="total")]
        assert (len(set(sizes)) > 10) == (method != "ode"), sizes
        expect_near(statistics.mean(sizes), final_size(), share)
        expect_page(env.work / method / "report.html")


def cluster(env: Environment) -> None:
    """Compares with the files of `run`."""
    line = "run town.yaml --method leap --runs 20 --seed 1 --no-report --out far --cluster"
    if not env.extras:
        with socket.create_server(("127.0.0.1", 0)) as unused:
            _expect_advice(env, f"{line} tcp://127.0.0.1:{unused.getsockname()[1]}", "cluster")
        return
    with env.started("python", "-c", _CLUSTER) as process:
        env.epiweave(f"{line} {process.stdout.readline()}")
        assert int(process.communicate("\n")[0]) > 0, "the cluster was given no work"
    assert env.rows("far/summary.csv") == env.rows("leap/summary.csv")


def sweep(env: Environment) -> None:
    env.epiweave("sweep town.yaml --vary beta=0.4:0.8:3 --vary initial.R=0,100 --out sweep")
    rows = env.rows("sweep/sweep.csv", region="total")
    assert len(rows) == 6
    for row in rows[::2]:
        expect_near(float(row["infections"]), final_size(float(row["beta"])), 1e-4)
    expect_page(env.work / "sweep/sweep.html")


def data(env: Environment) -> None:
    printed = csv.DictReader(env.epiweave("data cases.csv --counts new").stdout.splitlines())
    env.epiweave("data cases.xlsx --counts new --out data")
    right = [(row["date"], float(row["cases"])) for row in env.rows("cases.csv")]
    for rows in (printed, env.rows("data/counts.csv")):
        assert [(row["date"], float(row["value"])) for row in rows] == right
    expect_page(env.work / "data/report.html")


def fit(env: Environment) -> None:
    env.epiweave("fit unknown.yaml --out fit")
    expect_near(env.number("fit/estimates.csv", "estimate", parameter="beta"), BETA, 0.01)
    expect_page(env.work / "fit/report.html")


def mcmc(env: Environment) -> None:
    env.epiweave("fit unknown.yaml --method mcmc --no-report --out mcmc")
    (row,) = env.rows("mcmc/estimates.csv", parameter="beta")
    assert 0.95 * BETA < float(row["lower"]) < BETA < float(row["upper"]) < 1.05 * BETA, row
    assert float(row["r_hat"]) < 1.01 and float(row["ess"]) > 400, row
    if env.extras:
        reading = (
            "import arviz; print(float(arviz.from_netcdf('mcmc/posterior.nc').posterior['beta'].mean()))"
        )
        expect_near(float(env.python("-c", reading).stdout), BETA, 0.01)


def forecast(env: Environment) -> None:
    env.epiweave("forecast unknown.yaml --weeks 1 --out forecast")
    median = env.number("forecast/forecast.csv", "value", output_type_id="0.5")
    expect_near(median, sum(daily_infections(COUNTED_DAYS + 7)[-7:]), 0.1)
    expect_page(env.work / "forecast/report.html")


def backtest(env: Environment) -> None:
    env.epiweave("backtest unknown.yaml --weeks 1 --history 4 --out backtest")
    scores = env.rows("backtest/scores.csv")[0]
    assert int(scores["forecasts"]) == 2 and float(scores["relative_wis"]) < 1, scores
    expect_page(env.work / "backtest/report.html")


def optimize(env: Environment) -> None:
    """Nothing has a cost, so the strongest measure is the best."""
    env.epiweave("optimize plan.yaml --out plan")
    least = min(float(row["infections"]) for row in env.rows("plan/plan.csv"))
    expect_near(least, final_size(0.7 * BETA), 0.01)
    expect_page(env.work / "plan/report.html")


def rank(env: Environment) -> None:
    env.epiweave("rank chain.yaml --out rank")
    for region, spared in [("Port", 2), ("Lake", 1)]:
        averted = env.number("rank/rank.csv", "averted", kind="region", region=region)
        expect_near(averted, spared * final_size(), 0.02)
    expect_page(env.work / "rank/report.html")


def sensitivity(env: Environment) -> None:
    env.epiweave("sensitivity ranges.yaml --outcome peak --samples 128 --out ranges")
    expect_near(env.number("ranges/sensitivity.csv", "total", parameter="beta"), 1, 0.1)
    assert env.number("ranges/sensitivity.csv", "total", parameter="gamma") < 0.01
    expect_page(env.work / "ranges/report.html")


def export(env: Environment) -> None:
    line = "export town.yaml --sbml town.xml"
    if not env.extras:
        _expect_advice(env, line, "sbml")
        return
    env.epiweave(line)
    model = ElementTree.parse(env.work / "town.xml")
    assert [len(model.findall(f".//{{*}}{tag}")) for tag in ("species", "reaction")] == [3, 2]


def serve(env: Environment) -> None:
    line = "serve town.yaml --port 0 --no-browser"
    if not env.extras:
        _expect_advice(env, line, "app")
        return
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with env.started("epiweave", *line.split()) as process:
        address = process.stdout.readline().strip()

        def ask(path: str, body: bytes | None = None, kind: str = "application/json") -> str:
            with opener.open(urllib.request.Request(address + path, body, {"content-type": kind})) as reply:
                return reply.read().decode()

        scripts = re.findall(r'<script[^>]* src="/?([^"]+)"', ask(""))
        assert scripts and all(map(ask, scripts))
        tab = "tabs/" + json.loads(ask("tabs", b'{"earlier": ""}'))["key"]
        ask(f"{tab}/served", b"")
        total = list(csv.DictReader(ask(f"{tab}/downloads/summary").splitlines()))[-1]
        expect_near(float(total["infections"]), final_size(), 1e-4)


def charts(env: Environment) -> None:
    env.python("-c", _CHARTS)
    for ending, mark in [("png", b"\x89PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")]:
        drawn = (env.work / f"chart.{ending}").read_bytes()
        assert drawn.startswith(mark) and len(drawn) > 3000, ending


def inputs(env: Environment) -> None:
    write_inputs(env.work)


def none_left_out(env: Environment) -> None:
    listed = set(
        re.findall(r"^  (\w\S*)", env.epiweave("--help").stdout.partition("Commands:")[2], re.MULTILINE)
    )
    assert listed == env.tried - {"--help"}, f"listed: {sorted(listed)}; tried: {sorted(env.tried)}"


EVERY_COMMAND = (
    *(inputs, examples, check, usage, run, cluster, sweep, data, fit, mcmc, forecast, backtest),
    *(optimize, rank, sensitivity, export, serve, charts, none_left_out),
)
