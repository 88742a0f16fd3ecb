"""Finding a steady state by implicit steps that grow until they are Newton's (pseudo-transient continuation).

For y' = f(y) with Jacobian J, each step solves (I / δ − J) Δ = f(y), and δ grows while steps succeed (Kelley and
Keyes, 1998, SIAM J. Numer. Anal. 35:508). Unlike a root finder, this keeps what the model conserves.
A step that would turn growing infection negative is
refused, so it cannot come to rest at a disease-free state that infection would leave.
"""

from functools import cached_property
from typing import Any

import numpy as np

from epiweave.arrays import Floats
from epiweave.compiler.scenario import Channel, CompiledScenario
from epiweave.engine.batch import UNPATCHED
from epiweave.engine.machine import lane_bytes
from epiweave.engine.replay import Replay
from epiweave.model.expression import names_in
from epiweave.model.strains import strains_of

DENSE_SIZE = 250
LONGEST_STEP = 1e6
"""In days. Any longer, and rounding would move the totals that are conserved."""
MOST_STEPS = 600
MOST_WORK = 2e10
"""Bytes of working memory passed over. This bounds the search on a large network, alike on every machine."""
_SEED, _TRACE, _NUDGE = 1e-4, 1e-13, 1e-6
"""As shares: the infection put in at the start, the least that is kept, and a finite difference."""


def _strain_weights(compiled: CompiledScenario, history: Floats) -> dict[str, float]:
    """By compartment, its strain's size against the largest, when infection was last common enough to follow.

    Equally fit strains keep their ratio for good, so seeding them alike would change where they come to rest.
    """
    strains = strains_of(compiled.definition.model)
    if len(strains) < 2:
        return {}
    sizes = np.array(
        [history[compiled.pools.counted_in(*strain.cycle)].sum(axis=(0, 2)) for strain in strains]
    )
    largest = sizes.max(axis=0)
    if not (common := np.flatnonzero(largest > _SEED * largest.max())).size:
        return {}
    shares = (sizes[:, common[-1]] / largest[common[-1]]).clip(_SEED)
    return {
        name: share for strain, share in zip(strains, shares.tolist(), strict=True) for name in strain.cycle
    }


