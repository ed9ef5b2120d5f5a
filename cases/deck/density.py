"""Gravity and spin on a material whose density depends on temperature."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator

import numpy as np

from cases.deck.geometry import Geometry
from cases.deck.histories import tidy
from cases.deck.materials import Sections
from cases.deck.steps import Points, StepTimeline, between
from meshes.mesh import Floats, Ints


def by_density(
    cells: Ints,
    points: Points,
    temperatures: list[tuple[float, Floats]],
    sections: Sections,
    geometry: Geometry,
    timeline: StepTimeline,
) -> Iterator[tuple[Ints, Points]]:
    """Groups of the cells, each with the load's history scaled by its density over that of its table."""
    varying = {
        i: sections.densities[i] for i in np.unique(sections.of_cell[cells]) if i in sections.densities
    }
    if not varying:
        yield cells, points
        return
    ratios = np.ones((len(cells), len(temperatures)))
    for instant, (_, field) in enumerate(temperatures):
        means = np.concatenate([field[block.nodes].mean(axis=1) for block in geometry.mesh.blocks])[cells]
        for index, rows in varying.items():
            in_section = sections.of_cell[cells] == index
            ratios[in_section, instant] = rows.at(means[in_section])[:, 0] / sections.tables[index]["density"]
    if np.ptp(ratios, axis=1).any() and timeline.dialect.choose(
        next(iter(varying.values())).lines[0],
        "the density is that at the initial temperature",
        "it follows the temperature",
    ):
        ratios[:] = ratios[:, :1]
    labels = np.unique(ratios.round(4), axis=0, return_inverse=True)[1].ravel()
    for label in range(labels.max() + 1):
        scale = zip((time for time, _ in temperatures), ratios[labels == label].mean(axis=0), strict=True)
        scaled = _product(points, list(scale))
        timeline.spend(len(scaled))
        yield cells[labels == label], scaled


def _product(first: Points, second: Points) -> Points:
    curves = [([time for time, _ in history], [value for _, value in history]) for history in (first, second)]
    points = [
        (time, float(np.prod([between(times, values, side(times, time), time) for times, values in curves])))
        for time in sorted({*curves[0][0], *curves[1][0]})
        for side in (bisect_left, bisect_right)
    ]
    return tidy(points, lambda a, b: a == b)
