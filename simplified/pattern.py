"""A case's forces as one pattern that rises and falls, which is what steady-state methods need."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from meshes.mesh import Floats
from simplified.checks import NotApplicable
from simplified.replay import Window
from simplified.steady import Hold
from simplified.structure import Structure

PROPORTIONAL_WITHIN = 0.005  # of the largest forces


@dataclass(frozen=True)
class Pattern:
    hold: Hold  # the largest forces under which there is creep
    times: Floats
    scales: Floats  # of those forces
    temperatures: list[Any]
    cautions: tuple[str, ...]
    reverses: bool


def pattern_of(structure: Structure, window: Window, expands: bool) -> Pattern:
    """`expands` is whether heat can stress the part."""
    segments = list(window.cut(structure.timeline).segments())
    live = [segment for segment in segments if segment.creeps] or segments[-1:]
    overlap = structure.forces @ structure.forces.T
    if not live or not overlap.any():
        raise NotApplicable("There are no forces. Stress from heat or from prescribed movement only relaxes.")

    def size(factors: Floats) -> float:
        return float(np.sqrt(max(float(factors @ overlap @ factors), 0.0)))

    moments = [(segment, end) for segment in live for end in (0, 1)]
    largest = max(size(segment.factors[end]) for segment, end in moments)
    if not largest:
        raise NotApplicable("The forces are zero whenever there is creep.")
    segment, end = max(
        (moment for moment in moments if size(moment[0].factors[moment[1]]) > (1 - 1e-9) * largest),
        key=lambda moment: (np.max(moment[0].temperature[moment[1]]), moment[0].end - moment[0].start),
    )
    hold = Hold((segment.start + segment.end) / 2, segment.factors[end], segment.temperature[end])

    def scale(factors: Floats) -> float:
        return float(factors @ overlap @ hold.factors) / largest**2

    factors = [segment.factors[end] for segment, end in moments]
    if any(size(factor - scale(factor) * hold.factors) > PROPORTIONAL_WITHIN * largest for factor in factors):
        raise NotApplicable("The forces do not rise and fall together, so there is no one steady state.")
    scales = [scale(factor) for factor in factors]
    heats = [segment.temperature[end] for segment, end in moments]
    cautions = _left_out(structure, expands, segments[0].temperature[0], heats)
    if np.ptp(scales) > PROPORTIONAL_WITHIN:
        cautions.append("The forces vary. It takes the stress to settle at once after each change.")
    return Pattern(
        hold,
        np.array([segment.end for segment in segments]),
        np.array([scale(segment.factors[1]) for segment in segments]),
        [segment.temperature[1] for segment in segments],
        tuple(cautions),
        min(scales) < -PROPORTIONAL_WITHIN,
    )


def _left_out(structure: Structure, expands: bool, rest: Any, temperatures: list[Any]) -> list[str]:
    cautions = []
    if expands and any(np.any(temperature != rest) for temperature in temperatures):
        cautions.append("It leaves out thermal stress.")
    if any(support.value for support in structure.supports):
        cautions.append("It leaves out the prescribed displacements.")
    if any(support.start or support.end < np.inf for support in structure.supports):
        cautions.append("Supports come and go. It keeps those that act under the largest forces.")
    return cautions