class SteadyState:
    """A state is by (pool, cell)."""

    def __init__(self, compiled: CompiledScenario, day: float, history: Floats) -> None:
        """`day` gives the rates. `history` is a run's, by (pool, time, cell), and the search starts at its end."""
        model, pools = compiled.definition.model, compiled.pools
        self._compiled, self._day, self._people = compiled, day, self.scale(compiled)
        read = {name for flow in model.flows for name in names_in(flow.rate)}
        self._tallies = pools.counted_in(*(set(model.dead) - read))
        infected = pools.counted_in(*model.infected)
        self._carriers = np.zeros((len(pools.all), compiled.cells), dtype=bool)
        self._carriers[infected] = [(history[pool] > 0).any(axis=0) for pool in infected]
        self._start = history[:, -1].copy()
        # Infection may be in a deep trough as the run ends, from which it would take many steps to return.
        weights = _strain_weights(compiled, history)
        for flow in filter(model.infects, model.flows):
            source, target = (pools.entry(str(name)) for name in (flow.source, flow.target))
            wanted = _SEED * weights.get(str(flow.target), 1.0) * self._start[source]
            seed = (wanted - self._start[target]).clip(0) * self._carriers[target]
            self._start[source] -= seed
            self._start[target] += seed
        self._work, self._lane_bytes = 0, lane_bytes(compiled)
        self._migrants = compiled.listed(compiled.migrants)
        self._living = pools.counted_in(*model.living)
        ends = np.isin(compiled.channels[:, [Channel.SOURCE, Channel.TARGET]], self._living)
        self._closed = bool((ends[:, 0] == ends[:, 1]).all())
        self._replays: dict[int, Replay] = {}

    @staticmethod
    def scale(compiled: CompiledScenario) -> Floats:
        """By cell, the people beside whom an amount is large or small."""
        people = compiled.definition.population.ravel()
        return np.where(people > 0, people, people.mean() or 1.0)

    @np.errstate(all="ignore")
    def settle(self) -> Floats | None:
        """None where the state keeps changing, or the search is too long."""
        floor = _TRACE * self._people * self._carriers
        state, days = np.maximum(self._start, floor), 10.0
        for _ in range(MOST_STEPS):
            size = state + 1e-6 * self._people * ~self._carriers
            slope, change = (self._dense_step if state.size <= DENSE_SIZE else self._krylov_step)(
                state, size, days
            )
            later = state + change
            flipped = self._carriers & (later < 0) & (slope > 0)
            if flipped.any() or not (later > -1e-9 * self._people).all():
                days /= 3
            else:
                later = np.maximum(later, floor)
                if (
                    days == LONGEST_STEP
                    and (np.abs(later - state) <= 1e-7 * later + 1e-11 * self._people).all()
                ):
                    return later if self._is_steady(later, slope) else None
                state, days = later, min(days * (4 if (np.abs(change) < size / 2).all() else 2), LONGEST_STEP)
            if self._work > MOST_WORK or state.max() > 1e9 * self._people.sum():
                return None
        # A strain that is only just outcompeted fades as 1 / t, and so never meets the test above.
        return state if days == LONGEST_STEP and self._is_steady(state, slope) else None

    def _is_steady(self, state: Floats, slope: Floats) -> bool:
        """Inexact steps may stall, or lose people where there are no births or deaths."""
        people, before = state[self._living].sum(), self._start[self._living].sum()
        kept = not self._closed or abs(people - before) <= 1e-5 * before
        return bool(kept and (np.abs(slope) <= 1e-7 * state + 1e-10 * self._people).all())

    def _slopes(self, states: Floats) -> Floats:
        """Of states by (pool, cell, lane)."""
        pools, _, lanes = states.shape
        if lanes not in self._replays:
            self._replays[lanes] = Replay(self._compiled, None, UNPATCHED, np.zeros((lanes, 0)))
            self._replays[lanes].at(self._day)
        replay = self._replays[lanes]
        whole = np.zeros_like(replay.initial)
        whole[:pools] = states.reshape(pools, *whole.shape[1:])
        slopes = replay.slope(whole)[:pools].reshape(states.shape).copy()
        slopes[self._tallies] = 0
        self._work += self._lane_bytes * lanes
        return slopes

    @cached_property
    def _arrivals(self) -> Any:
        """The sparse matrix of migration, to a cell from a cell."""
        from scipy.sparse import csr_array

        mobility, weights = self._compiled.definition.mobility, self._replays[1].weights[..., 0]
        assert mobility is not None
        groups = weights.shape[1]
        ends = [
            (end[:, None] * groups + np.arange(groups)).ravel()
            for end in (mobility.destination, mobility.origin)
        ]
        return csr_array((weights.ravel(), tuple(ends)), shape=(self._compiled.cells,) * 2)

    def _dense_step(self, state: Floats, size: Floats, days: float) -> tuple[Floats, Floats]:
        """The slope, and the step. Changes are solved for as shares of `size`, which spans many magnitudes."""
        count, scale = state.size, size.ravel()
        nudged = state.reshape(-1, 1) + _NUDGE * scale[:, None] * np.eye(count, count + 1)
        slopes = self._slopes(nudged.reshape(*state.shape, -1)).reshape(count, -1)
        slope = slopes[:, -1]
        jacobian = (slopes[:, :-1] - slope[:, None]) / (_NUDGE * scale[:, None])
        try:
            change = np.linalg.solve(np.eye(count) / days - jacobian, slope / scale) * scale
        except np.linalg.LinAlgError:
            change = np.full(count, np.nan)
        later = state + change.reshape(state.shape)
        if self._closed:
            # A long step magnifies the Jacobian's rounding, which would add up to people gained or lost.
            later[self._living] *= state[self._living].sum() / later[self._living].sum()
        return slope.reshape(state.shape), later - state

    def _krylov_step(self, state: Floats, size: Floats, days: float) -> tuple[Floats, Floats]:
        """The same without a matrix. Each cell's response to a change made in all cells is the preconditioner."""
        from scipy.sparse.linalg import LinearOperator, gmres

        slope = self._slopes(state[..., None])[..., 0]

        def response(shares: Floats) -> Floats:
            nudge = _NUDGE / (np.abs(shares).max() or 1.0)
            nudged = self._slopes((state + nudge * shares * size)[..., None])[..., 0]
            return shares / days - (nudged - slope) / (nudge * size)

        blocks = np.stack([response(unit[:, None]) for unit in np.eye(len(state))], axis=-1).swapaxes(0, 1)
        for pool in self._migrants:
            # Migrants come from other cells, so they are no part of a cell's own response.
            blocks[:, pool, pool] += (self._arrivals @ size[pool]) / size[pool]
        try:
            inverse = np.linalg.inv(blocks)
        except np.linalg.LinAlgError:
            return slope, np.full(state.shape, np.nan)

        def spread(flat: Floats) -> Floats:
            return np.einsum("cpq,qc->pc", inverse, flat.reshape(state.shape))  # type: ignore[no-any-return]

        operator = LinearOperator((state.size,) * 2, lambda flat: response(spread(flat)).ravel(), dtype=float)
        found, _ = gmres(operator, (slope / size).ravel(), rtol=1e-5, restart=40, maxiter=1)
        change = spread(found) * size
        if self._migrants and self._closed and not any(across for _, across in self._compiled.rates):
            change[self._living] = self._with_people_kept(state[self._living], change[self._living])
        return slope, change

    def _with_people_kept(self, state: Floats, change: Floats) -> Floats:
        """An inexact step, scaled so that each set of cells that migration joins keeps its people."""
        from scipy.sparse.csgraph import connected_components

        _, joined = connected_components(self._arrivals > 0, directed=False)
        before, after = (np.bincount(joined, part.sum(axis=0)) for part in (state, state + change))
        factor: Floats = np.where(after > 0, before / after, 1.0)[joined]
        return (state + change) * factor - state
