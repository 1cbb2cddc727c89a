"""Which vertex gets which degree: the optimal transport plan."""

from __future__ import annotations

import numpy as np

from graphreel.generators.compiled import positions_by_group, random_order
from graphreel.generators.randomness import random_state
from graphreel.generators.wiring.degrees import Histogram


def target_degrees(degrees: np.ndarray, goal: Histogram, random: np.random.Generator) -> np.ndarray:
    """The degrees of `goal`, dealt so that they move least in total. Equal vertices have equal chances.

    On a line, the plan that keeps the order is optimal. A test holds it to POT's, whose import takes a second.
    """
    order = random_order(len(degrees), random_state(random))
    order = order[positions_by_group(order, degrees, int(degrees.max()) + 1)[0]]
    targets = np.empty(len(degrees), np.int32)
    targets[order] = np.repeat(goal.values, goal.counts)
    return targets
