"""March through an elastic history, and sum up its cycles."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, NamedTuple

from constitutive.errors import ModelError
from simplified.local.dwell import Ending, Option, dwell_path
from simplified.local.material import CyclicCurve, Hardening, Properties
from simplified.local.neuber import exact_strains, mixed_strains, published_strains

Neuber = Literal["exact", "published", "mixed", "none"]
MAX_PASSES = 50
_NEGLIGIBLE_STRAIN = 1e-12


class LoadingRow(NamedTuple):
    """One increment of the elastic history, in signed equivalent stress and strain."""

    stress: float
    strain: float
    temperature: float = 0.0
    ramp: float = 0.0  # the time taken to get here, in which nothing creeps
    dwell: float = 0.0  # the time spent here
    option: Option = "combined"
    cycle: int = 1
    thermal: float = 0.0  # the part of `strain` that thermal stress makes, under mixed loading


class Point(NamedTuple):
    time: float
    stress: float
    strain: float
    plastic: float
    creep: float
    temperature: float
    elastic_stress: float
    cycle: int


class Cycle(NamedTuple):
    cycle: int
    strain_range: float
    stress_range: float
    mean_stress: float
    max_stress: float
    min_stress: float
    plastic_range: float
    dwell_creep: float  # the net creep strain gained


@dataclass(frozen=True)
class Settings:
    neuber: Neuber = "none"
    alpha: float = 0.01
    ending: Ending = "interpolated"
    tip_tolerance: float = 1e-3


@dataclass(frozen=True)
class Loop:
    """The unloaded state, then a point for each row and several for each dwell."""

    points: list[Point]
    passes: int = 1
    tip: float | None = None  # the plastic strain at which a cyclic curve was made bilinear


def subdivide(rows: Sequence[LoadingRow], parts: int) -> list[LoadingRow]:
    """Cut the way to each row into equal parts."""
    finer, before = [], LoadingRow(0.0, 0.0, rows[0].temperature)
    for row in rows:
        if parts == 1 or (row[:3], row.thermal) == (before[:3], before.thermal):
            finer.append(row)
        else:
            stress, strain, temperature = before[:3]
            ramp, shift = row.ramp / parts, row.thermal - before.thermal
            rise, stretch, heating = row.stress - stress, row.strain - strain, row.temperature - temperature
            for part in range(1, parts):
                x = part / parts
                state = stress + x * rise, strain + x * stretch, temperature + x * heating
                finer.append(LoadingRow(*state, ramp, 0.0, row.option, row.cycle, before.thermal + x * shift))
            finer.append(row._replace(ramp=ramp))
        before = row
    return finer


def follow(rows: Sequence[LoadingRow], material: Callable[[float], Properties], settings: Settings) -> Loop:
    """The inelastic response to `rows`. `material` gives the properties at a temperature."""
    properties = {temperature: material(temperature) for temperature in {row.temperature for row in rows}}
    try:
        tip = _first_tip(rows, properties, settings.neuber != "none")
        if tip < _NEGLIGIBLE_STRAIN:
            return Loop(_march(rows, properties, 0.0, settings))
        for passes in range(1, MAX_PASSES + 1):
            points = _march(rows, properties, tip, settings)
            reached = max(abs(point.plastic) for point in points)
            if reached < _NEGLIGIBLE_STRAIN or abs(reached - tip) <= settings.tip_tolerance * reached:
                return Loop(points, passes, tip)
            tip = reached
    except OverflowError:
        raise ModelError(
            "the strain overflows; check that stresses and constants share their units"
        ) from None
    raise ModelError(
        f"the plastic strain did not settle on the cyclic curve in {MAX_PASSES} passes; "
        "raise tip_tolerance, or give yield_stress and slope"
    )


def summarise(points: Sequence[Point]) -> list[Cycle]:
    """Each cycle's ranges, counting the state in which it began."""
    cycles, start = [], points[0]
    for number, group in groupby(points, key=lambda point: point.cycle):
        members = [start, *group]
        _, stress, strain, plastic, creep, *_ = zip(*members, strict=True)
        high, low = max(stress), min(stress)
        cycles.append(
            Cycle(
                cycle=number,
                strain_range=max(strain) - min(strain),
                stress_range=high - low,
                mean_stress=(high + low) / 2,
                max_stress=high,
                min_stress=low,
                plastic_range=max(plastic) - min(plastic),
                dwell_creep=creep[-1] - creep[0],
            )
        )
        start = members[-1]
    return cycles


