"""The report of a study. The terminal shows its answer and its main tables."""

import shlex
from collections.abc import Iterator, Sequence

import numpy as np

from creeplife.jobs.study.grid import value_text, values_text
from creeplife.jobs.study.result import LifeBand, MeshSeries, Run, Study
from creeplife.jobs.study.series import quantities
from creeplife.jobs.study.words import (
    answer_text,
    axis_of,
    facts_of,
    quantile_text,
    range_text,
    verdict_text,
    with_error,
)
from creeplife.report.blocks import (
    Axis,
    Band,
    Bars,
    Block,
    Cell,
    Chart,
    Folded,
    Heading,
    Level,
    Page,
    Series,
    TableBlock,
    Text,
    quantity,
    with_unit,
)
from creeplife.report.inputs import repeat_blocks
from creeplife.terminal.text import aligned, wrapped

MOST_ROWS, MOST_SECTIONS, MOST_CURVES = 200, 12, 8


def study_page(study: Study) -> Page:
    _, *inputs = repeat_blocks(study.case)
    blocks = [*_findings(study), Heading("To repeat this study"), Text(_command(study), code=True), *inputs]
    return Page(study.case.title, answer_text(study), study.warnings, blocks, facts_of(study))


def plain_text(study: Study) -> str:
    lines = [study.case.title, *wrapped(answer_text(study), "  ")]
    for block in _findings(study):
        if isinstance(block, TableBlock):
            table = aligned([block.columns, *block.rows], right=range(len(block.columns)))
            lines += ["", *wrapped(block.title, "  "), *table, *wrapped(block.note, "  ")]
        elif isinstance(block, Text) or (isinstance(block, Heading) and study.series[0].held):
            lines += ["", *wrapped(block.text, "  ")]
    facts = ", ".join(f"{name} {value}" for name, value in facts_of(study)).capitalize()
    return "\n".join([*lines, "", f"  {facts}."])


def _findings(study: Study) -> list[Block]:
    blocks: list[Block] = []
    for series in study.series[:MOST_SECTIONS]:
        blocks += _series_blocks(study, series)
    if len(study.bands) > 1:
        blocks += _bands_overview(study)
    for band in study.bands[:MOST_SECTIONS]:
        sections = list(_band_blocks(study, band))
        blocks += [Folded(values_text(band.held), sections)] if len(study.bands) > 1 else sections
    if max(len(study.series), len(study.bands)) > MOST_SECTIONS:
        blocks.append(Text(f"Only the first {MOST_SECTIONS} are shown in full; summary.json has them all."))
    runs = _runs_table(study)
    if study.series or study.bands:
        return [*blocks, Folded("Every run", [runs])]
    return [*_grid_chart(study), runs]


def _command(study: Study) -> str:
    listed = (f"{key}={','.join(map(value_text, values))}" for key, values in study.vary.items())
    words = [f"--vary {shlex.quote(option)}" for option in listed]
    words += [f"--samples {study.samples} --seed {study.seed}"] * bool(study.samples)
    return " ".join(["creeplife study CASE.toml", *words])


