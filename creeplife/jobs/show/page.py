"""A survey as a page, and for the terminal."""

from collections.abc import Sequence

import numpy as np

from creeplife.jobs.show.picture import picture_of
from creeplife.jobs.show.survey import NamedRegion, Survey
from creeplife.report.blocks import Block, Contours, Folded, Heading, Page, TableBlock, Text, quantity
from creeplife.terminal.text import aligned

MAX_ROWS, MAX_LINES = 500, 30
QUALITY = "Quality is 1 for a cell with equal edges and angles, and 0 for a flat one."


def show_page(survey: Survey) -> Page:
    picture = picture_of(survey)
    how = (
        f"Point at a face for its name. Each set is also a view of its own; hidden nodes are faint. {QUALITY}"
    )
    blocks: list[Block] = [Contours(picture, how) if picture else Text("The mesh is too large to draw here.")]
    for title, regions in _lists(survey).items():
        rows = [_row(survey, region) for region in regions[:MAX_ROWS]]
        columns = ["Name", "Holds", "Lies within", "Net force"][: len(rows[0])]
        note = f"The first {MAX_ROWS} of {len(regions):,}; model.json has all." * (len(regions) > MAX_ROWS)
        table = TableBlock("", columns, rows, note=note)
        is_long = len(rows) > MAX_LINES or title == "Sets of nodes"
        blocks += [Folded(f"{title} ({len(regions):,})", [table])] if is_long else [Heading(title), table]
    if survey.sets:
        name = min(survey.sets, key=lambda region: not len(region.faces)).name
        blocks.append(Text(f'In a case, pick a set by its name: on = "{name}".'))
    else:
        blocks.append(Text("The mesh has no sets. In a case, pick by position: where = { x = 0 }."))
    answer = f"This case cannot be run. {survey.problem}" if survey.problem else _size(survey)
    return Page(survey.case.title, answer, survey.warnings, blocks, _facts(survey))


def plain_text(survey: Survey) -> str:
    lines = [_size(survey), *(f"{name}: {value}" for name, value in _facts(survey))]
    for title, regions in _lists(survey).items():
        if title == "Sets of nodes" and len(regions) > MAX_LINES // 3:
            lines.append(f"{title}: {len(regions):,}, listed on the page")
            continue
        lines += [f"{title}:", *aligned(_row(survey, region) for region in regions[:MAX_LINES])]
        if len(regions) > MAX_LINES:
            lines.append(f"  and {len(regions) - MAX_LINES:,} more")
    return "\n  ".join([survey.case.title, *lines])


def _lists(survey: Survey) -> dict[str, list[NamedRegion]]:
    lists = {
        "Supports": survey.supports,
        "Loads": survey.loads,
        "Heat": survey.heating,
        "Sets of faces": [region for region in survey.sets if len(region.faces)],
        "Sets of cells": [region for region in survey.sets if len(region.cells) and not len(region.faces)],
        "Sets of nodes": [region for region in survey.sets if not len(region.faces) + len(region.cells)],
    }
    return {title: regions for title, regions in lists.items() if regions}


def _size(survey: Survey) -> str:
    spans = " × ".join(quantity(span) for span in np.ptp(survey.mesh.points, axis=0))
    return f"The part measures {spans} {survey.case.tables.units.length or 'in the units of its file'}."


def _facts(survey: Survey) -> list[tuple[str, str]]:
    mesh, worst = survey.mesh, survey.worst_cell
    cells = ", ".join(f"{count:,} {kind}" for kind, count in survey.cell_counts.items())
    facts = [("Cells", cells), ("Nodes", f"{len(mesh.points):,}")]
    if survey.model:
        facts.insert(0, ("Model", survey.model.body.idealisation))
    if set(survey.cell_counts) == {"line2"}:  # a bar has no shape to judge
        return facts
    place = _vector(worst["position"])
    return [*facts, ("Worst cell", f"{worst['number']} at {place}, quality {worst['quality']:.2g}")]


def _row(survey: Survey, region: NamedRegion) -> list[str]:
    counts = {"face": len(region.faces), "cell": len(region.cells), "node": len(region.nodes)}
    word, count = next((pair for pair in counts.items() if pair[1]), ("node", 0))
    row = [region.name, f"{count:,} {word}{'s' * (count != 1)}", _within(survey, region)]
    if region.forces is not None:
        units = survey.case.tables.units
        is_newtons = (units.stress, units.length) in (("MPa", "mm"), ("Pa", "m"))
        unit = "N" if is_newtons else units.stress and units.length and f"{units.stress} {units.length}²"
        row.append(f"{_vector(survey.resultant(region))} {unit}".rstrip())
    return row


def _within(survey: Survey, region: NamedRegion) -> str:
    """Such as "x 0 to 10, y = 30"."""
    if not len(region.nodes):
        return ""
    points, tiny = survey.mesh.points[region.nodes], 1e-7 * np.ptp(survey.mesh.points, axis=0).max()
    points = np.where(np.abs(points) > tiny, points, 0.0)
    return ", ".join(
        f"{axis} {low:.6g} to {high:.6g}" if high - low > tiny else f"{axis} = {low:.6g}"
        for axis, low, high in zip("xyz", points.min(axis=0), points.max(axis=0), strict=False)
    )


def _vector(values: Sequence[float]) -> str:
    return f"({', '.join(f'{value + 0.0:.5g}' for value in values)})"
