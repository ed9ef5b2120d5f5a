"""A table of strain against time, for one test or for several, one below another."""

import math

import numpy as np

from cases.errors import InputError
from cases.tables import DataTable
from cases.tabular.numbers import is_blank
from constitutive.fitting.curves import CreepCurve
from constitutive.fitting.regression import Flags, Indices
from constitutive.fitting.rupture import SAME_KELVIN, SAME_STRESS
from constitutive.fitting.uncertainty import Floats
from creeplife.jobs.fit.reading.outcomes import read_outcomes, stated_outcome
from creeplife.jobs.fit.reading.specimens import DURATION, LIFE, SPECIMEN, STRESS, TIME, Reader, Specimen
from creeplife.jobs.fit.reading.strain import find_strain, read_strain

MAX_CURVES = 500


def holds_curves(table: DataTable) -> bool:
    if table.find(*TIME, quantity="time") is None:
        return False
    has_strain = find_strain(table) is not None
    if not has_strain and table.find(*STRESS, quantity="stress") is None:
        strains = [heading for heading in table.headings if "strain" in heading.lower()]
        if len(strains) > 1:
            raise InputError(
                f"{table.place}: '{strains[0][:40]}' and '{strains[1][:40]}' look like curves side by side; "
                "put them one below another, under 'stress', 'time' and 'strain', or each on its own sheet"
            )
    return has_strain


class _Readings:
    """The columns of a table of curves, in the fit's units."""

    def __init__(self, table: DataTable, reader: Reader) -> None:
        self.table, self.time = table, _times(table, reader)
        self.strain, self.with_loading, self.logarithmic = read_strain(table, reader)
        self.labels = _labels(table)
        starts = _starts(self.labels, self.time)
        if (stress := reader.condition(table, STRESS, "stress", starts)) is None:
            raise InputError(
                f"{table.place}: the curve's stress is missing; add a column 'stress [MPa]' (its first row "
                "is enough), or a line above the table like '# stress = 120 MPa'"
            )
        self.life, self.outcomes = _ends(table, reader, single=starts.sum() == 1)
        self.stress, self.temperature = stress, reader.temperature(table, starts)


def read_curve_table(table: DataTable, reader: Reader) -> list[Specimen]:
    readings = _Readings(table, reader)
    groups = _by_specimen(readings)
    if len(groups) > 1 and max(map(len, groups)) < 4:
        raise InputError(
            f"{table.place}: 'time' and 'strain' name creep curves, but no test has more than three rows; if "
            "each row is a test, name the columns 'life' and 'rupture strain'"
        )
    return [_specimen(readings, rows, reader) for rows in groups]


def _times(table: DataTable, reader: Reader) -> Floats:
    """A logger may write the time of day as well."""
    is_clock = ":" in (table.texts(*TIME, quantity="time") or [""])[0]
    others = tuple(name for name in TIME if name not in ("time", "t"))
    aliases = others if is_clock and table.find(*others, quantity="time") is not None else TIME
    return reader.values(table.column(*aliases, quantity="time", blanks=True), "time", positive=False)


def _labels(table: DataTable) -> list[str] | None:
    """Each row's test, unless the column is missing, is empty, or numbers the readings."""
    labels = table.texts(*SPECIMEN, fill_down=True)
    return None if labels is None or all(map(is_blank, labels)) or len(set(labels)) == len(labels) else labels


def _starts(labels: list[str] | None, time: Floats) -> Flags:
    """The first row of each test, as far as names and times show it."""
    starts = np.zeros(len(time), bool)
    starts[np.unique(labels, return_index=True)[1] if labels else 0] = True
    if not labels:
        starts[1:] = time[1:] < 0.2 * time[:-1]
    return starts


def _ends(table: DataTable, reader: Reader, single: bool) -> tuple[Floats, list[bool | None]]:
    """Each row's life and outcome, from the columns or else from the keys above them."""
    life, outcomes = reader.measurement(table, LIFE, "time"), read_outcomes(table, reader)
    said = stated_outcome(table, reader) if single else None
    if np.isnan(life).all():
        stated = table.stated(*LIFE, quantity="time")
        if stated and stated.exceeded.all():
            said = False
        elif not stated and said is not None:
            stated = table.stated(*DURATION, quantity="time")
        life = reader.values(stated, "time") if stated else life
    return life, outcomes if set(outcomes) != {None} else [said] * len(table)


def _by_specimen(readings: _Readings) -> list[Indices]:
    """The rows of each test: by its name or, without names, by its stress and temperature."""
    table, groups = readings.table, list[Indices]()
    named = np.unique(readings.labels, return_inverse=True)[1] if readings.labels else None
    left = np.arange(len(table))
    while len(left):
        if len(groups) == MAX_CURVES:
            raise InputError(f"{table.place}: it holds more than the limit of {MAX_CURVES} curves")
        alike = np.abs(np.log(readings.stress[left] / readings.stress[left[0]])) <= SAME_STRESS
        alike &= ~(np.abs(readings.temperature[left] - readings.temperature[left[0]]) > SAME_KELVIN)
        same = alike if named is None else named[left] == named[left[0]]
        rows = left[same]
        changed = left[same & ~alike]
        if groups and named is None and _carries_on(readings.time, groups[-1], rows):
            changed = rows
        if len(changed):
            raise InputError(
                f"{table.place}, line {table.lines[changed[0]]}: the stress or temperature changes during a "
                "test; only tests at constant load and temperature can be fitted"
            )
        groups.append(rows)
        left = left[~same]
    return groups


