"""What every picture shares: its colours, and axes with labels."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, INK = "#0072B2", "0.15"


def labelled_axes(ax: "Axes | None", xlabel: str, ylabel: str) -> "Axes":
    """Return the axes to draw on, labelled where they have no label yet."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(layout="constrained")
    ax.set(xlabel=ax.get_xlabel() or xlabel, ylabel=ax.get_ylabel() or ylabel)
    return ax


def series_name(values: Any, default: str) -> str:
    """Return the name of a series, or of a data frame's only column."""
    name = values.columns[0] if hasattr(values, "columns") else getattr(values, "name", None)
    return name if isinstance(name, str) and name else default
