"""The thesis's model at one point, over one step: Norton creep, Kachanov damage and void closure.

After H. Sieburg (MSc thesis, University of Cape Town, 1989). Rates are by s = tⁿ. σ̃ is the effective stress,
σ̃e its Mises value, and σ̃1 its largest principal value.

    (1)  σ̃ = C : (ε − εc)                                elasticity
    (2)  dεc/ds = 3/2 a σ̃e^(m−1) dev σ̃                   Norton creep
    (3)  h = x² (3 − 2x),  x = σ̃1 / (w ‖σ̃‖) in [0, 1]    voids are open in tension, and closed in compression
    (4)  χ = α σ̃1 + (1 − α) σ̃e                           the rupture stress
    (5)  dω/ds = h b χ^k (1 − ω)^(k−p)                   Kachanov damage
    (6)  σ = (1 − hω) σ̃                                  the nominal stress: in tension, D = E (1 − ω)

A step is backward Euler. Materials that need more than this run on routine.py.
"""

import math

from constitutive import layout as at
from constitutive.compiled import inner, kernel
from constitutive.records import viewer
from constitutive.roots import newton_step, start_search
from constitutive.tensors import (
    UNIT,
    ZERO,
    Floats,
    Six,
    chain,
    combine,
    contract,
    largest_principal,
    tensor_at,
)

# a and b come as logarithms, so that no choice of units can overflow. Damage stops at `cap`, past failure.
CONSTANTS = ("E", "nu", "log_a", "m", "log_b", "k", "p", "alpha", "w", "cap")
_named = viewer({name: (place, 1) for place, name in enumerate(CONSTANTS)})


@kernel
def norton_kachanov(
    strain: Floats,
    temperature: float,
    clock: Floats,
    constants: Floats,
    old: Floats,
    new: Floats,
    stress: Floats,
    tangent: Floats,
) -> None:
    """From the strain and the `old` state, fill the `new` state, the stress and its consistent tangent."""
    c = _named(constants, at.YOUNG)
    G, K = c.E / (2.0 + 2.0 * c.nu), c.E / (3.0 - 6.0 * c.nu)

    # Elastic predictor, by (1).
    elastic = combine(1.0, tensor_at(strain, 0), -1.0, tensor_at(old, at.CREEP))
    volume = elastic[0] + elastic[1] + elastic[2]
    trial = combine(2.0 * G, elastic, -2.0 / 3.0 * G * volume, UNIT)
    trial_mises = max(math.sqrt(1.5 * contract(trial, trial)), 1e-100 * G)
    direction = combine(1.0 / trial_mises, trial, 0.0, ZERO)  # dev σ̃ / σ̃e

    # Radial return, by (2): σ̃e + 3G a Δs σ̃e^m = trial σ̃e. With σ̃e = φ × trial σ̃e, that is φ + A φ^m = 1.
    log_A = c.log_a + clock[at.LOG_INCREMENT] + (c.m - 1.0) * math.log(trial_mises) + math.log(3.0 * G)
    search = start_search(min(0.0, -log_A / c.m), -math.inf, 0.0, 1e-7, 100.0)  # for log φ
    while not search.done:
        phi, relaxed = math.exp(search.x), math.exp(log_A + c.m * search.x)
        search = newton_step(search, phi + relaxed - 1.0, phi + c.m * relaxed)
    phi, relaxed = math.exp(search.x), math.exp(log_A + c.m * search.x)
    mises, creep = phi * trial_mises, relaxed * trial_mises / (3.0 * G)
    effective = combine(mises, direction, K * volume, UNIT)
    new[at.CREEP_EQUIVALENT] += creep

    # Its tangent: dσ̃/dε = K I ⊗ I + 2G φ dev + 3G (ψ − φ) direction ⊗ direction, with ψ = dσ̃e / d trial σ̃e.
    psi = phi / (phi + c.m * relaxed)
    for i in range(6):
        new[at.CREEP + i] += (1.5 if i < 3 else 3.0) * creep * direction[i]  # engineering shear
        for j in range(6):
            tangent[i, j] = 3.0 * G * (psi - phi) * direction[i] * direction[j]
            tangent[i, j] += (K - 2.0 / 3.0 * G * phi) * UNIT[i] * UNIT[j]
        tangent[i, i] += (2.0 if i < 3 else 1.0) * G * phi
        stress[i] = effective[i]
    new[at.CLOSURE] = 1.0
    if c.log_b == at.LOG_ZERO:
        return

    # Damage, by (3) to (5). Each d_name is that quantity's gradient by σ̃.
    principal, d_principal = largest_principal(combine(mises, direction, 0.0, ZERO), mises)
    principal += K * volume
    h, d_h = closure(effective, principal, d_principal, c.w, c.E)
    chi = c.alpha * principal + (1.0 - c.alpha) * mises
    d_chi = combine(c.alpha, d_principal, 1.5 * (1.0 - c.alpha), direction)
    gain, d_gain = 0.0, ZERO  # h b χ^k Δs
    if chi > 0.0:
        opened = math.exp(
            min(c.log_b + c.k * math.log(chi) + clock[at.LOG_INCREMENT + at.DAMAGE_CLOCK], 100.0)
        )
        gain, d_gain = h * opened, combine(opened, d_h, h * opened * c.k / chi, d_chi)
    if clock[at.FREEZE_DAMAGE] != 0.0:  # in a crack, the solver forecasts ω and corrects it afterwards
        omega, by_gain = min(old[at.DAMAGE], c.cap), 0.0
        new[at.DAMAGE] += gain * (1.0 - omega) ** (c.k - c.p)
    else:
        omega, by_gain = _damage(old[at.DAMAGE], gain, c.k - c.p, c.cap)
        new[at.DAMAGE] = omega
    new[at.CLOSURE] = h
    if clock[at.LAG] != 0.0:  # the solver's way out, where a point inside the band is unstable
        h, d_h = old[at.CLOSURE], ZERO

    # Nominal stress, by (6). The tangent is D = (1 − hω) dσ̃/dε − σ̃ ⊗ d(hω)/dε.
    for i in range(6):
        stress[i] = (1.0 - h * omega) * effective[i]
    chain(tangent, 1.0 - h * omega, effective, combine(-h * by_gain, d_gain, -omega, d_h))


@inner
def closure(effective: Six, principal: float, d_principal: Six, w: float, young: float) -> tuple[float, Six]:
    """h of (3), and its gradient. With w = 0, or no stress, voids stay open."""
    norm = math.sqrt(contract(effective, effective))
    if w == 0.0 or norm <= 1e-12 * young or principal >= w * norm:
        return 1.0, ZERO
    x = principal / (w * norm)
    if x < 1e-7:  # the round-off of a double eigenvalue
        return 0.0, ZERO
    slope = 6.0 * x * (1.0 - x)
    return x * x * (3.0 - 2.0 * x), combine(slope / (w * norm), d_principal, -slope * x / norm**2, effective)


@inner
def _damage(start: float, gain: float, power: float, cap: float) -> tuple[float, float]:
    """The first root of ω = start + gain (1 − ω)^power, which is (5), or else the cap; and dω/dgain."""
    omega, by_gain = start + gain, 1.0
    if power != 0.0 and start < cap:
        search = start_search(start, start, cap, 1e-10, 1.0)
        while not search.done:
            factor = (1.0 - search.x) ** power
            slope = 1.0 + gain * power * factor / (1.0 - search.x)
            search, by_gain = newton_step(search, search.x - start - gain * factor, slope), factor / slope
        omega = search.x
    return (omega, by_gain) if omega < cap - 1e-9 else (cap, 0.0)
