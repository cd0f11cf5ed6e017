"""The impedance controller in a loop with a plant, as a network would join them."""

from collections import deque

import numpy as np

from armik.dynamics import ImpedanceController, ImpedanceSettings
from armik.dynamics._plant import Plant


class Loop:
    """Each command acts ``late`` periods after the reading that it answers."""

    def __init__(self, arm, q=None, plant=None, rate=500, late=1, compensate=True, **settings):
        self.arm, self.period, self.now = arm, 1 / rate, 0.0
        start = arm.home if q is None else q
        self.plant = plant or Plant(arm, start, damping=0.0, compensates_gravity=not compensate)
        self.warnings = []
        self.controller = ImpedanceController(
            arm,
            ImpedanceSettings(**settings),
            gravity_compensation=compensate,
            warn=self.warnings.append,
        )
        self.sent = [self.controller.update(0.0, self.plant.q, self.plant.qd)]
        self._under_way = deque(self.sent * late)

    def run(self, seconds, push=(0.0, 0.0, 0.0), velocities=True):
        """Returns the joints at each period."""
        path = []
        for _ in range(round(seconds / self.period)):
            self._under_way.append(self.sent[-1])
            self.plant.step(self._under_way.popleft(), self.period, np.asarray(push, dtype=float))
            self.now += self.period
            qd = self.plant.qd if velocities else None
            self.sent.append(self.controller.update(self.now, self.plant.q, qd))
            path.append(self.plant.q.copy())
        return np.array(path)

    @property
    def tool(self):
        return self.arm.fk(self.plant.q)[:3, 3]
