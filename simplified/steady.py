"""A structure under constant forces: its steady creep, Sim's reference stress, and its limit load."""

from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from constitutive.built_in import built_in_material
from constitutive.material import Material
from constitutive.tensors import equivalent_strain, mises
from fem.stepping.timeline import Amplitude, Timeline
from meshes.mesh import Floats
from simplified.checks import NotApplicable
from simplified.reference_stress import Exponents, sim_stress
from simplified.structure import Structure, StructureState, Unfinished

TOLERANCE = 1e-2  # of the time steps: only the state that they end in matters
SETTLED = 1e-3  # the relative change of stress while the time doubles
NEARLY_SETTLED = 0.05
DRAINED = 0.01  # of the elastic peak: a stress that has fallen so far is on its way to nothing
MOST_STEPS = 5000
LEAST_STRAIN, MOST_STRAIN = 30.0, 1e5  # over the elastic strain, when the stress is taken to have settled
YOUNG = 1e3  # of the stand-in materials, whose forces are scaled to an elastic peak stress of 1
# Tolerance, and hardening over YOUNG. Hardening lets the load pass the limit, so that the mechanism shows.
QUICK, CAREFUL = (1e-2, 1e-5), (1e-3, 1e-4)
LOAD_GROWTH, LOAD_STEPS = 1.15, 60
BOUNDS_MEET, BOUNDS_NEAR = 0.002, 0.03


@dataclass(frozen=True)
class Hold:
    """The loading at one moment, to be held for ever."""

    time: float
    factors: Floats
    temperature: Any

    def timeline(self, end_time: float, scale: float = 1.0) -> Timeline:
        amplitudes = [Amplitude(values=(scale * factor,)) for factor in self.factors]
        return Timeline(amplitudes, Amplitude(values=(self.temperature,)), self.temperature, end_time)


@dataclass(frozen=True)
class Steady:
    stress: Floats  # at the integration points
    velocity: Floats  # of the unknowns
    settling: float  # the time by which the peak stress is within NEARLY_SETTLED of its last value


@dataclass(frozen=True)
class Sim:
    stress: float
    states: dict[float, Floats]  # the stress at the integration points, by exponent; 1 is elastic
    movement: Floats  # of the unknowns, for a unit of uniaxial creep strain at `stress`


@dataclass(frozen=True)
class Limit:
    stress: float  # the reference stress
    gap: float  # between the bounds on it, as a share
    state: Floats  # the stress at the integration points, at collapse under the forces themselves


def steady_state(structure: Structure, materials: list[Material], hold: Hold, scale: float = 1.0) -> Steady:
    """Creep until the stress stops changing, under `scale` times the forces."""
    creeping = np.array([any(material.exponents) for material in materials])[structure.point_owner]
    steps = structure.run(materials, hold.timeline(1e200, scale), TOLERANCE, hold.time)
    owners = [structure.point_owner == number for number in np.unique(structure.point_owner[creeping])]

    def measures(step: StructureState) -> Floats:
        """The peak Mises stress, that of each material, and a mean in which high stresses count most.

        Lightly stressed regions take for ever to settle, and have no part in any result.
        """
        size, volumes = mises(step.stress), structure.volumes[creeping]
        peak = size[creeping].max() or 1.0
        mean = peak * np.average((size[creeping] / peak) ** 6, weights=volumes) ** (1 / 6)
        return np.array([peak, mean, *(size[owner].max() for owner in owners)])

    earlier = next(steps)
    _check_stressed(earlier.stress, creeping)
    elastic_strain, times, history = np.abs(earlier.strain).max(), [0.0], [measures(earlier)]
    for step in islice(steps, MOST_STEPS):
        if step.time < 2 * earlier.time:
            continue
        now, strain = measures(step), np.abs(step.strain).max() / elastic_strain
        times.append(step.time)
        history.append(now)
        if (
            strain > LEAST_STRAIN
            and (np.abs(now - history[-2]) < SETTLED * np.maximum(now, now[0] / 2)).all()
        ):
            velocity = (step.unknowns - earlier.unknowns) / (step.time - earlier.time)
            gaps = np.maximum.accumulate(
                [abs(earlier_measures[0] / now[0] - 1) for earlier_measures in reversed(history)]
            )
            return Steady(step.stress, velocity, float(np.interp(NEARLY_SETTLED, gaps, times[::-1])))
        if strain > MOST_STRAIN or now[0] < DRAINED * history[0][0]:
            break
        earlier = step
    raise NotApplicable(
        "The stress has no steady state: it keeps passing to material or supports that do not creep."
    )


