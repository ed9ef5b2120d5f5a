"""What the time loop asks of a mesh, a section or a point."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from constitutive.material import Material
from constitutive.points import Points
from constitutive.tensors import Floats
from fem.stepping.integrator import Arrays, Equilibrium, Integrator, Verdict
from fem.stepping.timeline import Segment, Timeline


class Steps(NamedTuple):
    """Accepted steps, one to a row. They may be views of the solver's arrays, so copy what is to be kept."""

    time: Floats
    unknowns: Floats
    stress: Floats  # these four are (steps, points, ...)
    strain: Floats
    state: Floats
    temperature: Floats

    def first(self, count: int) -> "Steps":
        return Steps._make(column[:count] for column in self)


class StepEquations(Protocol):
    """All that one attempt at a step needs. For a point or a section it is compiled."""

    @property
    def points(self) -> Points: ...

    def equilibrate(self, integrator: Integrator) -> Equilibrium:
        """Solve the step on trial, from `points.old` and `integrator.guess`."""

    def goes_on(self, integrator: Integrator, verdict: Verdict) -> bool:
        """Keep the step if it was accepted. Gives whether to try another before anyone looks."""


class System(Protocol):
    points: Points
    materials: list[Material]
    owner: NDArray[np.int64]  # each point's material
    volumes: Floats  # of the points
    size: int  # the number of unknowns
    timeline: Timeline
    changes: list[float]  # more times at which the loading changes for good

    @property
    def residuals(self) -> Sequence[float]:
        """Of Newton's method in the last attempt, over what is allowed."""

    def start(self, integrator: Integrator) -> None:
        """Fill the first state."""

    def enter(self, segment: Segment, integrator: Integrator, is_under_way: bool) -> bool:
        """Take a segment's loads. Gives whether the supports have changed."""

    def advance(self, integrator: Integrator, most: int) -> tuple[Verdict, Steps]:
        """`take_steps`, for at most so many attempts. Gives the last one's verdict."""

    def out_of_balance(self, integrator: Integrator, unknowns: Floats) -> Floats:
        """Internal less external forces, if the step last tried had ended there. It fills `points`."""

    def is_forced(self) -> bool:
        """Whether any force acts, as well as or in place of prescribed displacement and thermal strain."""

    def has_load_path(self, gone: NDArray[np.bool_]) -> bool:
        """Whether the other points, taken as elastic, would still carry every load to the supports."""

    def leaks(self) -> bool:
        """Whether failed material joins a pressurised face to a free one."""

    def instability(self, integrator: Integrator) -> str:
        """How the present motion feeds itself: "necked", "bulged" or "buckled". Empty at small strain."""

    def complaint(self) -> str:
        """What else may explain the last lost equilibrium, as a sentence."""

    def arrays(self) -> Arrays:
        """Views of all that a step changes, beside the integrator's."""