def _first_tip(rows: Sequence[LoadingRow], properties: dict[float, Properties], neuber: bool) -> float:
    """The largest plastic strain on first loading along a cyclic curve; 0 if there is no such curve."""
    peaks = dict.fromkeys(properties, 0.0)
    for row in rows:
        peaks[row.temperature] = max(peaks[row.temperature], abs(row.stress if neuber else row.strain))
    tips = [
        curve.plastic_strain(peaks[temperature] * (1.0 if neuber else modulus), modulus, neuber)
        for temperature, (modulus, curve, _) in properties.items()
        if isinstance(curve, CyclicCurve)
    ]
    return max(tips, default=0.0)


def _band(hardening: Hardening | CyclicCurve | None, tip: float) -> Hardening | None:
    if isinstance(hardening, CyclicCurve):
        return hardening.bilinear(tip) if tip else None
    return hardening


def _driving_strains(
    rows: Sequence[LoadingRow], properties: dict[float, Properties], tip: float, neuber: Neuber
) -> list[float]:
    if neuber == "mixed":
        bands = {at: (modulus, _band(curve, tip)) for at, (modulus, curve, _) in properties.items()}
        states = [bands[row.temperature] for row in rows]
        return mixed_strains([row.strain for row in rows], [row.thermal for row in rows], states)
    modulus, hardening, _ = properties[rows[0].temperature]
    band = _band(hardening, tip)
    if neuber == "none" or band is None:
        return [row.strain for row in rows]
    cure = 'neuber = "none" runs without it, but underestimates the strain at a notch'
    if max(properties) - min(properties) > 1e-9 * abs(max(properties)):
        raise ModelError(f"the Neuber correction holds only at one temperature, and this one varies; {cure}")
    if not band.is_kinematic:
        raise ModelError(f"the Neuber correction holds only for kinematic hardening; {cure}")
    rule = exact_strains if neuber == "exact" else published_strains
    return rule([row.stress for row in rows], modulus, band.radii[0], band.slope)


def _march(
    rows: Sequence[LoadingRow], properties: dict[float, Properties], tip: float, settings: Settings
) -> list[Point]:
    states = {at: (modulus, _band(curve, tip), law) for at, (modulus, curve, law) in properties.items()}
    time = plastic = accumulated = creep = offset = 0.0
    onward = 0.0  # the creep since it last changed direction
    points = [Point(0.0, 0.0, 0.0, 0.0, 0.0, rows[0].temperature, 0.0, rows[0].cycle)]
    for row, driven in zip(rows, _driving_strains(rows, properties, tip, settings.neuber), strict=True):
        elastic_stress, _, temperature, ramp, dwell, option, cycle, _ = row
        modulus, band, law = states[temperature]
        time += ramp
        strain = driven + offset
        if band is not None:
            step = band.step(strain - plastic - creep, plastic, accumulated, modulus)
            plastic += step
            accumulated += abs(step)
        stress = modulus * (strain - plastic - creep)
        points.append(Point(time, stress, strain, plastic, creep, temperature, elastic_stress, cycle))
        if dwell:
            sign, size = math.copysign(1.0, stress), abs(stress)
            path = [(dwell, size, 0.0)]
            if law is not None:
                earlier = max(sign * onward, 0.0)
                path = dwell_path(size, dwell, modulus, law, option, settings.alpha, settings.ending, earlier)
                # What is left of an unloaded point's stress is round-off, and has no direction.
                onward = sign * (earlier + path[-1][2]) if size > 1e-12 * modulus else onward
            for age, relaxed, crept in path:
                gained = sign * (crept + (relaxed - size) / modulus)
                state = sign * relaxed, strain + gained, plastic, creep + sign * crept
                points.append(Point(time + age, *state, temperature, elastic_stress, cycle))
            time, creep, offset = time + dwell, points[-1].creep, offset + gained
    return points
