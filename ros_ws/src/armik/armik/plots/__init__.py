"""Pictures of an arm. Each function returns a Matplotlib figure, to show or to save."""

from armik.plots._poses import plot_arm, plot_solutions
from armik.plots._workspace import plot_manipulability, plot_workspace

__all__ = ["plot_arm", "plot_manipulability", "plot_solutions", "plot_workspace"]
