"""`mcmc` and the particle filter beside their peers, in one run: python benchmarks/samplers.py PEERS_PYTHON

PEERS_PYTHON has `benchmarks/sampler_peers.txt`. Everything is held to one core, and timed in processor seconds, without
compiling. MCMC is on the posterior of `sri-lanka-fit`, warm-up included, and counts its slowest unknown. The filters
have the same outbreak and the same particles.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from fit_coverage import outbreak, small_study

import epiweave as ew
from epiweave.inference.particle.filtering import Filters
from epiweave.inference.spreads import Spreads

PARTICLES, FILTERS, BETA = 1000, 20, 0.4


def peer(name, given):
    with tempfile.TemporaryDirectory() as folder:
        mailbox = Path(folder, "mailbox")
        mailbox.write_bytes(pickle.dumps(given))
        subprocess.run([sys.argv[1], Path(__file__).with_name("sampler_peers.py"), name, mailbox], check=True)
        return pickle.loads(mailbox.read_bytes())


def chains():
    study = ew.load("sri-lanka-fit")
    study.fit(threads=1)
    ew.load("boarding-school").fit(method="mcmc", threads=1)
    began = time.process_time()
    found = study.fit(method="mcmc", threads=1)._estimate
    seconds, problem, size = time.process_time() - began, found.problem, found.problem.size
    rows, spreads = problem.series[0].rows, Spreads(problem, found.optimum.noises)
    given = {"place": rows.place, "start": rows.start, "end": rows.end, "counts": rows.value}
    given |= {
        "lower": np.append(problem.lower, spreads.lower),
        "upper": np.append(problem.upper, spreads.upper),
    }
    given |= {"precision": found.optimum.prior.precision, "centre": found.optimum.prior.centre}
    given |= {"mode": np.append(found.optimum.point, spreads.fitted), "study": study.to_dict()}
    theirs, ours = peer("nuts", given), found.chains.values.reshape(-1, found.chains.values.shape[2])
    apart = (np.abs(theirs["mean"] - ours.mean(axis=0)) / ours.std(axis=0))[:size].max()
    rates = (
        found.chains.effective[:size].min() / seconds,
        theirs["effective"][:size].min() / theirs["seconds"],
    )
    print(
        f"mcmc: {seconds:.1f} s, R-hat {found.chains.r_hat.max():.3f}, {rates[0]:.0f} effective draws a second"
    )
    print(f"NUTS: {theirs['seconds']:.1f} s, {rates[1]:.1f} a second; ratio {rates[0] / rates[1]:.1f}")
    print(f"The posterior means are at most {apart:.2f} standard deviations apart.")


def filters():
    random = np.random.default_rng(1)
    counts = random.poisson(0.5 * outbreak(random, BETA))
    found = ew.load(small_study(counts)).fit(threads=1)._estimate
    ours = Filters(found.problem, Spreads(found.problem, found.optimum.noises), "exact", 0)
    values = np.full((FILTERS, 1), np.log(BETA))
    ours(values[:1], np.arange(1), PARTICLES)
    began = time.process_time()
    likelihoods = ours(values, np.arange(FILTERS), PARTICLES).log_likelihood
    seconds = (time.process_time() - began) / FILTERS
    print(f"ours, event by event: {1e3 * seconds:.0f} ms a filter, log-likelihood {likelihoods.mean():.1f}")
    for name in ("particles", "pypomp"):
        for steps in (10, 4):
            given = {
                "counts": counts,
                "beta": BETA,
                "particles": PARTICLES,
                "filters": FILTERS,
                "steps": steps,
            }
            theirs = peer(name, given)
            print(
                f"{name}, {steps} steps a day: {1e3 * theirs['seconds']:.0f} ms, log-likelihood "
                f"{theirs['likelihood']:.1f}; ratio {theirs['seconds'] / seconds:.1f}"
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ew.StudyWarning)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    filters()
    chains()