def _uniform(structure: Structure, **laws: dict[str, float]) -> list[Material]:
    """One material throughout. Those that take no part in a collapse stay elastic."""
    return [
        built_in_material({"young": YOUNG, "poisson": 0.3} | (laws if flows else {}))
        for flows in structure.flows
    ]


def _flowing(structure: Structure) -> np.ndarray:
    return np.array(structure.flows)[structure.point_owner]


def _elastic(structure: Structure, hold: Hold) -> tuple[Floats, float]:
    """The elastic stress, and its peak in the material that flows."""
    stress = next(structure.run(_uniform(structure), hold.timeline(0.0), TOLERANCE, hold.time)).stress
    _check_stressed(stress, _flowing(structure))
    return stress, float(mises(stress[_flowing(structure)]).max())


def _check_stressed(stress: Floats, creeping: np.ndarray) -> None:
    if mises(stress[creeping]).max(initial=0.0) <= 1e-6 * np.abs(stress).max():
        raise NotApplicable("The forces cause no Mises stress in the material that creeps.")


def sim(structure: Structure, hold: Hold, exponents: Exponents) -> Sim:
    """The rate is that of the work done by the forces, so no one displacement has to be chosen."""
    elastic, peak = _elastic(structure, hold)
    flowing, states, rates = _flowing(structure), {1.0: elastic}, []
    for m in exponents:
        state = steady_state(structure, _uniform(structure, creep={"a": 1.0, "m": m}), hold, 1 / peak)
        rates.append(float(structure.volumes[flowing] @ mises(state.stress[flowing]) ** (m + 1)))
        states[m] = peak * state.stress
    stress = sim_stress(1.0, exponents, (rates[0], rates[1]))
    return Sim(peak * stress, states, state.velocity / stress ** exponents[1])


def limit_stress(structure: Structure, hold: Hold) -> Limit:
    """The reference stress from the limit load.

    The forces rise on a perfectly plastic copy whose yield stress is 1. Each step's stress bounds the
    limit load from below, and its mechanism from above. The mechanism's bound is the closer.
    """
    _, peak = _elastic(structure, hold)
    try:
        return _collapse(structure, hold, peak, *QUICK)
    except Unfinished:  # where all yields at once, a small error of force is a large strain
        return _collapse(structure, hold, peak, *CAREFUL)


def _collapse(structure: Structure, hold: Hold, peak: float, tolerance: float, hardening: float) -> Limit:
    times = np.arange(LOAD_STEPS + 1.0)
    scales = LOAD_GROWTH**times / peak
    amplitudes = [Amplitude(tuple(times.tolist()), tuple(factor * scales)) for factor in hold.factors]
    timeline = Timeline(amplitudes, end_time=float(LOAD_STEPS), pauses=[(0.0, LOAD_STEPS)])
    materials = _uniform(structure, plastic={"yield_stress": 1.0, "kinematic": hardening * YOUNG})
    steps, flowing = structure.run(materials, timeline, tolerance, hold.time), _flowing(structure)
    earlier, lower = next(steps), 1 / peak
    for step in islice(steps, MOST_STEPS):
        scale, largest = float(np.interp(step.time, times, scales)), mises(step.stress[flowing]).max()
        lower = max(lower, scale / largest)
        upper = scale * _dissipation_over_work(structure, flowing, earlier, step)
        gap, earlier = upper / lower - 1, step
        if gap < min(BOUNDS_MEET + (largest - 1) / 2, BOUNDS_NEAR):  # hardening keeps the bounds apart
            return Limit(1 / upper, max(float(gap), 0.0), step.stress / scale)
        if largest > 2:
            break
    raise NotApplicable("No limit load was found: the forces do not make the part collapse.")


def _dissipation_over_work(
    structure: Structure, flowing: np.ndarray, before: StructureState, after: StructureState
) -> float:
    """Infinite unless the step is a mechanism: one that changes no volume and strains nothing elastic."""
    change, volumes = after.strain - before.strain, structure.volumes
    work = volumes * (after.stress * change).sum(axis=1)
    shearing = work - volumes * after.stress[:, :3].mean(axis=1) * change[:, :3].sum(axis=1)
    if not abs(shearing[flowing].sum() - work.sum()) < BOUNDS_MEET / 2 * work.sum():
        return np.inf
    return float((volumes * equivalent_strain(change))[flowing].sum() / shearing[flowing].sum())
