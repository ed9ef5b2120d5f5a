"""Solving a case's heat flow, ahead of its stress."""

import math
from dataclasses import replace

import numpy as np

from cases.errors import blame
from cases.schema.case import CaseTables
from fem.model import Model, Support
from fem.stepping.timeline import Amplitude


def with_heat(tables: CaseTables, model: Model) -> Model:
    """The model under the temperatures that its [heat] table gives it, if it has one."""
    if tables.heat is None:
        return model
    from cases.heat_model import build_heat
    from fem.heat.history import temperature_history

    heat = build_heat(tables, model)
    with blame("heat"):
        temperature = temperature_history(heat, tables.solve.tolerance)
    rest = model.timeline.rest_temperature
    rest = rest if np.isfinite(rest).all() else temperature.values[0]
    timeline = replace(model.timeline, temperature=temperature, rest_temperature=rest)
    if not tables.is_heat_alone:
        return replace(model, timeline=timeline)
    # The body is held still, so that the one time loop records, checkpoints and reports this run too.
    end_time = temperature.times[-1] if timeline.end_time == math.inf else timeline.end_time
    timeline = replace(timeline, amplitudes=[Amplitude()], end_time=end_time, pauses=[(0.0, end_time)])
    still = Support("heat", np.arange(model.body.mesh.points.size), 0.0, 0)
    return replace(model, supports=(still,), equations=(), timeline=timeline)
