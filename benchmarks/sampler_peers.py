"""The peers' side of `samplers.py`, which runs this in their own environment."""

import pickle
import sys
import time
from pathlib import Path

import numpy as np
from scipy.special import gammaln

PEOPLE, INFECTED, GAMMA, SHARE, FLOOR = 1000.0, 5.0, 0.2, 0.5, 1e-4


def nuts(given):
    import diffrax
    import jax
    import jax.numpy as jnp
    import numpyro
    from arviz_stats.base import array_stats

    numpyro.enable_x64()
    people = jnp.array([region["population"] for region in given["study"]["regions"]], float)
    links, size = jnp.array(given["study"]["mobility"]["matrix"], float), len(given["centre"])
    # One step from each date or change to the next is accurate to 1e-6, and quicker than adaptive steps.
    times = np.unique([*given["start"], *given["end"], *np.arange(0, given["end"].max(), 14)])
    periods = (times[:-1] // 14).astype(int)

    def slope(_, state, beta):
        s, i, _ = state
        here, away = beta * s * i / people, (beta * s / people)[:, None] * links * i
        births, deaths = 4e-5 * people, 4e-5
        arriving = here + away.sum(axis=0)
        return jnp.array(
            [
                births - here - away.sum(axis=1) - deaths * s,
                arriving - (1 / 14 + deaths) * i,
                here + away.sum(axis=1),
            ]
        )

    def stretch(state, span):
        start, end, beta = span
        state = diffrax.Tsit5().step(diffrax.ODETerm(slope), start, end, state, beta, (True, state), False)[0]
        return state, state[2]

    def model():
        values = numpyro.sample("values", numpyro.distributions.Uniform(given["lower"], given["upper"]))
        betas, infected, (clumping, dispersion) = jnp.split(jnp.exp(values), [size - 3, size])
        first = jnp.array([people - infected, infected, 0 * infected])
        totals = jax.lax.scan(stretch, first, (times[:-1], times[1:], betas.reshape(3, -1).T[periods]))[1]
        totals = jnp.vstack([jnp.zeros(3), totals])
        start, end = (totals[np.searchsorted(times, given[key]), given["place"]] for key in ("start", "end"))
        mean, away = end - start + FLOOR, values[:size] - given["centre"]
        numpyro.factor("prior", -away @ given["precision"] @ away / 2)
        law = numpyro.distributions.NegativeBinomial2(mean, mean / (clumping + dispersion * mean))
        numpyro.sample("counts", law, obs=given["counts"])

    start = numpyro.infer.init_to_value(values={"values": given["mode"]})
    kernel = numpyro.infer.NUTS(model, dense_mass=True, init_strategy=start)
    sampler = numpyro.infer.MCMC(kernel, num_warmup=1000, num_samples=4000, progress_bar=False)
    compiling = []
    jax.monitoring.register_event_duration_secs_listener(
        lambda name, seconds, **_: compiling.append(seconds * ("compile" in name))
    )
    began, wall = time.process_time(), time.perf_counter()
    sampler.run(jax.random.key(0))
    values = np.array(sampler.get_samples()["values"])
    # JAX gives its compiling in wall time.
    seconds = (time.process_time() - began) * (1 - sum(compiling) / (time.perf_counter() - wall))
    effective = np.array([array_stats.ess(column[None]) for column in values.T])
    return {"seconds": seconds, "effective": effective, "mean": values.mean(axis=0)}


def timed(run, filters):
    run(0)
    began = time.process_time()
    likelihoods = [run(seed) for seed in range(filters)]
    return {"seconds": (time.process_time() - began) / filters, "likelihood": float(np.mean(likelihoods))}


def with_particles(given):
    import particles

    random, step, counts = np.random.default_rng(0), 1 / given["steps"], given["counts"]

    class Outbreak(particles.FeynmanKac):
        def M0(self, size):
            return self.M(0, np.tile([int(PEOPLE - INFECTED), int(INFECTED), 0], (size, 1)))

        def M(self, _, before):
            s, i = before[:, 0], before[:, 1]
            for _ in range(given["steps"]):
                new = random.binomial(s, -np.expm1(-given["beta"] * i / PEOPLE * step))
                s, i = s - new, i + new - random.binomial(i, -np.expm1(-GAMMA * step))
            return np.column_stack([s, i, before[:, 0] - s])

        def logG(self, day, _, now):
            mean = SHARE * now[:, 2] + FLOOR
            return counts[day] * np.log(mean) - mean - gammaln(counts[day] + 1)

    def run(_):
        smc = particles.SMC(fk=Outbreak(len(counts)), N=given["particles"], collect="off")
        smc.run()
        return smc.logLt

    return timed(run, given["filters"])


def with_pypomp(given):
    import jax
    import jax.numpy as jnp
    import pandas as pd
    import pypomp
    from pypomp.random import fast_binomial

    def rinit(theta_, key, covars, t0):
        return {"S": PEOPLE - INFECTED, "I": INFECTED, "C": 0.0}

    def rproc(X_, theta_, key, covars, t, dt):
        chances = -jnp.expm1(-jnp.array([theta_["beta"] * X_["I"] / PEOPLE, GAMMA]) * dt)
        new, well = fast_binomial(key, jnp.array([X_["S"], X_["I"]]), chances)
        return {"S": X_["S"] - new, "I": X_["I"] + new - well, "C": X_["C"] + new}

    def dmeas(Y_, X_, theta_, covars, t):
        return jax.scipy.stats.poisson.logpmf(Y_["cases"], SHARE * X_["C"] + FLOOR)

    counts = pd.DataFrame(
        {"cases": given["counts"]}, index=1.0 + np.arange(len(given["counts"])), dtype=float
    )
    theta = pypomp.PompParameters({"beta": given["beta"]})
    model = pypomp.Pomp(
        counts, theta, ["S", "I", "C"], 0.0, rinit, rproc, dmeas=dmeas, nstep=given["steps"], accumvars=["C"]
    )

    def run(seed):
        model.pfilter(given["particles"], key=jax.random.key(seed))
        return float(np.asarray(model.results_history[-1].logLiks).ravel()[0])

    return timed(run, given["filters"])


if __name__ == "__main__":
    mailbox = Path(sys.argv[2])
    contend = {"nuts": nuts, "particles": with_particles, "pypomp": with_pypomp}[sys.argv[1]]
    mailbox.write_bytes(pickle.dumps(contend(pickle.loads(mailbox.read_bytes()))))
