"""The warning that an ordinary run gives of its own mesh. It reads the solution, and changes nothing."""

from creeplife.solving.cautions.caution import Cautions, doubtful, place
from creeplife.solving.life_fraction import hot_spot
from creeplife.solving.recorder import Recorder
from fem.patches import cell_size

# Past any of these, a notch's first failure is usually over 5 % out.
MOST_JUMP, MOST_OVERSHOOT, MOST_STRESS_JUMP = 0.035, 0.1, 0.08
LEAST_LIFE_USED = 0.05  # before this, stress has not settled and no life is at stake


def too_coarse(recorder: Recorder, ruptured: bool) -> Cautions:
    table, assembly = recorder.tables.mesh, recorder.system.assembly
    can_fail = ruptured or any(material.can_fail for material in assembly.materials)
    if table is None or table.accuracy or table.model == "truss" or not can_fail:
        return
    spot = hot_spot(recorder, ruptured)
    if spot is None or not (ruptured or (spot.quantity == "life used" and spot.peak > LEAST_LIFE_USED)):
        return
    jump, overshoot = spot.found.roughness, float(spot.found.overshoot.max())
    stress_jump, is_local = (
        spot.found.stress_roughness,
        not assembly.materials[assembly.owner[spot.point]].length,
    )
    if jump > MOST_JUMP:
        seen = f"jumps by {jump:.0%} from cell to cell"
    elif overshoot > MOST_OVERSHOOT and spot.quantity == "life used":  # strain in bending peaks there anyway
        seen = f"is {overshoot:.0%} higher at a node than at any point that the solver follows"
    elif stress_jump > MOST_STRESS_JUMP and spot.quantity == "life used" and is_local:
        seen = f"is {stress_jump:.0%} in doubt, by how the stress jumps from cell to cell"
    else:
        return
    size = cell_size(assembly.patches, assembly.body.mesh, spot.point)
    yield doubtful(
        "coarse-mesh",
        f"The mesh is too coarse to trust near {place(spot.position)}, where the part is worst: cells are "
        f"{size:.3g} across, and the {spot.quantity} {seen}. The life may be too "
        "long or too short, by that much or more. Use --accuracy 0.02, or smaller cells there.",
    )
