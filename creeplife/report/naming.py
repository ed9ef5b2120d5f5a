"""The words and units for a result's keys and times."""

from collections.abc import Sequence

from cases.schema.units import Units
from constitutive.outputs import FIELDS
from creeplife.report.blocks import Axis, quantity
from creeplife.solving.result import Result

# For each key, its label and what it measures.
QUANTITIES = {
    **{name: (field.label, field.measures) for name, field in FIELDS.items()},
    **{
        field.prefix + part: (f"{field.label} {part}", field.measures)
        for field in FIELDS.values()
        for part in field.components
    },
    "time": ("Time", "time"),
    "distance": ("Distance", "length"),
    "strain": ("Strain", "strain"),  # of a bar or a section
    "equivalent_creep": ("Equivalent creep strain", "strain"),
    "equivalent_plastic": ("Equivalent plastic strain", "strain"),
    "curvature": ("Curvature", "curvature"),
    "neutral_axis": ("Neutral axis, from the centre", "length"),
}


def axis_of(key: str, result: Result) -> Axis:
    return axis_for(key, result.case.tables.units)


def axis_for(key: str, units: Units) -> Axis:
    """The label and unit of a key such as "sxx". A key not known here keeps its name."""
    words = [] if "ratio" in key else key.split("_")
    measured = next((word for word in words if word in ("stress", "time")), "")
    label, kind = QUANTITIES.get(key, (key[:1].upper() + key[1:].replace("_", " "), measured))
    by_kind = {
        "time": units.time,
        "stress": units.stress,
        "length": units.length,
        "strain": units.length and f"{units.length}/{units.length}",
        "curvature": units.length and f"1/{units.length}",
        "temperature": "°" * (units.temperature not in ("", "K")) + units.temperature,
    }
    return Axis(label, by_kind.get(kind, ""))


def time_labels(times: Sequence[float], unit: str) -> list[str]:
    """Times in a final collapse agree to many digits, so those are counted back from the last."""
    labels = []
    for time in times:
        left = times[-1] - time
        if 0 < left < 1e-3 * times[-1]:
            labels.append(f"{quantity(left, unit, 2)} before the end")
        else:
            labels.append(f"t = {quantity(time, unit)}")
    return labels


def position_text(position: Sequence[float], result: Result) -> str:
    """Such as "x = 6, y = 0.05 mm"; empty where the case has no coordinates."""
    tables = result.case.tables
    if not position or tables.kind in ("point", "local"):
        return ""
    if tables.kind == "section":
        return f"{quantity(position[0], tables.units.length, 4)} from the centre"
    tiny = 1e-12 * max(map(abs, position))
    parts = [
        f"{name} = {quantity(v * (abs(v) > tiny), digits=4)}"
        for name, v in zip("xyz", position, strict=False)
    ]
    return f"{', '.join(parts)} {tables.units.length}".rstrip()