def _series_blocks(study: Study, series: MeshSeries) -> Iterator[Block]:
    readers, published, unit = quantities(series.runs), series.published, study.case.tables.units.time
    values = {name: [read(run) for run in series.runs] for name, read in readers.items()}
    meshes = [run.values[series.key] for run in series.runs]
    columns: dict[str, Sequence[Cell]] = {
        series.key: [value_text(mesh) for mesh in meshes],
        "Unknowns": [run.dof or None for run in series.runs],
        **{axis_of(study, name).text: value for name, value in values.items()},
    }
    if "first_failure" in values:
        columns[with_unit("at", study.case.tables.units.length)] = list(map(_place, series.runs))
    if any(run.status != "ruptured" for run in series.runs):
        columns["Status"] = [run.status for run in series.runs]
    note = ""
    if published:
        for name, lives in (("Reference", published.reference), ("Published", published.lives)):
            if any(mesh in lives for mesh in meshes):
                columns[with_unit(name, unit)] = [lives.get(mesh) for mesh in meshes]
        if any(mesh in published.lives for mesh in meshes):
            note = f"Published by {published.source}. {published.note}"
        if life := series.estimates["life"].value:
            apart = f"{100 * (life / published.life - 1):+.1f} %"
            limit = quantity(published.life, unit)
            note += f" The reference life is {limit}; our extrapolation is {apart} from that."
    yield Heading(f"Mesh series, with {values_text(series.held)}" if series.held else "Mesh series")
    yield TableBlock("", list(columns), list(zip(*columns.values(), strict=True)), note=note.strip())
    for name, estimate in series.estimates.items():
        if (verdict := verdict_text(study, name, estimate)) != answer_text(study):
            yield Text(verdict)
    if (life_estimate := series.estimates.get("life")) and life_estimate.verdict == "not-converging":
        yield Text(
            "Refine further. At a crack or a sharp notch, local damage may never converge: "
            "it needs a material length, material.damage.length, and cells well below that."
        )
    for name in list(values)[:MOST_CURVES]:
        if any(value is not None for value in values[name]):
            yield _series_chart(study, series, name, values[name])


def _series_chart(study: Study, series: MeshSeries, name: str, values: Sequence[float | None]) -> Chart:
    estimate, axis, sizes = series.estimates[name], axis_of(study, name), np.array(series.sizes)
    curves, bands = [Series("This study", sizes, np.array(values, float), "line+markers")], []
    if estimate.value is not None and estimate.error is not None:
        low, high = estimate.value - estimate.error, estimate.value + estimate.error
        bands.append(Band("Error estimate", [0, 1], [low, low], [high, high]))
        curves.append(Series(with_error(estimate, axis.unit), [0, 1], [estimate.value] * 2, "dashed", 0))
    if series.published and name == "life":
        meshes = [run.values[series.key] for run in series.runs]
        reference, lives = (
            np.array([by_mesh.get(mesh) for mesh in meshes], float)
            for by_mesh in (series.published.reference, series.published.lives)
        )
        known = (
            Series("Reference", sizes, reference, "open-markers", 2),
            Series("Published (differs)", sizes, lives, "line+markers", 1),
        )
        curves += [curve for curve in known if np.isfinite(curve.y).any()]
    across = Axis("Cell size over the coarsest mesh's")
    return Chart(f"{axis.label} against cell size", across, axis, curves, bands, [Level("", 0.0, "x")])


def _place(run: Run) -> Cell:
    first = run.first_failure
    return ", ".join(f"{x:.4g}" for x in first.position) if first and first.position else None


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def _band_blocks(study: Study, band: LifeBand) -> Iterator[Block]:
    life = axis_of(study, "life")
    rows = [
        [_percent(quantile.probability), quantile_text(quantile), range_text(*quantile.confidence)]
        for quantile in band.quantiles.values()
    ]
    yield TableBlock(
        f"Life quantiles from {len(band.runs):,} samples",
        ["Share that has failed", life.text, with_unit("95 % confidence", life.unit)],
        rows,
        note="The confidence interval is for the limited number of samples alone.",
    )
    if band.influences:
        columns = ["Input", "Share of the scatter of ln life", "Life × for a rise of one standard deviation"]
        ranks = [
            [influence.input, _percent(influence.share), influence.factor and round(influence.factor, 3)]
            for influence in band.influences
        ]
        yield TableBlock("What matters most", columns, ranks)
    lives = np.sort([run.life for run in band.runs if run.life is not None])
    if len(lives):
        curves = [Series("", lives, 100 * np.arange(1, len(lives) + 1) / len(band.runs), "steps")]
        levels = [Level(_percent(p), q.life, "x") for p in (0.05, 0.5, 0.95) if (q := band.quantiles[p]).life]
        note = "Samples without a life are counted as not failed." * (len(lives) < len(band.runs))
        axis = Axis(life.label, life.unit, log=bool(lives[0] > 0))
        yield Chart("Distribution of life", axis, Axis("Samples failed", "%"), curves, (), levels, note)
    if len(band.influences) > 1:
        names, shares = zip(
            *((influence.input, round(100 * influence.share, 1)) for influence in band.influences),
            strict=True,
        )
        yield Bars("What matters most", Axis("Share of the scatter of ln life", "%"), names, shares)


