"""The Cartesian spring and damper, shaped so that a loop with a delay stays stable.

The torques are J^T (K e + F) - D qd. No Jacobian is inverted, so a singular pose is nothing
special. What can go wrong is a light link: a wrist of 1e-4 kg m^2 under ordinary gains rings
faster than any loop over a network can answer. So the law works in coordinates where the mass
matrix is the identity, in which a stiffness is a squared frequency and a damping is a rate, and
caps both by the loop's delay.

Capping would make the spring softer than asked. For translation the rest comes in slowly: with Kc
the capped stiffness and u a slow copy of the error, the force is K u + Kc (e - u), which is K e
at rest.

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

# Times the delay. With both springs at the cap, the loop stays stable until the delay doubles.
_TOP_FREQUENCY = 0.33
_TOP_LEVER_FREQUENCY = 0.55
_TOP_DAMPING = 0.6
_CATCH_UP = 3.0  # 1/s, of the stiffness beyond the cap
_UNSPRUNG = 2.0  # rad/s; a slower mode counts more and more as null space
_FADE = (0.05, 0.2)  # the ratio of the least to the greatest singular value of the position


class Spring:
    """``position_rank`` is the number of directions in which the arm can move its tool's origin."""

    def __init__(self, position_rank: int) -> None:
        self._position_rank = position_rank
        self._slow_error = np.zeros(3)  # u, times the root of the stiffness
        self.quick_stiffness = np.inf  # N/m in the most capped direction; infinite with no cap
        self.yields = False  # whether the force is less than the stiffness asks for, even at rest
        self.drives = False  # whether it is speeding the arm up, not resisting a push

    def relax(self, share: float = 1.0) -> None:
        self._slow_error = (1 - share) * self._slow_error

    def prepare(self, mass: Array, jacobian: Array) -> None:
        """Take the arm's state for the calls that follow."""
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
        self, gains: Array, error: Array, wrench: Array, qd: Array, timing: Array, lead: float
    ) -> Array:
        """``error`` leads from the tool to the rest pose. ``timing`` is (step, delay) in seconds.

        The slow part of the force shifts the tool by ``lead`` metres at most.
        """
        step, delay = timing
        top = _TOP_FREQUENCY / delay
        root_k, root_kr = np.sqrt(gains[STIFFNESS]), np.sqrt(gains[ROTATIONAL_STIFFNESS])
        axes, share, sliding = _capped(root_k[:, None] * self._linear, top)
        turn_axes, turn_share, turning = _capped(root_kr[:, None] * self._turning, top)
        softest = int(np.argmin(share))
        asked = float(gains[STIFFNESS] @ axes[:, softest] ** 2)
        self.quick_stiffness = share[softest] * asked if share[softest] < 1 else np.inf

        stretch, slow = axes.T @ (root_k * error[:3]), axes.T @ self._slow_error
        slow += min(_CATCH_UP * step, 0.5) * share * (stretch - slow)
        most = lead * root_k.max() * share / np.maximum(1 - share, 1e-12)
        slow = np.clip(slow, -most, most)
        self._slow_error = axes @ slow
        force = root_k * (axes @ (slow + share * (stretch - slow)))
        levers, lever_modes = self._lever_frequencies(force)
        eased = _TOP_LEVER_FREQUENCY / max(levers.max() * delay, _TOP_LEVER_FREQUENCY)
        levers, force = eased * levers, eased**2 * force + wrench[:3]
        self.yields = bool(eased < 0.99 or (np.abs(slow) >= most)[share < 1].any())
        moment = root_kr * (turn_axes @ (turn_share * (turn_axes.T @ (root_kr * error[3:]))))

        damping = self._modal_damping(gains[MODAL], sliding, turning, 1 - share, delay)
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

    @staticmethod
    def _modal_damping(
        modal: Array, sliding: Array, turning: Array, slow_share: Array, delay: float
    ) -> Array:
        """Critical damping where it is asked for, and whatever each mode needs to die away."""
        critical, rotational_critical, null_rate = modal
        squares, modes = np.linalg.eigh(sliding.T @ sliding + turning.T @ turning)
        squares = np.maximum(squares, 1e-9)
        frequencies = np.sqrt(squares)
        slid, turned = (sliding @ modes) ** 2, (turning @ modes) ** 2
        rates = 2 * (critical * slid + rotational_critical * turned).sum(axis=0) / frequencies
        rates += squares * delay + 2 * _CATCH_UP * (slow_share @ slid) / squares  # lag undamps
        rates += null_rate / (1 + (frequencies / _UNSPRUNG) ** 4)
        return np.asarray(modes * rates @ modes.T)

    def _lever_frequencies(self, force: Array) -> tuple[Array, Array]:
        """A force is a spring of its own as its levers change, as on an arm pulled straight."""
        upper = np.triu((cross_matrix(force) @ self._jacobian[3:]).T @ self._jacobian[:3])
        stiffness = upper + upper.T - np.diag(np.diag(upper))
        squares, modes = np.linalg.eigh(self._inverse_root @ stiffness @ self._inverse_root.T)
        return np.sqrt(np.abs(squares)), modes


def _capped(rows: Array, top: float) -> tuple[Array, Array, Array]:
    """A spring's principal axes, the share of its stiffness that each keeps, and its new rows."""
    squares, axes = np.linalg.eigh(rows @ rows.T)
    share = top**2 / np.maximum(squares, top**2)
    return axes, share, np.sqrt(share)[:, None] * (axes.T @ rows)
