"""The report's part on long lives: predictions, the master curves side by side, and the held-out tests."""

from collections.abc import Iterator

import numpy as np

from constitutive.fitting.masters import MasterFit
from constitutive.fitting.regression import bounded_exp
from constitutive.fitting.rupture import temperature_groups
from creeplife.jobs.fit.analysis import Analysis
from creeplife.jobs.fit.charts import BLACK, markers, temperature_label
from creeplife.jobs.fit.extrapolation import DESIGN_HOURS, HeldOut
from creeplife.jobs.fit.wording import held_out_words
from creeplife.report.blocks import (
    Axis,
    Band,
    Block,
    Chart,
    Heading,
    Level,
    Series,
    TableBlock,
    Text,
    with_unit,
)

MAX_CHARTS = 8


def long_life_blocks(analysis: Analysis) -> Iterator[Block]:
    units, life = analysis.file.units, analysis.fit.life
    temperature = with_unit("Temperature", units.temperature)
    if analysis.predictions:
        given = with_unit("Stress", units.stress), temperature
        columns = (*given, with_unit("Life", units.time), "From", "To", "Beyond the tests")
        rows = [
            (
                prediction.stress,
                prediction.temperature,
                prediction.life,
                prediction.low,
                prediction.high,
                prediction.distance or "within them",
            )
            for prediction in analysis.predictions
        ]
        yield Heading("Predictions")
        yield TableBlock("The median, and the 95 % band of one specimen", columns, rows)
    if not isinstance(life, MasterFit):
        return
    yield Heading("The master curves side by side")
    yield from _isotherms(analysis, life)
    yield TableBlock(
        f"Stress for {DESIGN_HOURS:,.0f} h, in {units.stress}",
        (temperature, "Mean curve", "From", "To", *(master.form.curve for master in life.masters)),
        [
            (strength.temperature, strength.stress, strength.low, strength.high, *strength.models.values())
            for strength in analysis.strengths
        ],
        note="From and To are where the ends of the 95 % band reach it. A dash is too far from the tests.",
    )
    yield Heading("Your longest tests, held out")
    yield Text(held_out_words(analysis))
    if analysis.held_out:
        yield from _held_out(analysis.held_out, units.time)


def _isotherms(analysis: Analysis, life: MasterFit) -> Iterator[Chart]:
    lives, units, groups = life.lives, analysis.file.units, temperature_groups(life.lives.kelvin)
    design = DESIGN_HOURS / life.form.basis.hours
    for index in np.unique(np.linspace(0, len(groups) - 1, MAX_CHARTS).astype(int)):
        rows = groups[index]
        stress = np.geomspace(life.stress[rows].min() / 5.0, 1.1 * life.stress[rows].max(), 80)
        kelvin = np.full(len(stress), lives.kelvin[rows].mean())
        shown = life.log_life(stress, kelvin) < np.log(5.0 * max(design, lives.longest))
        at = stress[shown], kelvin[shown]
        series = [
            Series(name, at[0], np.exp(log_life), "dashed", colour)
            for colour, (name, log_life) in enumerate(life.log_lives(*at).items())
        ]
        series.append(Series("Mean", at[0], np.exp(life.log_life(*at)), colour=BLACK))
        series += markers("", life.stress[rows], lives.life[rows], lives.censored[rows], BLACK)
        low, high = bounded_exp(life.band(*at))
        yield Chart(
            f"Master curves at {temperature_label(analysis, analysis.strengths[index].temperature)}",
            Axis("Stress", units.stress, log=True),
            Axis("Life", units.time, log=True),
            series,
            [Band("95 % of specimens", at[0], low, high, BLACK)],
            [Level(f"{DESIGN_HOURS:,.0f} h", design)],
        )


def _held_out(held: HeldOut, unit: str) -> Iterator[Block]:
    ends = [min(held.measured) / 1.5, 1.5 * max(held.measured)]
    gaps = np.full(len(held.measured), np.nan)
    across = np.column_stack([held.measured, held.measured, gaps]).ravel()
    bars = np.column_stack([held.low, held.high, gaps]).ravel()
    yield Chart(
        "Predicted from the short tests",
        Axis("Measured life", unit, log=True),
        Axis("Predicted life", unit, log=True),
        [
            Series("Equal", ends, ends, "dashed", BLACK),
            Series("95 % band", across, bars, colour=0),
            Series("Mean curve", held.measured, held.life, "markers", 0),
        ],
        note="Above the dashed line a prediction is unsafe.",
    )
    rows = [(name, error, held.worst_overestimate[name]) for name, error in held.rms_error.items()]
    yield TableBlock(
        "Each model on those tests", ("Model", "RMS error in log10", "Most predicted over measured"), rows
    )