def _carries_on(time: Floats, before: Indices, after: Indices) -> bool:
    earlier, later = time[before][np.isfinite(time[before])], time[after][np.isfinite(time[after])]
    if len(earlier) < 3 or len(later) == 0:
        return False
    return bool(later.min() >= earlier.max() and later.min() > 0.2 * later.max())


def _specimen(readings: _Readings, rows: Indices, reader: Reader) -> Specimen:
    table = readings.table
    place = f"{table.place}, line {table.lines[rows[0]]}"
    curve = _curve(readings, rows, place, reader)
    stress, temperature = (
        float(np.median(column[rows])) for column in (readings.stress, readings.temperature)
    )
    specimen = Specimen(place, stress, temperature, curve=curve)
    # A log may say "running" on every row but the last.
    said = [readings.outcomes[row] for row in rows]
    specimen.ruptured = True if True in said else False if False in said else None
    lives = readings.life[rows][np.isfinite(readings.life[rows])]
    if len(lives):
        if lives[0] < 0.98 * curve.time[-1]:
            raise InputError(f"{place}: the readings go on past the life of {lives[0]:g}; check the units")
        specimen.life, specimen.ruptured = float(lives[0]), specimen.ruptured is not False
    elif specimen.ruptured is not None:
        specimen.life = float(curve.time[-1])
    return specimen


def _curve(readings: _Readings, rows: Indices, place: str, reader: Reader) -> CreepCurve:
    usable = rows[(readings.time[rows] >= 0.0) & np.isfinite(readings.strain[rows])]
    time, strain = readings.time[usable], readings.strain[usable]
    if len(usable) < 2 or time.max() <= 0.0:
        raise InputError(f"{place}: this curve has no readings after time 0; check its times and its name")
    back = np.flatnonzero(np.diff(time) < 0.0) + 1
    for index in back:
        following = time[index : index + 4]
        restarts = (
            len(following) == 4 and (np.diff(following) >= 0.0).all() and following[-1] < time[index - 1]
        )
        if restarts and index > 2 and time[index] < 0.2 * np.median(time[index - 3 : index]):
            raise InputError(
                f"{readings.table.place}, line {readings.table.lines[usable[index]]}: time starts again. If "
                "another test begins here, add a column 'test' that names each; if the clock was reset, "
                "make the times run on"
            )
    times, which, counts = np.unique(time, return_inverse=True, return_counts=True)
    strains = np.bincount(which, strain) / counts
    if times[0] == 0.0:
        strains[0] = strain[time == 0.0].max()  # readings taken while the load went on
    # When the specimen breaks, the gauge falls back or drops off.
    count = (
        1 + int(np.flatnonzero(strains >= 0.5 * strains.max())[-1]) if strains.max() > 0.01 else len(times)
    )
    repairs = {
        "without a strain, or before time 0, left out": len(rows) - len(usable),
        "going back in time, put in order": len(back),
        "at a repeated time, merged": len(time) - len(times),
        "after the strain fell back at the end, left out": len(times) - count,
    }
    if done := [f"{number} {what}" for what, number in repairs.items() if number]:
        reader.warn(f"{place}: readings of this curve: {'; '.join(done)}.")
    return CreepCurve(times[:count], strains[:count], readings.with_loading, readings.logarithmic)


def settle_lives(specimens: list[Specimen], reader: Reader) -> list[Specimen]:
    """Join each curve to its row of a rupture table, so that no test counts twice, and decide the others."""
    rows = [specimen for specimen in specimens if specimen.curve is None]
    settled, unknown, inferred = list(rows), [], []
    for specimen in specimens:
        if specimen.curve is None:
            continue
        end = float(specimen.curve.time[-1]) if math.isnan(specimen.life) else specimen.life
        twins = [
            row
            for row in rows
            if row.curve is None
            and row.uniaxial
            and abs(math.log(row.stress / specimen.stress)) <= SAME_STRESS
            and not abs(row.temperature - specimen.temperature) > SAME_KELVIN
            and abs(row.life / end - 1.0) <= 0.02
        ]
        if twins:
            min(twins, key=lambda row: abs(row.life - end)).curve = specimen.curve
            continue
        if specimen.ruptured is None and specimen.curve.looks_broken():
            specimen.life, specimen.ruptured = end, True
            inferred.append(specimen.place)
        elif specimen.ruptured is None:
            unknown.append(specimen.place)
        settled.append(specimen)
    if slight := [s.place for s in settled if s.curve and s.ruptured and s.curve.strain.max() < 0.004]:
        reader.warn(
            f"{len(slight)} of the curves rupture below 0.4 % of strain (the first: {slight[0]}). Is the "
            "strain a plain ratio under a heading that says per cent?"
        )
    for places, what in (
        (
            inferred,
            "are taken to end in rupture, because their strain is large and speeding up, or runs away",
        ),
        (unknown, "do not say or show whether they end in rupture, so they give no life"),
    ):
        if places:
            reader.warn(
                f"{len(places)} of the curves {what} (the first: {places[0]}). A column 'status', with "
                "'ruptured' or 'interrupted', settles it."
            )
    return settled
