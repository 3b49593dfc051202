"""Pictures of solutions and of saved results. matplotlib is imported only once there is something to draw."""

from roasolver.formats.write.plots.subjects import load_matplotlib, of_results, of_saved

__all__ = ["load_matplotlib", "of_results", "of_saved"]
