"""Strain redistribution at a notch: the total strain that goes with each elastic stress."""

import math
from collections.abc import Iterator, Sequence

from constitutive.errors import ModelError
from simplified.local.material import Hardening


def open_reversals(loads: Sequence[float]) -> Iterator[int | None]:
    """For each load, the row of the latest reversal whose loop is still open; None on first loading."""
    reversals: list[int] = []
    before = direction = 0.0
    for row, load in enumerate(loads):
        if load != before:
            heading = 1.0 if load > before else -1.0
            if heading == -direction:
                reversals.append(row - 1)
            direction, before = heading, load
            while len(reversals) > 1 and (load - loads[reversals[-2]]) * heading >= 0:
                del reversals[-2:]  # a loop has closed
            if len(reversals) == 1 and abs(load) >= abs(loads[reversals[0]]):
                reversals.clear()
        yield reversals[-1] if reversals else None


def exact_strains(
    stresses: Sequence[float], modulus: float, yield_stress: float, slope: float
) -> list[float]:
    """Neuber's rule on the bilinear curve, measured from the latest reversal that is still open."""
    tangent = modulus * slope / (modulus + slope)
    strains: list[float] = []
    for stress, start in zip(stresses, open_reversals(stresses), strict=True):
        origin, strain = (0.0, 0.0) if start is None else (stresses[start], strains[start])
        elastic_range = yield_stress if start is None else 2 * yield_stress
        reach = abs(stress - origin)
        if reach <= elastic_range:
            strains.append(strain + (stress - origin) / modulus)
        else:
            beyond = _root(tangent, (1 - tangent / modulus) * elastic_range, reach**2 / modulus)
            strains.append(strain + math.copysign(beyond, stress - origin))
    return strains


def mixed_strains(
    elastic: Sequence[float], thermal: Sequence[float], states: Sequence[tuple[float, Hardening | None]]
) -> list[float]:
    """Neuber's magnification on the mechanical share of each range alone, at any temperature.

    `elastic` is the whole elastic strain and `thermal` its part from thermal stress. `states` holds each
    row's modulus and yield band.
    """
    strains: list[float] = []
    plastics: list[float] = []
    accumulated = 0.0
    for row, start in enumerate(open_reversals(elastic)):
        origin = [0.0 if start is None else values[start] for values in (elastic, thermal, strains, plastics)]
        reach, plastic = elastic[row] - origin[0], plastics[-1] if plastics else 0.0
        share = min(max(1 - (thermal[row] - origin[1]) / reach, 0.0), 1.0) if reach else 0.0
        modulus, band = states[row]
        # Bisection on the strain range over the elastic one, which is 1 wherever nothing has yielded.
        low, high = 0.0, 16.0
        for _ in range(52):
            ratio = 0.5 * (low + high)
            strain = origin[2] + ratio * reach
            step = band.step(strain - plastic, plastic, accumulated, modulus) if band else 0.0
            carried = ratio - (plastic + step - origin[3]) / reach if reach else 1.0
            excess = ratio - (1 - share) - share / max(carried, 1 / 16)
            if abs(excess) < 1e-13:
                break
            low, high = (low, ratio) if excess > 0 else (ratio, high)
        strains.append(strain)
        plastics.append(plastic + step)
        accumulated += abs(step)
    return strains


def published_strains(
    stresses: Sequence[float], modulus: float, yield_stress: float, slope: float
) -> list[float]:
    """The rule of TM-86913, which covers one loading past yield and one unloading."""
    first = next((index for index, stress in enumerate(stresses) if abs(stress) > yield_stress), None)
    if first is None:
        return [stress / modulus for stress in stresses]
    sign = math.copysign(1.0, stresses[first])
    loads = [sign * stress for stress in stresses[first:]]
    peak = max(loads)
    turn = loads.index(peak)
    rising, falling = loads[:turn], loads[turn:]
    ratio = slope / modulus
    cure = 'use neuber = "exact"'
    if rising != sorted(rising) or falling != sorted(falling, reverse=True):
        raise ModelError(f"the published Neuber rule covers one loading and unloading, not reloading; {cure}")
    if not 0 < ratio < 1:
        raise ModelError(
            f"the published Neuber rule needs a hardening slope above 0 and below the modulus, "
            f"and it is {ratio:.3g} times the modulus; {cure}"
        )
    if peak > 2 * yield_stress:
        raise ModelError(
            f"the published Neuber rule holds up to twice the yield stress, {2 * yield_stress:g}, "
            f"and the elastic stress reaches {peak:g}; {cure}"
        )

    def loading(load: float) -> tuple[float, float]:
        intercept = (1 - ratio) * yield_stress
        uncorrected = intercept + slope * _root(slope, intercept, load**2 / modulus)
        rise = (1 - ratio) * (uncorrected - yield_stress)
        return yield_stress + rise, (yield_stress + rise) / modulus + rise / slope

    top_stress, top_strain = loading(peak)
    residual, reverse_yield = top_stress - peak, top_stress - 2 * yield_stress

    def unloading(load: float) -> float:
        if load + residual >= reverse_yield:
            return top_strain - (peak - load) / modulus
        # Neuber's hyperbola about the residual point, met by the reversed hardening line.
        intercept = (1 - ratio) * (reverse_yield - residual)
        beyond = _root(slope, -intercept, load**2 / modulus)
        uncorrected = residual + intercept - slope * beyond
        fall = (1 - ratio) * (1 - ratio + ratio**2) * (uncorrected - reverse_yield)
        return top_strain + (reverse_yield + fall - top_stress) / modulus + fall / slope

    corrected = [loading(load)[1] for load in rising] + [unloading(load) for load in falling]
    return [stress / modulus for stress in stresses[:first]] + [sign * strain for strain in corrected]


def _root(slope: float, intercept: float, product: float) -> float:
    """The positive x at which x (intercept + slope x) = product, in a form that allows a zero slope."""
    return 2 * product / (intercept + math.sqrt(intercept**2 + 4 * slope * product))
