"""Timed, checked trajectories for an arm: joint moves, lines, paths, circles and stops."""

from armik.motion._limits import MotionLimits
from armik.motion._plan import Plan
from armik.motion._planner import Planner
from armik.motion._trajectory import State, Trajectory

__all__ = ["MotionLimits", "Plan", "Planner", "State", "Trajectory"]
