"""The local method's elastic history, from inline rows or a table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from cases.errors import InputError
from cases.local_material import LocalMaterial
from cases.schema.local import Local
from cases.schema.units import Units
from simplified.local.cycle import LoadingRow
from simplified.local.dwell import OPTIONS, Option

_MODULUS_SCATTER = 0.02  # allows for tables rounded to three digits
_ALIASES = {
    "thermal_stress": ("thermal_stress",),
    "stress": ("elastic_stress", "stress", "equivalent_stress", "effective_stress"),
    "strain": ("strain", "total_strain", "elastic_strain", "equivalent_strain"),
    "uniaxial_strain": ("uniaxial_strain",),
    "temperature": ("temperature", "temp", "T"),
    "time": ("time", "t"),
    "dwell": ("dwell", "dwell_time", "hold", "hold_time"),
}


@dataclass
class Columns:
    """A history as it was given, in the case's units."""

    values: dict[str, list[float]]
    place: Callable[[int], str]  # of a row, for messages
    warnings: list[str] = field(default_factory=list)


def inline_columns(keys: Local) -> Columns:
    values = {name: [row[index] for row in keys.rows or []] for index, name in enumerate(keys.columns)}
    return Columns({str(name): column for name, column in values.items()}, lambda row: f"row {row + 1}")


def file_columns(keys: Local, units: Units) -> Columns:
    from cases.tables import read_table
    from cases.tabular.units import Quantity

    assert keys.file is not None
    table = read_table(keys.file, keys.sheet)
    wanted: dict[str, tuple[Quantity, str]] = {
        "thermal_stress": ("stress", units.stress),
        "stress": ("stress", units.stress),
        "strain": ("strain", "1"),
        "uniaxial_strain": ("strain", "1"),
        "temperature": ("temperature", units.temperature),
        "time": ("time", units.time),
        "dwell": ("time", units.time),
    }
    values: dict[str, list[float]] = {}
    taken: set[int | None] = {None}
    for name, (quantity, unit) in wanted.items():
        index = table.find(*_ALIASES[name], quantity=quantity)
        if index in taken:
            continue
        taken.add(index)
        column = table.optional(
            *_ALIASES[name], quantity=quantity, fill_down=name == "temperature", blanks=name == "dwell"
        )
        if column is not None:
            numbers = column.converted(unit) if column.unit else column.values
            values[name] = [number if number == number else 0.0 for number in numbers.tolist()]
    if not values.keys() & {"stress", "strain", "uniaxial_strain"}:
        table.column("stress", "strain", "uniaxial_strain")  # raises, with the headings that it has
    if options := table.texts("option", "dwell_option"):
        codes = {"": 0.0, "0": 0.0}
        for code, option in enumerate(OPTIONS, 1):
            codes |= dict.fromkeys((str(code), f"{code}.0", f"{code},0", option), code)
        values["option"] = [codes.get(text.strip().lower().replace(" ", "-"), -1) for text in options]
    table.texts("increment", "row", "step")  # a row's number tells us nothing, and needs no warning
    warnings = list(table.warnings)
    if unread := table.unread():
        warnings.append(f"{table.place}: these columns were not used: {', '.join(unread)}.")
    return Columns(values, lambda row: f"{table.place}, line {table.lines[row]}", warnings)


def rows_from_columns(
    columns: Columns, keys: Local, material: LocalMaterial, option: Option
) -> list[LoadingRow]:
    """One cycle's rows. If they hold both stress and strain, their ratio becomes the material's modulus."""
    values = columns.values
    for pair in (("strain", "uniaxial_strain"), ("time", "dwell")):
        if all(name in values for name in pair):
            raise InputError(f"the history has both {' and '.join(pair)}; keep one of these columns")
    if "temperature" in values and keys.temperature is not None:
        raise InputError("temperature is both a key and a column; keep one")
    count = len(next(iter(values.values())))
    material.has_temperature = "temperature" in values or keys.temperature is not None
    temperatures = values.get("temperature", [keys.temperature or 0.0] * count)
    stresses, strains = _stress_and_strain(columns, keys, material, temperatures)
    if "thermal_stress" in values and keys.loading != "mixed":
        raise InputError('a column of thermal_stress is for loading = "mixed"; set that, or remove it')
    if "thermal_stress" not in values and keys.loading == "mixed" and keys.neuber != "none":
        raise InputError(
            "under mixed thermal and mechanical loading only the mechanical part is corrected, so give a "
            'column thermal_stress; neuber = "none" runs without it, but underestimates the strain at a notch'
        )
    thermal = values.get("thermal_stress", [0.0] * count)
    dwells, codes = values.get("dwell", [0.0] * count), values.get("option", [0.0] * count)
    times = values.get("time", [0.0] * count)
    rows = []
    for index, (dwell, code) in enumerate(zip(dwells, codes, strict=True)):
        if dwell < 0:
            raise InputError(f"{columns.place(index)}: dwell is {dwell:g}; give 0 or more")
        if code not in (0, 1, 2, 3):
            raise InputError(
                f"{columns.place(index)}: option is 1 (constant strain), 2 (constant stress), "
                "3 (combined), or 0 for the case's own"
            )
        if times[index] < (times[index - 1] if index else 0.0):
            raise InputError(f"{columns.place(index)}: time goes back to {times[index]:g}; put rows in order")
        chosen = OPTIONS[int(code) - 1] if code else option
        part = thermal[index] and thermal[index] / material.stiffness(temperatures[index])
        rows.append(
            LoadingRow(stresses[index], strains[index], temperatures[index], 0.0, dwell, chosen, 1, part)
        )
    return with_dwells(rows, times) if "time" in values else rows


