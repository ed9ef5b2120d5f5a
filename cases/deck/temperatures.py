"""Turns *INITIAL CONDITIONS and *TEMPERATURE cards into the [temperature] table."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator

import numpy as np

from cases.deck.cards import Card, DataLine
from cases.deck.geometry import Geometry
from cases.deck.histories import tidy
from cases.deck.outline import DeckOutline
from cases.deck.rows import Table
from cases.deck.steps import DeckStep, StepTimeline, Timing, between
from cases.materials import temperature_tables
from meshes.cells import KINDS
from meshes.mesh import Floats, Ints

MAX_VALUES = 30_000_000  # nodes × instants

_HELD, _DEFAULT = -2, -1  # how a node's temperature moves in a step, if not by one of the amplitudes


History = list[tuple[float, Floats]]


def temperature_history(outline: DeckOutline, geometry: Geometry, timeline: StepTimeline) -> History:
    """It starts with the initial field. It is empty if the deck gives no temperature."""
    starts = []
    for card in outline.all("INITIALCONDITIONS"):
        with outline.notes.obstacles:
            card.need("TYPE")
            # Without inertia, velocities have no effect.
            kind = card.choice("TYPE", "TEMPERATURE", "VELOCITY", "SOLUTION", "FIELD")
            if kind == "TEMPERATURE":
                card.allow({"TYPE"})
                starts.append(card)
            elif (
                kind == "FIELD"
                and outline.uses_fields
                and any(any(map(line.real, line.split()[1:])) for line in card.lines)
            ):
                raise card.error("with a field that is not 0 is not supported; set the field in USDFLD")
    changes = [card for step in timeline.steps for card in step.group.all("TEMPERATURE")]
    if changes and outline.heat_steps:
        outline.notes.obstacles.add(changes[0].error("is not supported in a deck that has *HEAT TRANSFER"))
    if not starts and not any(card.lines for card in changes):
        return []
    initial = np.full(len(geometry.mesh.points), np.nan)
    for card in starts:
        for rows, value in _read(card, geometry):
            initial[rows] = value
    matters = outline.is_mechanical or timeline.steps[0].heat == "transient"
    if matters and (missing := int(np.isnan(initial).sum())):
        geometry.notes.add(
            (starts or changes)[0].head,
            f"{missing} nodes have no initial temperature, so they start at 0, as in Abaqus",
        )
    given, initial = ~np.isnan(initial), np.nan_to_num(initial)
    if starts:
        _note_bare_middles(given, initial, starts[0].head, geometry)
    return _history(initial, geometry, timeline)


def temperature_table(history: History, is_solved: bool) -> Table:
    initial, points = history[0][1], tidy(history, lambda a, b: np.allclose(a, b, rtol=1e-12, atol=0))
    if is_solved:
        return {"initial": _plain(initial)}
    if len(points) == 1:
        return {"initial": _plain(initial), "value": _plain(points[0][1])}
    return {"initial": _plain(initial), "history": [[time, _plain(field)] for time, field in points]}


def default_temperature(outline: DeckOutline, materials: list[Table]) -> Table | None:
    """Where tables of properties are read in a deck that gives no temperature."""
    lowest = [low for table in materials for _, low, _ in temperature_tables(table)]
    if not lowest:
        return None
    used = (
        "read at 0, as in Abaqus" if outline.dialect.abaqus else "read at their first lines, as in CalculiX"
    )
    first = next(iter(outline.materials.values())).card.head
    outline.notes.add(first, f"the deck gives no temperature, so the materials' tables are {used}")
    if min(lowest) < 0:
        outline.dialect.choose(first, "tables without a temperature are read at 0", "their first lines hold")
    return {"value": 0.0 if outline.dialect.abaqus else min(lowest)}


def _note_bare_middles(given: np.ndarray, field: Floats, line: DataLine, geometry: Geometry) -> None:
    """A thermal run on linear cells has corner nodes only."""
    edges = [
        block.nodes[:, [middle, *ends]]
        for block in geometry.mesh.blocks
        for middle, ends in enumerate(KINDS[block.kind].edges, len(KINDS[block.kind].corners))
    ]
    middles, first, second = np.concatenate([np.zeros((0, 3), int), *edges]).T
    means = (field[first] + field[second]) / 2
    off = np.abs(means - field[middles]) * (given[first] & given[second] & ~given[middles])
    if (bare := off > np.abs(field[first] - field[second]) / 2 + 1e-9 * np.abs(means)).any():
        worst = (off * bare).argmax()
        number = geometry.mesh.node_numbers[middles[worst]]
        geometry.notes.add(
            line,
            f"{len(np.unique(middles[bare]))} mid-side nodes get no temperature, though their corners do: "
            f"as in both programs, node {number} stays at {field[middles[worst]]:g}, between corners at "
            f"about {means[worst]:g}. Give the mid-side nodes theirs too",
        )


def _plain(field: Floats) -> float | list[float]:
    return float(field[0]) if np.ptp(field) == 0 else field.tolist()


def _read(card: Card, geometry: Geometry) -> Iterator[tuple[Ints, float]]:
    for line in card.lines:
        with geometry.notes.obstacles:
            target, value = line.fields(2, 2, "a node or set, and its temperature")
            rows = geometry.rows[geometry.nodes.need(target, line)]
            yield rows[rows >= 0], line.real(value)


def _history(initial: Floats, geometry: Geometry, timeline: StepTimeline) -> History:
    points = [(0.0, initial)]
    timings: list[Timing] = []
    given = initial.copy()
    moves = np.full(len(initial), _HELD)
    ended = np.zeros(len(initial), bool)  # nodes whose amplitude in step time has just run out
    for step in timeline.steps:
        cards = step.group.all("TEMPERATURE")
        if timeline.starts_afresh(cards):
            given[:], moves[:] = initial, _DEFAULT
        named = np.zeros(len(initial), bool)
        for card in cards:
            timing = timeline.timing(card)
            if timing is not None and timing not in timings:
                timings.append(timing)
            for rows, value in _read(card, geometry):
                given[rows], moves[rows] = value, _DEFAULT if timing is None else timings.index(timing)
                named[rows] = True
        if (ended & (moves == _HELD)).any() and not timeline.dialect.abaqus:
            timeline.notes.add(
                step.group.card.head,
                "temperatures stay where the last step's amplitude left them, as both manuals say; "
                "CalculiX 2.20 would run that amplitude again",
            )
        ended[:] = False
        if (moves == _HELD).all():
            continue
        now = points[-1][1]
        points.append((step.start, now))
        for point in _over_step(step, now, given, moves, timings):
            points.append(point)
            if len(points) * len(initial) > MAX_VALUES:
                raise step.group.card.error(
                    f"takes the temperatures past the limit of {MAX_VALUES:,} values (nodes × instants)"
                )
        if cards:
            _note_bare_middles(named, points[-1][1], cards[0].head, geometry)
        running = [index for index, timing in enumerate(timings) if timing.amplitude.in_total_time]
        ended = (moves >= 0) & ~np.isin(moves, running)
        moves[~np.isin(moves, running)] = _HELD
    return points


def _over_step(
    step: DeckStep, now: Floats, given: Floats, moves: Ints, timings: list[Timing]
) -> Iterator[tuple[float, Floats]]:
    """The field just before and just after each corner of any amplitude in use."""
    curves = []
    for index in np.unique(moves[moves >= 0]):
        corners = timings[index].over(step)
        curves.append((moves == index, [time for time, _ in corners], [value for _, value in corners]))
    for time in sorted({step.start, step.end}.union(*(times for _, times, _ in curves))):
        share = (time - step.start) / (step.end - step.start) if step.ramps else 1.0
        base = np.where(moves == _DEFAULT, (1 - share) * now + share * given, now)
        last = None
        for side in (bisect_left, bisect_right):
            factors = [between(times, values, side(times, time), time) for _, times, values in curves]
            if factors != last:
                field = base.copy()
                for (nodes, _, _), factor in zip(curves, factors, strict=True):
                    field[nodes] = factor * given[nodes]
                yield time, field
            last = factors
