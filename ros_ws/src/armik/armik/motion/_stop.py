"""Braking: along the running path where the limits allow it, and otherwise joint by joint."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from armik._types import Array
from armik.motion import _profiles, _quintic
from armik.motion._guard import Guard, haste
from armik.motion._plan import Refusal
from armik.motion._trajectory import TICK, State, Trajectory, hold

# Shares of the limits to brake with. On a curved path the curve takes the rest.
_FIRM, _GENTLE = (1.0, 0.85, 0.65), (0.45, 0.3, 0.15)
_DELAYS = (0.04, 0.1, 0.2, 0.35, 0.6, 1.0, 2.0, 4.0, 8.0)  # s
_STEP = 0.02  # s between the points of a stop along a path
_GAUSS = 0.5 + np.array([-0.5, 0.0, 0.5]) * 0.6**0.5, np.array([5.0, 8.0, 5.0]) / 18


def stop(guard: Guard, start: State) -> tuple[Trajectory, str]:
    """The trajectory to rest, and how it gets there."""
    names = guard.limits.joint_names
    if start.at_rest:
        return hold(names, start.position), "the arm is at rest"
    rates = guard.limits._rates()
    # A state that is past a limit already can only be brought back.
    rates[:2] = np.maximum(rates[:2], 1.003 * np.abs([start.velocity, start.acceleration]))
    direct = _profiles.to_rest(names, start, rates)
    for trajectory, on_path in _candidates(start, direct, rates):
        if (
            guard.keeps_limits(trajectory, rates)
            and _bearable(guard, trajectory)
            and (on_path or guard.is_clear(trajectory))
        ):
            return trajectory, "braking along the path" if on_path else "braking each joint"
    if start.ahead is not None and _ends_at_rest(start.ahead):
        return _until_rest(start.ahead), "no earlier stop is within the limits"
    if guard.keeps_range(direct):
        return direct, "braking each joint"
    return direct, "braking each joint; the arm is too fast to stop inside its position limits"


def _candidates(
    start: State, direct: Trajectory, rates: Array
) -> Iterator[tuple[Trajectory, bool]]:
    """Stops in the order of preference, each with whether it stays on the running path."""
    ahead = start.ahead
    if ahead is None or not _ends_at_rest(ahead):
        yield direct, False
        for share in _FIRM[1:] + _GENTLE:
            yield _profiles.to_rest(direct.joint_names, start, share * rates), False
        return
    ahead = _until_rest(ahead)
    if ahead.duration <= direct.duration:
        yield ahead, True
    patience = 2.0 * direct.duration + 0.25
    slower = []
    for delay in (0.0, *_DELAYS[:4]):
        for trajectory in _along(ahead, delay, rates, _FIRM + _GENTLE):
            if trajectory.duration > patience:
                slower.append(trajectory)
                break
            yield trajectory, True
    if ahead.duration <= patience:
        yield ahead, True
    yield direct, False
    for trajectory in slower:
        yield trajectory, True
    for delay in (0.0, *_DELAYS):
        for trajectory in _along(ahead, delay, rates, _GENTLE):
            yield trajectory, True


def _along(
    ahead: Trajectory, delay: float, rates: Array, shares: tuple[float, ...]
) -> Iterator[Trajectory]:
    """Stops that run on for the delay, then brake the speed along the path, ever more gently."""
    delay = ahead.cut_time(delay)
    state = ahead.state(delay)
    speed = float(np.linalg.norm(state.velocity))
    if state.ahead is None or speed < 1e-9:
        return
    tangent = state.velocity / speed
    along = State(np.zeros(1), np.array([speed]), np.array([tangent @ state.acceleration]))
    allowed = (rates / np.maximum(np.abs(tangent), 1e-9)).min(axis=1, keepdims=True)
    lengths = np.zeros(1)
    for share in shares:
        brake = _profiles.to_rest(("length",), along, share * allowed)
        if brake.duration >= state.ahead.duration or brake.velocities.min() < -1e-3 * speed:
            return
        if brake.positions.max() > lengths[-1]:
            lengths, powers = _geometry(state.ahead, 1.5 * brake.duration)
            if brake.positions.max() > lengths[-1]:
                return
        parts = np.ceil(brake._widths / max(_STEP, brake.duration / 50))
        marks = np.append(0, np.cumsum(parts))
        times = np.round(np.interp(np.arange(marks[-1] + 1), marks, brake.times) / TICK) * TICK
        times[-1] = brake.duration
        length, rate, change = brake.sample(times)
        q, slope, bend = _quintic.evaluate(lengths, powers, np.maximum(length[:, 0], 0.0))
        qd, qdd = slope * rate, slope * change + bend * rate**2
        q[0], qd[0], qdd[0] = state.position, state.velocity, state.acceleration
        trajectory = Trajectory(ahead.joint_names, times, q, qd, qdd)
        if haste(trajectory, rates).max() <= 1.0:
            yield ahead.between(0.0, delay).then(trajectory) if delay else trajectory


def _geometry(ahead: Trajectory, horizon: float) -> tuple[Array, Array]:
    """The path as a quintic in its own length, with no trace of how it was timed."""
    end = min(horizon, ahead.duration - 2 * TICK)
    knots = ahead.times[(ahead.times > 0) & (ahead.times < end)]
    times = np.unique(np.concatenate([np.linspace(0.0, end, 12), knots]))
    widths = np.diff(times)
    inner = ahead.sample(times[:-1, None] + widths[:, None] * _GAUSS[0])[1]
    lengths = np.append(0.0, np.cumsum(widths * (np.linalg.norm(inner, axis=2) @ _GAUSS[1])))
    # Close nodes would turn rounding into curvature.
    kept = np.append(True, (widths > TICK) & (np.diff(lengths) > 1e-12))
    lengths, (q, qd, qdd) = lengths[kept], ahead.sample(times[kept])
    speed = np.maximum(np.linalg.norm(qd, axis=1, keepdims=True), 1e-12)
    tangent = qd / speed
    bend = (qdd - tangent * (tangent * qdd).sum(axis=1, keepdims=True)) / speed**2
    return lengths, _quintic.coefficients(np.diff(lengths), q, tangent, bend)


def _ends_at_rest(trajectory: Trajectory) -> bool:
    return not (trajectory.velocities[-1].any() or trajectory.accelerations[-1].any())


def _until_rest(ahead: Trajectory) -> Trajectory:
    moving = ahead.velocities[1:].any(axis=1) | ahead.accelerations[1:].any(axis=1)
    return ahead.between(0.0, ahead.times[1 + moving.argmin()])


def _bearable(guard: Guard, trajectory: Trajectory) -> bool:
    try:
        return bool(guard.strain(trajectory).max() <= 1.0)
    except Refusal:  # no way of braking makes the arm lighter
        return True
