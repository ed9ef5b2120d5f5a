"""Solve `kind = "local"`: the NASA local method."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cases.case import Case
from cases.errors import InputError, blame
from cases.local_history import file_columns, inline_columns, rows_from_columns
from cases.local_material import LocalMaterial
from cases.schema.case import CaseTables
from cases.schema.loading import Temperature
from cases.schema.local import Loading, Local
from creeplife.solving.cautions.caution import note
from creeplife.solving.local_life import TENSION, Service, with_life
from creeplife.solving.local_probe import (
    ProbeHistory,
    elastic_copy,
    loading_of,
    material_named,
    named_case,
    period_of,
    probe_history,
    probe_named,
    without_expansion,
)
from creeplife.solving.result import Result
from simplified.local.cycle import Cycle, LoadingRow, Neuber, Point, Settings, follow, subdivide, summarise
from simplified.local.dwell import Option

MAX_INCREMENTS = 200_000
# An elastic run steps only at the corners of its amplitudes; with heating, the peak may lie between them.
PROBE_SUBSTEPS, HEATED_SUBSTEPS = 8, 64
MANY_ROWS = 8  # in a cycle: more, as heat flow gives, share the substeps of so many
_SMALL_STRAIN = 0.05

Solve = Callable[[Case], Result]


def solve_local(case: Case, solve: Solve) -> Result:
    """Run a case of the local kind. `solve` runs a finite-element case that it names."""
    started, tables = time.perf_counter(), case.tables
    keys = tables.local
    assert keys is not None
    with blame("local"):
        if keys.case is not None:
            return _through_finite_elements(case, keys, keys.case, solve)
        assert keys.loading is not None
        material = LocalMaterial(keys, tables.material[0] if tables.material else None, tables.units)
        columns = inline_columns(keys) if keys.rows else file_columns(keys, tables.units)
        rows = rows_from_columns(columns, keys, material, _dwell_option(keys, keys.loading))
        history = ProbeHistory(rows, 1, rows, TENSION, list(columns.warnings))
        return _result(case, tables, keys, keys.loading, history, material, keys.cycles or 1, 1, started)


def local_at_probe(
    case: Case, elastic: Result, solve: Solve, probe: str | None = None, **keys: Any
) -> Result:
    """The local method at a probe of a finite-element case, given the run of its `elastic_copy`.

    `keys` are further keys of [local], such as neuber="none". They are not validated.
    """
    with blame("local"):
        return _at_probe(case, Local.model_construct(probe=probe, **keys), case, elastic, solve)


def _through_finite_elements(case: Case, keys: Local, name: str, solve: Solve) -> Result:
    model = named_case(case, name)
    tables = model.tables
    if tables.kind != "fe":
        raise InputError(f'case = "{name}" has kind = "{tables.kind}"; name a finite-element case')
    for quantity in ("stress", "time", "temperature"):
        ours, theirs = getattr(case.tables.units, quantity), getattr(tables.units, quantity)
        if ours and theirs and ours != theirs:
            raise InputError(
                f'{name} has its {quantity} in {theirs}; set [units] {quantity} = "{theirs}" here'
            )
    with blame(name):
        probe_named(tables, keys.probe)
        period = period_of(tables)
        end_time = period * keys.cycles if period and keys.cycles else None
        elastic = _elastic_run(solve, elastic_copy(model, end_time))
    return _at_probe(case, keys, model, elastic, solve)


def _elastic_run(solve: Solve, case: Case) -> Result:
    try:
        return solve(case)
    except KeyboardInterrupt:
        raise KeyboardInterrupt from None  # an elastic run's results so far are not this case's


def _at_probe(case: Case, keys: Local, model: Case, elastic: Result, solve: Solve) -> Result:
    started, tables = time.perf_counter(), model.tables
    local_materials = case.tables.material if case is not model else []
    if local_materials and keys.material is not None:
        raise InputError("material picks one of the other case's materials; remove it, or [material]")
    table = local_materials[0] if local_materials else material_named(tables, keys.material)
    material = LocalMaterial(keys, table, tables.units if tables.units.temperature else case.tables.units)
    loading = keys.loading or loading_of(tables)
    probe = probe_named(tables, keys.probe)
    is_split = _neuber_rule(keys, loading) == "mixed"
    mechanical = _elastic_run(solve, without_expansion(elastic.case)) if is_split else None
    history = probe_history(tables, elastic, mechanical, probe, material, _dwell_option(keys, loading))
    rows, repeats = history.rows, 1 if period_of(tables) else keys.cycles or 1
    if repeats > 1 and not history.warnings:
        history = history._replace(whole=1, last=rows)
    history.warnings[:0] = elastic.warnings
    heated = any(abs(row.temperature - rows[0].temperature) > 1e-9 * abs(row.temperature) for row in rows)
    substeps = (
        math.ceil(HEATED_SUBSTEPS / max(len(history.last) / MANY_ROWS, 1)) if heated else PROBE_SUBSTEPS
    )
    return _result(case, tables, keys, loading, history, material, repeats, substeps, started)


def _dwell_option(keys: Local, loading: Loading) -> Option:
    return keys.dwell or ("constant-strain" if loading in ("thermal", "strain") else "combined")


def _neuber_rule(keys: Local, loading: Loading) -> Neuber:
    if loading == "mechanical":
        return keys.neuber or "exact"
    if loading == "mixed" and keys.neuber != "none":
        if keys.neuber == "published":
            raise InputError('the published Neuber rule does not cover mixed loading; use neuber = "exact"')
        return "mixed"
    if keys.neuber not in (None, "none"):
        raise InputError(f'the Neuber correction is for mechanical loading, not "{loading}"; remove neuber')
    return "none"


def _size(rows: list[LoadingRow], substeps: int) -> int:
    """A dwell is reported at a few dozen times."""
    return sum(substeps + (25 if row.dwell else 0) for row in rows)


def _repeated(rows: list[LoadingRow], first: int, last: int) -> list[LoadingRow]:
    return [row._replace(cycle=cycle) for cycle in range(first, last + 1) for row in rows]


def _result(
    case: Case,
    tables: CaseTables,
    keys: Local,
    loading: Loading,
    given: ProbeHistory,
    material: LocalMaterial,
    repeats: int,
    substeps: int,
    started: float,
) -> Result:
    """`tables` are those of the case that the history comes from."""
    neuber, substeps = _neuber_rule(keys, loading), keys.substeps or substeps
    settings = Settings(neuber, keys.alpha, keys.ending, keys.tip_tolerance)
    if (size := repeats * _size(given.rows, substeps)) > MAX_INCREMENTS:
        raise InputError(
            f"this is about {size:,} increments, and the limit is {MAX_INCREMENTS:,}; "
            "use fewer rows, cycles or substeps"
        )
    rows = subdivide(_repeated(given.rows, 1, repeats) if repeats > 1 else given.rows, substeps)
    material.combined_dwells = any(row.dwell and row.option == "combined" for row in rows)
    loop = follow(rows, material, settings)
    points = [_equivalent(point, material) for point in loop.points] if material.is_gauged else loop.points
    cycles, last = summarise(points), points[-1]
    history = dict(zip(Point._fields, np.array(list(zip(*points, strict=True))), strict=True))
    if not material.has_temperature:
        del history["temperature"]
    largest = float(np.abs(history["strain"]).max())
    if not largest < 1:
        raise InputError(f"the strain reaches {largest:.3g}; check that stresses and constants share units")
    result = Result(
        case=case,
        status="completed",
        ending="last-cycle",
        message=(
            f"Cycle {last.cycle} has a strain range of {cycles[-1].strain_range:.4g} "
            f"and a mean stress of {cycles[-1].mean_stress:.4g} {case.tables.units.stress}".rstrip()
            + "."
        ),
        time=last.time,
        history=history,
        probes={"local": {name: getattr(last, name) for name in history if name not in ("time", "cycle")}},
        warnings=(
            *given.warnings,
            *(note(code, text) for code, text in material.warnings().items()),
            *(note("local-method", text) for text in _doubts(rows, material, largest)),
        ),
        tables={"cycles": dict(zip(Cycle._fields, np.array(cycles).T, strict=True))},
        details={
            "cycles": [cycle._asdict() for cycle in cycles],
            "local": {"loading": loading, "neuber": neuber, "passes": loop.passes, "tip": loop.tip},
        },
    )

    def longer(count: int) -> list[Point]:
        whole_cycles = [row for row in given.rows if row.cycle <= given.whole]
        whole_cycles += _repeated(given.last, given.whole + 1, count)
        return follow(subdivide(whole_cycles, substeps), material, settings).points

    if given.last and material.table and material.fatigues():
        # The history brings its own temperatures, and a local case need have no table of them.
        heat = Temperature(value=rows[0].temperature) if material.has_temperature else None
        units = tables.model_copy(update={"units": material.units, "temperature": heat})
        young, most = partial(material.elastic, "young"), MAX_INCREMENTS // _size(given.last, substeps)
        is_loaded = loading in ("mechanical", "mixed")
        service = Service(material.table, units, longer, given.whole, most, young, given.shape, is_loaded)
        result = with_life(result, service)
    return replace(result, seconds=time.perf_counter() - started)


def _equivalent(point: Point, material: LocalMaterial) -> Point:
    """The point with its equivalent strain in place of the gauge's."""
    elastic = point.stress / material.stiffness(point.temperature)
    return point._replace(strain=elastic + point.plastic + point.creep)


def _doubts(rows: list[LoadingRow], material: LocalMaterial, largest_strain: float) -> list[str]:
    ramps, dwells = sum(row.ramp for row in rows), sum(row.dwell for row in rows)
    found = []
    if dwells and not material.creeps:
        found.append("The history has dwells, but the material has no creep, so nothing happens in them.")
    if material.creeps and ramps > dwells:
        found.append("Most of the time is spent on ramps, where the local method leaves out creep.")
    if largest_strain > _SMALL_STRAIN:
        found.append(f"The strain reaches {largest_strain:.0%}, which elastic surroundings would not allow.")
    return found
