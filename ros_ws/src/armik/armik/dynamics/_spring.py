"""The Cartesian spring and damper, shaped so that a loop with a delay stays stable.

The torques are J^T (K e + F) - D qd. No Jacobian is inverted, so a singular pose is nothing
special. What can go wrong is a light link: a wrist of 1e-4 kg m^2 under ordinary gains rings
faster than any loop over a network can answer. So the law works in coordinates where the mass
matrix is the identity, in which a stiffness is a squared frequency and a damping is a rate, and
caps both by the loop's delay.

Capping would make the spring softer than asked, so the rest comes in slowly: with Kc the capped
stiffness and u a slow copy of the error, the force is K u + Kc (e - u), which is K e at rest.

An arm of fewer than six joints cannot hold a whole pose. Its rotational spring acts only through
motions that leave the tool's position alone.
"""

from __future__ import annotations

import numpy as np

from armik._errors import ArmikError
from armik._types import Array
from armik.model._transforms import cross_matrix

# Rows of the gains. The last row says which dampings are critical, then the null space's rate.
STIFFNESS, ROTATIONAL_STIFFNESS, DAMPING, ROTATIONAL_DAMPING, MODAL = range(5)

# Times the delay. A mode is stable up to a frequency of about 0.68 at this damping.
_TOP_FREQUENCY = 0.33
_TOP_LEVER_FREQUENCY = 0.55
_TOP_DAMPING = 0.6
_CATCH_UP = 3.0  # 1/s, of the stiffness beyond the cap
_UNSPRUNG = 2.0  # rad/s; a slower mode counts more and more as null space
_FADE = (0.05, 0.2)  # the ratio of the least to the greatest singular value of the position


class _CappedSpring:
    """Three springs along the base's axes: those for translation, or those for rotation."""

    def __init__(self) -> None:
        self.slow_error = np.zeros(3)  # u, times the root of the stiffness
        self.quick_stiffness = np.inf  # in the most capped direction; infinite with no cap
        self.yields = False

    def cap(self, stiffness: Array, jacobian: Array, top_frequency: float) -> None:
        """Find the principal axes, and the share of its stiffness that each can have at once."""
        self._root = np.sqrt(stiffness)
        rows = self._root[:, None] * jacobian
        squares, self._axes = np.linalg.eigh(rows @ rows.T)
        self.share = top_frequency**2 / np.maximum(squares, top_frequency**2)
        self.rows = np.sqrt(self.share)[:, None] * (self._axes.T @ rows)
        asked = float(stiffness @ self._axes[:, -1] ** 2)
        self.quick_stiffness = self.share[-1] * asked if self.share[-1] < 1 else np.inf

    def force(self, error: Array, step: float, lead: float) -> Array:
        """The slow part is bounded so that, let go, it throws the tool by ``lead`` at most."""
        stretch, slow = self._axes.T @ (self._root * error), self._axes.T @ self.slow_error
        slow += min(_CATCH_UP * step, 0.5) * self.share * (stretch - slow)
        most = lead * self._root.max() * self.share / np.maximum(1 - self.share, 1e-12)
        self.yields = bool((np.abs(slow) > most + 1e-9).any())
        slow = np.minimum(np.maximum(slow, -most), most)
        self.slow_error = self._axes @ slow
        return np.asarray(self._root * (self._axes @ (slow + self.share * (stretch - slow))))


