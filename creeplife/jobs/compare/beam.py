"""The section model, for a mesh that turns out to be a slice of a rectangular beam."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from cases.materials import under_given_stress
from creeplife.jobs.compare.analyses import Analyses
from creeplife.jobs.compare.peaks import local_damage
from creeplife.jobs.compare.question import Question
from creeplife.jobs.compare.result import Finding
from creeplife.solving.runs import limits_of
from meshes.mesh import Floats
from simplified.checks import NotApplicable
from simplified.replay import History, replay, response
from simplified.section import rectangle_fibres, section_model
from simplified.structure import MeshStructure

FIBRES = 200
FITS_WITHIN = 0.005  # of the peak stress
NOT_A_BEAM = "It is for a rectangular beam with the same axial force and moment at every section."
NOT_FORCES = "It takes forces, not prescribed displacements or thermal stress."


def section(analyses: Analyses, question: Question) -> Finding:
    structure, tables = analyses.structure, analyses.tables
    if not isinstance(structure, MeshStructure):
        raise NotApplicable("It is the full analysis here.")
    question.check()
    body, table = structure.model.body, tables.material[0]
    sizes = np.ptp(structure.positions, axis=0)
    if body.idealisation not in ("plane-stress", "solid") or not np.isclose(
        structure.volumes.sum(), sizes.prod() * body.parts[0].section, rtol=1e-6
    ):
        raise NotApplicable(NOT_A_BEAM)
    if len(tables.material) > 1 or any(np.ptp(field) for field in structure.timeline.temperature.values):
        raise NotApplicable("It is for one material at one temperature.")
    if any(support.value for support in structure.supports) or not structure.forces.any():
        raise NotApplicable(NOT_FORCES)

    # A beam of unit width and depth under the same stresses has the same life.
    heights = (structure.positions - structure.positions.min(axis=0)) / sizes - 0.5
    fits: dict[tuple[int, ...], list[Floats]] = {axes: [] for axes in permutations(range(len(sizes)), 2)}
    times, heats, peak = [], [], 0.0
    for step in analyses.elastic_steps():
        stress = structure.at_places(step.stress)
        times.append(step.time)
        heats.append(float(np.max(step.temperature)))
        peak = max(peak, np.abs(stress).max())
        for (along, across), rows in fits.items():
            rows.append(_fit(stress, along, heights[:, across]))
    loads = min((np.array(rows) for rows in fits.values()), key=lambda rows: rows[:, 2].max())
    if loads[:, 2].max() > FITS_WITHIN * peak:
        raise NotApplicable(NOT_A_BEAM)
    is_heated = table.expansion and np.ptp([*heats, np.max(structure.timeline.rest_temperature)])
    if is_heated and _is_clamped(analyses):
        raise NotApplicable(NOT_FORCES)

    history = History(np.array(times), loads[:, :2], np.array(heats), analyses.window().repeat_from)
    (material,) = analyses.built([under_given_stress(table).model_copy(update={"plastic": table.plastic})])
    timeline = replay(history, structure.timeline, question.end_time)
    model = section_model(material, rectangle_fibres(1.0, 1.0, FIBRES), np.eye(2), timeline)
    finding = question.answer(response(model, limits_of(tables)))
    if np.abs(loads[:, 1]).max() > 1e-3 * peak and not any(tie.keep == "plane" for tie in tables.tie):
        finding.cautions.append("It keeps sections plane, and no tie in this case does.")
    finding.cautions += local_damage(table)
    return finding


def _fit(stress: Floats, along: int, heights: Floats) -> Floats:
    """The axial force and the moment of the nearest uniaxial, linear stress; and how far off that is."""
    slope, mean = np.polyfit(heights, stress[:, along], 1)
    rest = stress.copy()
    rest[:, along] -= mean + slope * heights
    return np.array([mean, slope / 12, np.abs(rest).max()])


def _is_clamped(analyses: Analyses) -> bool:
    """Whether the supports resist expansion, so that some of the elastic stress is thermal."""
    structure, hold = analyses.structure, analyses.pattern().hold
    materials = analyses.elastic_materials()
    warmed = replace(hold.timeline(0.0, 0.0), rest_temperature=hold.temperature - 1.0)
    stress = next(structure.run(materials, warmed, 1e-3, hold.time)).stress
    restrained = materials[0].young * np.ptp(
        materials[0].thermal_strain(np.max(hold.temperature) - np.arange(2.0))
    )
    return bool(np.abs(stress).max() > 1e-3 * restrained)
