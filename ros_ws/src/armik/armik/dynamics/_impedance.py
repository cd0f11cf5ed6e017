"""The impedance controller: where the spring rests, and what is safe to send."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from armik._errors import ArmikError
from armik._types import Array, ArrayLike
from armik.dynamics import _checks, _evaluate
from armik.dynamics._effort_limits import EffortLimits
from armik.dynamics._impedance_settings import ImpedanceSettings
from armik.dynamics._loop_timing import LoopTiming
from armik.dynamics._methods import ArmDynamics
from armik.dynamics._rest_pose import RestPose
from armik.dynamics._spring import STIFFNESS, Spring

_BLEND_TIME = 0.1  # s: the time constant with which new gains and wrenches come in
_SLACK_TIME = 0.02  # s: likewise, for the spring to give way
_UNKNOWN_SPEED_LIMIT = 3.0  # rad/s or m/s
_STILL = 0.01  # rad/s or m/s
_LARGEST_WRENCH = 1e6


class ImpedanceController:
    """A Cartesian spring and damper at the tool. Call `update` with every reading of the joints.

    ``gravity_compensation`` says whether the efforts carry the arm's weight: false for a robot
    that does so itself. ``warn`` is told, in a sentence, whenever a limit takes effect.
    """

    __module__ = "armik.dynamics"

    def __init__(
        self,
        arm: ArmDynamics,
        settings: ImpedanceSettings | None = None,
        *,
        gravity_compensation: bool,
        warn: Callable[[str], object] | None = None,
    ) -> None:
        if not isinstance(gravity_compensation, bool):
            raise ArmikError(f"gravity_compensation must be a bool, not {gravity_compensation!r}")
        if gravity_compensation and not arm.has_inertias:
            raise ArmikError(f"gravity cannot be compensated: {arm._inertia_fault}")
        self._arm, self._compensate = arm, gravity_compensation
        self._warn = warn or (lambda sentence: None)
        self._warned: set[str] = set()
        self._limits = EffortLimits(arm, self._warn_once)
        self.settings = settings or ImpedanceSettings()
        self._gains = self._wanted_gains
        self._speed_limits = np.array(
            [limit.velocity or _UNKNOWN_SPEED_LIMIT for limit in arm._chain.limits]
        )
        beside_home = arm.home + np.cos(np.outer([1.0, 2.3], 1 + np.arange(len(arm.home))))
        gains = np.linalg.svd(arm.jacobian(beside_home)[:, :3], compute_uv=False).max(axis=0)
        self._spring = Spring(int(np.sum(gains > 1e-2 * gains[0])))
        self._timing = LoopTiming()
        self._rest = RestPose(holds_whole_pose=len(arm.home) >= 6)
        self._wrench = self._wanted_wrench = np.zeros(6)
        self._weight = self._qd = np.zeros(len(arm.home))
        self._sent_at = 0.0

    @property
    def settings(self) -> ImpedanceSettings:
        """They may be replaced at any time. New gains blend in over about half a second."""
        return self._settings

    @settings.setter
    def settings(self, settings: ImpedanceSettings) -> None:
        rotors = _checks.amounts(settings.rotor_inertia, "rotor_inertia", self._arm.joint_names)
        if not (self._arm.has_inertias or rotors.all()):
            raise ArmikError(
                f"{self._arm._inertia_fault}. Without them, set rotor_inertia to the least inertia "
                "that each joint has"
            )
        self._limits.configure(settings)
        self._rotors = np.diag(rotors + 1e-10)
        self._settings, self._wanted_gains = settings, settings._gains()

    def set_target(self, target: ArrayLike) -> None:
        """Let the spring's rest pose travel to a 4x4 pose, or to a position (x, y, z)."""
        self._require_readings("a target")
        self._rest.aim(target)

    def set_wrench(self, wrench: ArrayLike) -> None:
        """A force, or a force and a moment, for the tool to exert on top of the spring's."""
        self._require_readings("a wrench")
        checked = _checks.wrench(wrench)
        if np.abs(checked).max() > _LARGEST_WRENCH:
            raise ArmikError(f"the wrench {checked.tolist()} is beyond any arm")
        self._wanted_wrench = checked

    def _require_readings(self, what: str) -> None:
        if not self._rest.placed:
            raise ArmikError(f"{what} is taken only while the controller is holding the arm")

    def hold(self) -> None:
        """Drop the target and the wrench, and hold where the next reading finds the arm."""
        self._rest.forget()
        self._spring.relax()
        self._wrench = self._wanted_wrench = np.zeros(6)

    def update(
        self, now: float, q: ArrayLike, qd: ArrayLike | None = None, stamp: float = 0.0
    ) -> Array:
        """The efforts for a reading that arrived at ``now`` (s), in the order of the arm's joints.

        A velocity that is missing or NaN is taken from the positions, timed by ``stamp`` if the
        readings have one. It refuses to start on an arm that its efforts could not hold up.
        """
        positions = np.array(self._arm._joints(q))
        self._qd = self._timing.take(now, positions, qd, stamp)
        mass, weight = self._rotors, np.zeros(len(positions))
        if self._arm.has_inertias:
            links, gravity, _ = _evaluate.terms(self._arm._bodies, positions, weight)
            mass, weight = mass + links, gravity if self._compensate else weight
        if self._limits.sent is None:
            self._limits.start(weight)
            self._sent_at = now
        self._weight = weight
        return self._send(now, self._spring_torques(positions, mass))

    def _spring_torques(self, q: Array, mass: Array) -> Array:
        step, settings = self._timing.step, self._settings
        tool = self._arm.fk(q)
        self._curb_speed(tool, step)
        blend = 1 - math.exp(-step / _BLEND_TIME)
        self._gains = self._gains + blend * (self._wanted_gains - self._gains)
        self._wrench = self._wrench + blend * (self._wanted_wrench - self._wrench)
        self._spring.prepare(mass, self._arm.jacobian(q), tool[:3, :3])
        # Near a singularity a slow tool needs fast joints, so the rest pose waits for those too.
        pace = np.clip(2 - 2 * np.max(np.abs(self._qd) / self._speed_limits), 0.0, 1.0)
        error = self._rest.advance(tool, pace * step, settings, self._spring.turnable)
        torques = self._spring.torques(
            self._gains,
            error,
            self._wrench,
            self._qd,
            step=step,
            delay=settings.latency + self._timing.delay + self._limits.lag,
            leads=(settings.max_lead, settings.max_angular_lead),
        )
        self._warn_of_caps()
        return torques

    def _warn_of_caps(self) -> None:
        quick = self._spring.linear.quick_stiffness
        if self._limits.lag > self._timing.delay:
            self._warn_once("rate", "the efforts change at their limit, so the spring softens")
            return
        if self._timing.settled and quick < 0.5 * self._gains[STIFFNESS].min():
            self._warn_once(
                "soft",
                f"at {1 / self._timing.period:.0f} Hz this arm is stable up to about "
                f"{quick:.0f} N/m in its lightest direction, so a sudden "
                "push moves it further at first; the rest of the stiffness follows within 2 s",
            )
        if self._spring.yields:
            self._warn_once(
                "yields",
                "the spring's force is more than this loop can keep stable on so light an arm, so "
                "the arm yields. Faster joint states or a true rotor_inertia raise that bound",
            )

    def _curb_speed(self, tool: Array, step: float) -> None:
        excess = np.abs(self._qd) / np.maximum(self._speed_limits, _UNKNOWN_SPEED_LIMIT)
        if excess.max() <= 1 or not (self._spring.drives and self._rest.placed):
            return
        too_fast = f"joint '{self._arm.joint_names[int(np.argmax(excess))]}' was driven too fast"
        if self._wanted_wrench.any():
            self.hold()
            self._warn(f"{too_fast}, so the feed-forward wrench and the target are dropped")
            return
        share = 1 - math.exp(-step / _SLACK_TIME)
        self._rest.give_way(tool, share)
        self._spring.relax(share)
        self._warn_once("slack", f"{too_fast}, so the spring gives way and returns at max_speed")

    def coast(self, now: float) -> Array | None:
        """The efforts when there is no reading to act on; None if none were ever given.

        They return to the arm's weight at its last pose, or to zero without gravity compensation.
        The next reading starts afresh, holding where the arm then is.
        """
        self.hold()
        self._timing.interrupt()
        return None if self._limits.sent is None else self._send(now, 0 * self._weight)

    @property
    def _is_still(self) -> bool:
        return bool(np.abs(self._qd).max() < _STILL)

    def _send(self, now: float, beyond_weight: Array) -> Array:
        seconds, self._sent_at = now - self._sent_at, now
        return self._limits.apply(self._weight, beyond_weight, seconds)

    def _warn_once(self, topic: str, sentence: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            self._warn(sentence)
