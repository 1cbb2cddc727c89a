"""Which vertex gets which degree: the transport plan."""

from __future__ import annotations

import numpy as np

from graphreel.generators.compiled import positions_by_group, random_order
from graphreel.generators.randomness import random_state
from graphreel.generators.wiring.degrees import Histogram


def target_degrees(degrees: np.ndarray, goal: Histogram, random: np.random.Generator) -> np.ndarray:
    """The degrees of `goal`, dealt so that they move least in total. Equal vertices have equal chances."""
    now = Histogram.of(degrees)
    if len(now.values) == 1 or len(goal.values) == 1:
        values, counts = goal.values, goal.counts  # only one plan exists
    else:
        import ot

        weights = (now.counts.astype(float), goal.counts.astype(float))
        plan = ot.emd_1d(now.values.astype(float), goal.values.astype(float), *weights, dense=False)
        cells = np.lexsort((plan.col, plan.row))
        values, counts = goal.values[plan.col[cells]], np.rint(plan.data[cells]).astype(np.int64)
    order = random_order(len(degrees), random_state(random))
    order = order[positions_by_group(order, degrees, int(now.values[-1]) + 1)[0]]
    targets = np.empty(len(degrees), np.int32)
    targets[order] = np.repeat(values, counts)
    return targets