def _numeric_key(study: Study) -> str | None:
    """The varied key that makes the best axis."""
    keys = [key for key, values in study.vary.items() if all(type(value) in (int, float) for value in values)]
    return max(
        (key for key in keys if len(study.vary[key]) > 1), key=lambda k: len(study.vary[k]), default=None
    )


def _life_axis(study: Study, lives: np.ndarray) -> Axis:
    known = lives[np.isfinite(lives)]
    return Axis(
        "Life", study.case.tables.units.time, log=bool(known.size and 0 < 5 * known.min() < known.max())
    )


def _bands_overview(study: Study) -> Iterator[Block]:
    shown, unit = (0.05, 0.5, 0.95), study.case.tables.units.time
    rows = [
        [*map(value_text, band.held.values()), *(quantile_text(band.quantiles[p]) for p in shown)]
        for band in study.bands[:MOST_ROWS]
    ]
    columns = [*study.vary, *(with_unit(f"{_percent(p)} life", unit) for p in shown)]
    yield TableBlock(f"Life quantiles from {study.samples} samples each", columns, rows)
    if len(study.vary) == 1 and (key := _numeric_key(study)):
        bands = sorted(study.bands, key=lambda band: band.held[key])
        x = [band.held[key] for band in bands]
        low, median, high = lives = np.array(
            [[band.quantiles[p].life for band in bands] for p in shown], float
        )
        curves, spread = [Series("Median", x, median, "line+markers")], [Band("5 % to 95 %", x, low, high)]
        yield Chart(f"Life against {key}", Axis(key), _life_axis(study, lives), curves, spread)


def _grid_chart(study: Study) -> Iterator[Block]:
    key, lives = _numeric_key(study), np.array([run.life for run in study.runs], float)
    if np.isnan(lives).all():
        return
    if key is None:
        if len(lives) <= 3 * MOST_CURVES:
            labels = [", ".join(map(value_text, run.values.values())) for run in study.runs]
            yield Bars(f"Life by {', '.join(study.vary)}", _life_axis(study, lives), labels, lives.tolist())
        return
    groups: dict[str, list[tuple[float, float]]] = {}
    for run, life in zip(study.runs, lives, strict=True):
        others = values_text({name: value for name, value in run.values.items() if name != key})
        groups.setdefault(others, []).append((run.values[key], life))
    curves = []
    for label, points in list(groups.items())[:MOST_CURVES]:
        x, y = np.array(sorted(points)).T
        curves.append(Series(label, x, y, "line+markers"))
    note = f"The first {MOST_CURVES} of {len(groups)} curves." * (len(groups) > MOST_CURVES)
    yield Chart(f"Life against {key}", Axis(key), _life_axis(study, lives), curves, note=note)


def _runs_table(study: Study) -> TableBlock:
    runs = study.runs[:MOST_ROWS]
    columns: dict[str, Sequence[Cell]] = {
        key: [value_text(run.values[key]) for run in runs] for key in study.vary
    }
    if study.samples:
        columns["Sample"] = [run.sample for run in runs]
        for key in (key for key, value in runs[0].drawn.items() if isinstance(value, float)):
            columns[key] = [run.drawn.get(key) for run in runs]
    columns["Status"] = [run.status for run in runs]
    for name, read in list(quantities(runs).items())[:MOST_CURVES]:
        columns[axis_of(study, name).text] = list(map(read, runs))
    if any(run.life is None for run in runs):
        columns[with_unit("Time reached", study.case.tables.units.time)] = [run.time for run in runs]
    note = f"The first {MOST_ROWS} of {len(study.runs):,} runs; runs.csv has them all." * (
        len(study.runs) > MOST_ROWS
    )
    return TableBlock("", list(columns), list(zip(*columns.values(), strict=True)), note=note)
