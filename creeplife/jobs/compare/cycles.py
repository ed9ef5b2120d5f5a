"""The local method beside finite elements: the cycle at one probe."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cases.case import Case
from cases.errors import InputError, did_you_mean
from cases.schema.case import Probe
from cases.schema.material import MaterialTable
from constitutive.tensors import COMPONENTS, ENGINEERING, mises
from creeplife.jobs.compare.analyses import REFUSALS, Analyses
from creeplife.jobs.compare.result import Curve, Finding
from creeplife.solving.cautions.caution import code_of
from creeplife.solving.local import local_at_probe
from creeplife.solving.local_probe import PROPORTIONAL_WITHIN, cycle_at, elastic_copy, loading_of, period_of
from creeplife.solving.probes import probe_weights
from creeplife.solving.result import Result
from creeplife.solving.solve import Interrupted, solve
from meshes.mesh import Floats
from simplified.checks import NotApplicable
from simplified.local.cycle import Cycle, Point, summarise
from simplified.local.equivalent import disproportion, signed_stresses
from simplified.structure import MeshStructure

QUANTITIES = ("strain_range", "mean_stress", "dwell_creep")
LIFE = "cycles_to_failure"
MOST_CYCLES = 200
CONTAINED_WITHIN = 0.1  # how far the whole part's response may differ from the elastic one
OWN_PROBE = "critical point"


def has_cycles(case: Case, analyses: Analyses) -> bool:
    inelastic = any(table.plastic for table in case.tables.material) or analyses.structure.timeline.cycle
    return case.tables.kind == "fe" and bool(inelastic)


def with_probe(case: Case, analyses: Analyses, name: str | None) -> tuple[Case, str | None]:
    """The probe with the largest elastic stress. A case with none gets one at the node with the largest."""
    structure, probes = analyses.structure, case.tables.probe
    names = [probe.name for probe in probes]
    if name is not None and name not in names:
        known = f"it has {', '.join(names)}" if names else "add it as a [[probe]]"
        raise InputError(f"probe: the case has no probe '{name}'; {known}.{did_you_mean(name, names)}")
    if name is not None and not has_cycles(case, analyses):
        raise InputError("probe is where cycles are compared, and nothing here repeats or yields; remove it")
    if name is not None or not has_cycles(case, analyses):
        return case, name
    assert isinstance(structure, MeshStructure)
    try:
        peak = analyses.elastic_history()[0].peak
    except REFUSALS:  # the methods will say why
        return case, next(iter(names), None)
    if probes:
        return case, names[int(_at_probes(structure, probes, peak).argmax())]
    added = Probe(name=OWN_PROBE, at=structure.positions[peak.argmax()].tolist())
    return replace(case, tables=case.tables.model_copy(update={"probe": [added]})), OWN_PROBE


def probe_at_crack(full: Result) -> str | None:
    """The nearest probe to a failure in creep-fatigue."""
    fatigue = full.details.get("fatigue")
    places = {probe.name: probe.at for probe in full.case.tables.probe if probe.at}
    if not (fatigue and fatigue[LIFE] and places):
        return None
    return min(places, key=lambda name: math.dist(places[name], fatigue["position"]))


@dataclass(frozen=True)
class Cycles:
    """The full run's cycles at a probe, and the elastic run that the quick methods start from."""

    case: Case
    probe: str
    material: int
    number: int  # of the cycle that is compared
    elastic: Result
    elastic_cycles: Finding
    full: Finding
    cautions: tuple[str, ...]

    def local(self, neuber: bool) -> Finding:
        tables = self.case.tables
        table, loading = tables.material[self.material], loading_of(tables)
        if not (table.plastic or table.creep):
            raise NotApplicable("The material at the probe neither yields nor creeps.")
        if not neuber and loading == "thermal":
            raise NotApplicable(
                "Thermal loading takes no Neuber correction, so this is the local method itself."
            )
        if not neuber and not table.plastic:
            raise NotApplicable("Nothing yields, so this is the local method itself.")
        keys = {} if neuber and (table.plastic or loading != "mixed") else {"neuber": "none"}
        keys["material"] = str(self.material)
        try:
            run = local_at_probe(self.case, self.elastic, solve, self.probe, **keys)
        except InputError as error:
            reason = (
                str(error).removeprefix("local: ").partition('; neuber = "none"')[0].partition("; give")[0]
            )
            raise NotApplicable(f"{reason[0].upper()}{reason[1:].rstrip('.')}.") from None
        history, cycles = run.history, [Cycle(**cycle) for cycle in run.details["cycles"]]
        finding = _finding(cycles, history["strain"], history["stress"], history["cycle"], self.number)
        if "fatigue" in run.details and LIFE in self.full.values:
            finding.values[LIFE] = run.details["fatigue"][LIFE]
        warnings = [warning for warning in run.warnings if warning not in self.elastic.warnings]
        finding.cautions += [
            *(warning for warning in warnings if code_of(warning) != "no-life"),
            *self.cautions,
        ]
        if not neuber:
            finding.cautions.append(
                "Without Neuber's correction, the strain at a notch under load is too low."
            )
        if table.creep and table.creep.n != 1 and self.number > 1 and not _hardens_alike(table, loading):
            finding.cautions.append("It restarts the creep clock at each dwell, and finite elements do not.")
        return finding


