"""Trying a user's law out before a run, for the mistakes that would spoil it."""

from contextlib import suppress

import numpy as np

from constitutive import layout as at
from constitutive.clock import step_clock
from constitutive.errors import ModelError
from constitutive.tensors import Floats
from constitutive.user.faults import Call
from constitutive.user.law import Law
from constitutive.user.routine import LawFault, Routine


def call_law(routine: Routine, call: Call) -> tuple[Floats, Floats, Floats]:
    """The stress, the tangent and the new state."""
    stress, tangent, new = np.zeros(6), np.zeros((6, 6)), call.old.copy()
    try:
        routine(call.strain.copy(), *call[1:], new, stress, tangent)
    except LawFault as fault:
        raise ModelError(str(fault)) from None
    return stress, tangent, new


def try_out(law: Law, routine: Routine, at_rest: Call, strained: Call) -> float:
    """Look for the usual mistakes before a run starts. Gives the law's Young's modulus."""
    before = np.concatenate([at_rest.constants, at_rest.old])
    tangent = call_law(routine, at_rest)[1]
    stress = call_law(routine, strained)[0]
    if (np.concatenate([at_rest.constants, at_rest.old]) != before).any():
        problem = "it changes old or c, perhaps through another name for an array; change only new"
    elif not stress.any():
        problem = "it leaves the stress at zero; fill it in place, with stress[:] = ..."
    elif not tangent.any():
        problem = "it leaves the tangent at zero; fill it in place, or drop that argument"
    elif np.linalg.eigvalsh(tangent + tangent.T)[0] <= 1e-9 * np.abs(tangent).max():
        problem = (
            "at rest it does not resist every strain; check its elastic constants and all six components"
        )
    else:
        return float(1.0 / np.linalg.inv(tangent)[0, 0])
    raise ModelError(f"law '{law.__name__}': {problem}")


def derives_damage(routine: Routine, at_rest: Call) -> bool:
    """Whether the law works its damage out from its other state, rather than adding to the old damage."""
    old = at_rest.old.copy()
    old[at.DAMAGE] = 5e-8  # too little to count as a change that takes no time
    return bool(call_law(routine, at_rest._replace(old=old))[2][at.DAMAGE] == 0.0)


def lagging(law: Law, routine: Routine, at_rest: Call, exponent: float) -> tuple[str, ...]:
    """A warning if the law is not backward Euler, on which the error control rests.

    Backward Euler alone ends in the same state when it is restarted from half way, for half the time.
    """
    call = at_rest._replace(strain=1e-3 * np.array([1.0, -0.3, -0.2, 0.4, 0.0, 0.0]))
    with suppress(ModelError):  # these steps may be far outside the law's range
        elastic = call_law(routine, call)[0]
        for dt in np.geomspace(1e-12, 1e18, 80).tolist():
            call = call._replace(clock=step_clock(0.0, dt, (1.0, exponent)))
            stress, _, new = call_law(routine, call)
            if np.abs(stress - elastic).max() > 0.03 * np.abs(elastic).max() or new[at.DAMAGE] > 0.01:
                break
        else:
            return ()
        call.clock[at.INCREMENT : at.LOG_INCREMENT] *= 0.5
        again = call_law(routine, call._replace(old=0.5 * new * (np.array(law._roles) != at.CARRIED)))[2]
        names = [
            name
            for name, (first, size, role, _) in law._variables.items()
            if role != at.CARRIED
            and np.abs(again - new)[first : first + size].max()
            > 2e-4 * np.abs(new[first : first + size]).max()
        ]
        if names:
            return (
                f"Law '{law.__name__}' does not take the rate of {', '.join(names)} at the end of the step, "
                "so the error can be a hundred times solve.tolerance. Use backward Euler, or lower the "
                "tolerance until the answer settles.",
            )
    return ()