def with_dwells(
    rows: Sequence[LoadingRow],
    times: Sequence[float],
    pauses: Sequence[tuple[float, float]] = (),
    drift: float = 0.0,
) -> list[LoadingRow]:
    """Turn rows at `times` into ramps and, where nothing changes, dwells. Nothing creeps in `pauses`.

    A dwell may `drift` by that share of the peaks.
    """
    same_stress = (1e-6 + drift) * max(abs(row.stress) for row in rows)
    same_strain = (1e-6 + drift) * max(abs(row.thermal) for row in rows)
    same_heat = (1e-9 + drift) * max(abs(row.temperature) for row in rows)
    merged: list[LoadingRow] = []
    for row, start, end in zip(rows, [0.0, *times], times, strict=False):
        last = merged[-1] if merged else None
        if (
            last is None
            or abs(row.stress - last.stress) > same_stress
            or abs(row.thermal - last.thermal) > same_strain
            or abs(row.temperature - last.temperature) > same_heat
        ):
            merged.append(row._replace(ramp=end - start, dwell=0.0))
            continue
        paused = sum(max(0.0, min(end, stop) - max(start, begin)) for begin, stop in pauses)
        held = max(end - start - paused, 0.0)
        if held and not last.dwell and last.cycle != row.cycle:
            merged.append(last._replace(ramp=0.0, dwell=held, cycle=row.cycle))
        elif held:
            merged[-1] = last._replace(dwell=last.dwell + held)
        if paused:
            merged.append(last._replace(ramp=paused, dwell=0.0, cycle=row.cycle))
    return merged


def _stress_and_strain(
    columns: Columns, keys: Local, material: LocalMaterial, temperatures: list[float]
) -> tuple[list[float], list[float]]:
    stresses, strains = columns.values.get("stress"), columns.values.get("strain")
    uniaxial = columns.values.get("uniaxial_strain")
    # Only the elastic part of a gauge's reading differs from an equivalent strain, so it runs on Young's
    # modulus. A strain that Neuber's rule is to correct, or that has its stress beside it, is all elastic.
    is_corrected = keys.loading in ("mechanical", "mixed") and keys.neuber != "none"
    material.is_gauged = bool(uniaxial and not stresses and not is_corrected)
    if material.is_gauged:
        strains = uniaxial
    elif uniaxial:
        strains = [
            strain * 2 * (1 + material.elastic("poisson", temperature)) / 3
            for strain, temperature in zip(uniaxial, temperatures, strict=True)
        ]
    for index, strain in enumerate(strains or []):
        if abs(strain) > 0.2:
            raise InputError(f"{columns.place(index)}: a strain of {strain:g} is too large; 1 % is 0.01")
    if stresses and strains:
        if idle := keys.given("modulus", "young"):
            raise InputError(f"stress and strain together fix the modulus; remove {idle[0]}, or one column")
        material.modulus = _modulus_table(stresses, strains, temperatures, columns.place)
        return stresses, strains
    modulus_at = material.young if material.is_gauged else material.stiffness
    moduli = [modulus_at(temperature) for temperature in temperatures]
    if stresses:
        return stresses, [stress / modulus for stress, modulus in zip(stresses, moduli, strict=True)]
    if strains:
        return [strain * modulus for strain, modulus in zip(strains, moduli, strict=True)], strains
    raise InputError("the history needs a column of stress, strain or uniaxial_strain")


def _modulus_table(
    stresses: list[float], strains: list[float], temperatures: list[float], place: Callable[[int], str]
) -> list[tuple[float, float]]:
    """Stress over strain at each temperature, from its largest stress: small ones are mostly rounding."""
    order = sorted(range(len(stresses)), key=lambda index: -abs(stresses[index]))
    moduli: dict[float, float] = {}
    for index in order:
        stress, strain = stresses[index], strains[index]
        if abs(stress) < 0.05 * abs(stresses[order[0]]):
            break
        if stress * strain <= 0:
            raise InputError(f"{place(index)}: elastic stress and strain must have one sign, and not be zero")
        modulus = moduli.setdefault(temperatures[index], stress / strain)
        if abs(stress / strain / modulus - 1) > _MODULUS_SCATTER:
            raise InputError(
                f"{place(index)}: stress over strain is {stress / strain:.4g}, but {modulus:.4g} elsewhere "
                "at this temperature; both must be elastic. For measured strains, leave out the stress"
            )
    return sorted(moduli.items())