def cycles_of(case: Case, analyses: Analyses, full: Result, probe: str | None) -> Cycles:
    structure, tables = analyses.structure, case.tables
    if not has_cycles(case, analyses):
        raise NotApplicable("It is for cycles. Here nothing repeats, and no material yields.")
    assert isinstance(structure, MeshStructure)
    if full.status == "failed":
        raise NotApplicable("The full analysis gave up, so there is no cycle to set it beside.")
    period, number, end_time, first = period_of(tables), 1, full.time, full.first_failure
    if period:
        # The loops have no damage, so a part that cracks is taken at half the time to that.
        done = math.floor((first.time / 2 if first else full.time) / period + 1e-9)
        unbroken = int(full.tables["jumps"]["from_cycle"][0]) if "jumps" in full.tables else MOST_CYCLES
        number = min(max(done, 1), MOST_CYCLES, unbroken)
        end_time = number * period if full.time >= period else full.time
    if first and (not period or first.time < period):
        raise NotApplicable("It has no damage, and the part cracks before it has gone through a cycle.")
    try:
        elastic = solve(elastic_copy(case, end_time), structure.threads)
    except Interrupted:
        raise KeyboardInterrupt from None
    assert probe is not None  # the elastic run has refused every case that got none
    stress = _tensors(elastic, probe, "s")
    if not (sizes := mises(stress)).any():
        raise NotApplicable(f"There is no elastic stress at '{probe}'.")
    peak = stress[sizes.argmax()]
    deviator = peak - peak[:3].mean() * np.array([1, 1, 1, 0, 0, 0])
    direction = 1.5 * deviator / signed_stresses([peak.tolist()])[0]
    cautions = _not_contained(full, elastic, end_time)
    if (damage := np.interp(end_time, full.history["time"], full.history[f"{probe}.damage"])) > 0.02:
        cautions.append(f"It has no damage, which is {damage:.2g} at the probe by then.")
    place = [probe.name for probe in tables.probe].index(probe)
    if structure.is_truss and tables.probe[place].bar is None:
        cautions.append("In a truss, a probe reads an average of the bars that meet at the nodes beside it.")
    material = int(np.rint(_at_probes(structure, tables.probe, structure.owner.astype(float))[place]))
    plain, whole = (_along(run, probe, direction, period, end_time, number) for run in (elastic, full))
    if disproportion(stress.tolist(), signed_stresses(stress.tolist())) > PROPORTIONAL_WITHIN:
        plain.cautions.append(
            "The loading is not proportional, and only one direction of stress is compared."
        )
    if life := full.details.get("fatigue", {}).get(LIFE):
        whole.values[LIFE] = life
    del plain.values["dwell_creep"], plain.curves["dwell_creep"]
    return Cycles(case, probe, material, number, elastic, plain, whole, tuple(cautions))


def _hardens_alike(table: MaterialTable, loading: str) -> bool:
    return table.creep is not None and table.creep.hardening == "strain" and loading == "thermal"


def _tensors(run: Result, probe: str, letter: str) -> Floats:
    zero = np.zeros(len(run.history["time"]))
    return np.column_stack([run.history.get(f"{probe}.{letter}{part}", zero) for part in COMPONENTS])


def _along(
    run: Result, probe: str, direction: Floats, period: float | None, end_time: float, number: int
) -> Finding:
    """The cycles of the stress and strain along one deviatoric direction, in the local method's measures."""
    within = run.history["time"] <= end_time * (1 + 1e-12)
    stress = _tensors(run, probe, "s")[within] @ (direction * ENGINEERING)
    strain, plastic, creep = (2 / 3 * _tensors(run, probe, letter)[within] @ direction for letter in "epc")
    times = run.history["time"][within].tolist()
    cycles = [cycle_at(time, period) for time in times]
    points = [Point(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1)]
    points += [
        Point._make((*row[:5], 0.0, 0.0, row[5]))
        for row in zip(times, stress, strain, plastic, creep, cycles, strict=True)
    ]
    return _finding(summarise(points), np.r_[0.0, strain], np.r_[0.0, stress], np.array([1, *cycles]), number)


def _finding(cycles: list[Cycle], strain: Floats, stress: Floats, numbers: Floats, number: int) -> Finding:
    rows = np.flatnonzero(numbers == number)
    last, first = slice(max(rows[0] - 1, 0), rows[-1] + 1), numbers == 1
    curves: dict[str, Curve] = {
        "first_loop": (strain[first], stress[first]),
        "loop": (strain[last], stress[last]),
    }
    counts = np.array([cycle.cycle for cycle in cycles], float)
    curves |= {name: (counts, np.array([getattr(cycle, name) for cycle in cycles])) for name in QUANTITIES}
    chosen = next(cycle for cycle in cycles if cycle.cycle == number)
    scales = {"mean_stress": chosen.stress_range, "dwell_creep": 1e-3 * chosen.strain_range}
    finding = Finding({}, curves=curves, scales=scales)
    for name in QUANTITIES:
        value = float(getattr(chosen, name))
        finding.values[name] = value if abs(value) > 1e-6 * scales.get(name, 0.0) else 0.0
    return finding


def _not_contained(full: Result, elastic: Result, end_time: float) -> list[str]:
    """Elastic surroundings would keep the part's displacements and reactions at their elastic values."""
    within, worst = full.history["time"] <= end_time * (1 + 1e-12), 0.0
    for key in (key for key in elastic.history if key == "peak_displacement" or key.startswith("reaction_")):
        if size := np.abs(elastic.history[key]).max():
            worst = max(worst, abs(np.abs(full.history[key][within]).max() / size - 1))
    if worst <= CONTAINED_WITHIN:
        return []
    return [f"Yielding or creep is not local: the whole part's response is {worst:.0%} off the elastic one."]


def _at_probes(structure: MeshStructure, probes: list[Probe], at_places: Floats) -> Floats:
    from_nodes, from_points = probe_weights(probes, structure.nodal, structure.patches)
    return (from_points if structure.is_truss else from_nodes) @ at_places