class Spring:
    """``position_rank`` is the number of directions in which the arm can move its tool's origin."""

    def __init__(self, position_rank: int) -> None:
        self._position_rank = position_rank
        self._rotation = np.eye(3)
        self.linear, self.rotational = _CappedSpring(), _CappedSpring()
        self.yields = False  # whether the force is less than the stiffness asks for, even at rest
        self.drives = False  # whether it is speeding the arm up, not resisting a push

    def relax(self, share: float = 1.0) -> None:
        for spring in (self.linear, self.rotational):
            spring.slow_error = (1 - share) * spring.slow_error

    def prepare(self, mass: Array, jacobian: Array, rotation: Array) -> None:
        """Take the arm's state, with the tool's rotation, for the calls that follow."""
        # The light directions turn with the tool. A force left behind would fall on one of them.
        turn, self._rotation = rotation @ self._rotation.T, rotation
        for spring in (self.linear, self.rotational):
            spring.slow_error = turn @ spring.slow_error
        self._jacobian = jacobian
        try:
            self._root = np.linalg.cholesky(mass)
        except np.linalg.LinAlgError:
            raise ArmikError("a joint moves no mass at this pose; set rotor_inertia") from None
        self._inverse_root = np.linalg.inv(self._root)
        self._linear = jacobian[:3] @ self._inverse_root.T
        self._angular = self._turning = jacobian[3:] @ self._inverse_root.T
        if len(mass) < 6:
            spare = np.linalg.svd(self._linear)[2][self._position_rank :]
            # Those motions swing about near a singularity, so there the spring fades out.
            reach = np.linalg.svd(jacobian[:3], compute_uv=False)
            ease = reach[self._position_rank - 1] / max(reach[0], 1e-12)
            self._turning = np.interp(ease, _FADE, (0.0, 1.0)) * self._angular @ spare.T @ spare

    def turnable(self, turn: Array) -> Array:
        """The part of a rotation vector that the rotational spring can act on."""
        if len(self._root) >= 6:
            return turn
        axes, gains, _ = np.linalg.svd(self._turning, full_matrices=False)
        axes = axes[:, gains > 1e-3 * np.abs(self._angular).max()]
        return np.asarray(axes @ (axes.T @ turn))

    def torques(
        self,
        gains: Array,
        error: Array,
        wrench: Array,
        qd: Array,
        *,
        step: float,
        delay: float,
        leads: tuple[float, float],
    ) -> Array:
        """``error`` is the offset and the turn from the tool to the rest pose."""
        self.linear.cap(gains[STIFFNESS], self._linear, _TOP_FREQUENCY / delay)
        self.rotational.cap(gains[ROTATIONAL_STIFFNESS], self._turning, _TOP_FREQUENCY / delay)
        force = self.linear.force(error[:3], step, leads[0])
        moment = self.rotational.force(error[3:], step, leads[1])
        levers, lever_modes = self._lever_frequencies(force)
        eased = _TOP_LEVER_FREQUENCY / max(levers.max() * delay, _TOP_LEVER_FREQUENCY)
        levers, force = eased * levers, eased**2 * force + wrench[:3]
        self.yields = bool(eased < 0.99) or self.linear.yields or self.rotational.yields

        damping = self._modal_damping(gains[MODAL], delay)
        damping += self._linear.T * gains[DAMPING] @ self._linear
        damping += self._angular.T * gains[ROTATIONAL_DAMPING] @ self._angular
        damping += lever_modes * (levers * (1 + levers * delay)) @ lever_modes.T
        rates, modes = np.linalg.eigh(damping)
        rates = np.clip(rates, 0.0, _TOP_DAMPING / delay)
        motion = self._root.T @ qd
        drag = modes @ (rates * (modes.T @ motion))
        pull = force @ self._linear + moment @ self._turning + wrench[3:] @ self._angular
        self.drives = bool(pull @ motion > 0)
        return np.asarray(self._root @ (pull - drag))

    def _modal_damping(self, modal: Array, delay: float) -> Array:
        """Critical damping where it is asked for, and whatever each mode needs to die away."""
        critical, rotational_critical, null_rate = modal
        sliding, turning = self.linear.rows, self.rotational.rows
        squares, modes = np.linalg.eigh(sliding.T @ sliding + turning.T @ turning)
        frequencies = np.sqrt(np.maximum(squares, 1e-9))
        # Whole matrices, not a rate for each mode: capped modes are alike, and so mix at random.
        parts = np.vstack([sliding, turning]) @ modes
        asked = np.repeat([critical, rotational_critical], 3)
        slow = 1 - np.concatenate([self.linear.share, self.rotational.share])
        scales = np.outer(frequencies, frequencies)
        damping = 2 * (parts.T * asked @ parts) / np.sqrt(scales)
        # What the slow part of the force and the delay take out of the damping is put back.
        damping += 2 * _CATCH_UP * (parts.T * slow @ parts) / scales
        damping += np.diag(squares * delay + null_rate / (1 + (frequencies / _UNSPRUNG) ** 4))
        return np.asarray(modes @ damping @ modes.T)

    def _lever_frequencies(self, force: Array) -> tuple[Array, Array]:
        """A force is a spring of its own as its levers change, as on an arm pulled straight."""
        upper = np.triu((cross_matrix(force) @ self._jacobian[3:]).T @ self._jacobian[:3])
        stiffness = upper + upper.T - np.diag(np.diag(upper))
        squares, modes = np.linalg.eigh(self._inverse_root @ stiffness @ self._inverse_root.T)
        return np.sqrt(np.abs(squares)), modes
