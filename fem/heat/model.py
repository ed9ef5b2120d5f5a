"""A model of heat flow, in the case's units of length, time and temperature. Its unknowns are the nodes."""

from dataclasses import dataclass

from fem.model import Body, Equation, Support
from fem.stepping.timeline import Timeline
from meshes.mesh import Floats, Ints

Curve = tuple[Floats, Floats]  # temperatures and values: linear between them, and constant beyond


@dataclass(frozen=True)
class Conductor:
    """The heat constants of one part."""

    conductivity: tuple[Curve, ...]  # along each axis
    capacity: Curve  # density × specific heat


@dataclass(frozen=True)
class Exchange:
    """Faces that gain coefficient × (θ_ambient^power − θ^power), with θ measured from absolute zero."""

    faces: Ints
    power: int  # 1 for a film, 4 for radiation
    coefficient: int  # these two are indices into the timeline's amplitudes
    ambient: int


@dataclass(frozen=True)
class Inflow:
    """A given flow of heat: into each of `nodes`, each unit of area of `faces` or of volume of `cells`."""

    amplitude: int
    nodes: Ints | None = None
    faces: Ints | None = None
    cells: Ints | None = None


@dataclass(frozen=True)
class HeatModel:
    body: Body
    conductors: tuple[Conductor, ...]  # one for each part
    held: tuple[Support, ...]  # a later one overrides an earlier
    exchanges: tuple[Exchange, ...]
    inflows: tuple[Inflow, ...]
    equations: tuple[Equation, ...]
    timeline: Timeline  # its pauses hold the temperature, and its rest_temperature starts a transient
    steady: tuple[tuple[float, float], ...]  # the spans in which no heat is stored
    absolute_zero: float
