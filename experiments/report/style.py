"""How figures look, and how they become files."""

import io
import warnings
import zlib
from typing import TYPE_CHECKING, Any

from ..store.manifest import MethodRecord
from .blocks import Picture
from .maths import convert, has_maths

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.markersize": 4.5,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # a dollar sign in a user's column name is a dollar sign
    "text.usetex": False,
    "figure.constrained_layout.use": False,
    "figure.autolayout": False,
}
_SPARE_COLOURS = ("#8c564b", "#e7298a", "#66a61e", "#7570b3", "#a6761d", "#1b9e9e", "#b2182b")
_SPARE_MARKERS = "1234x"


def render(picture: Picture) -> dict[str, bytes]:
    """Return a picture as PNG and PDF; the same trials give the same bytes."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    files = {}
    with rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        figure = Figure(figsize=picture.size, layout="constrained")
        picture.draw(figure)
        _set_maths(figure)
        # Laid out once, and not by an extra drawing before each file.
        figure.set_layout_engine(None)
        ConstrainedLayoutEngine().execute(figure)
        for kind, metadata in [("png", {"Software": None}), ("pdf", {"CreationDate": None})]:
            buffer = io.BytesIO()
            figure.savefig(buffer, format=kind, dpi=130, metadata=metadata)
            files[kind] = buffer.getvalue()
    return files


def _set_maths(figure: "Figure") -> None:
    """Turn on maths in just those texts that have some marked."""
    from matplotlib.text import Text
    from matplotlib.ticker import FixedLocator

    def for_matplotlib(text: str) -> str:
        return convert(text, lambda plain: plain.replace("$", r"\$"), "${}$".format)

    for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
        if isinstance(axis.get_major_locator(), FixedLocator):  # these are written at each drawing
            labels = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
            if any(map(has_maths, labels)):
                axis.set_ticklabels(list(map(for_matplotlib, labels)), parse_math=True)
    for text in figure.findobj(Text):
        if has_maths(text.get_text()):
            text.set(text=for_matplotlib(text.get_text()), parse_math=True)


def colour(method: MethodRecord) -> str:
    """Return a method's colour; one without gets a spare by its name, the same in every figure."""
    from matplotlib.colors import is_color_like

    if method.colour is not None and is_color_like(method.colour):
        return method.colour
    return _SPARE_COLOURS[zlib.crc32(method.name.encode()) % len(_SPARE_COLOURS)]


def line_style(method: MethodRecord) -> dict[str, Any]:
    """Return a method's colour, and the marker that tells it apart in grey."""
    from matplotlib.markers import MarkerStyle

    spare = _SPARE_MARKERS[zlib.crc32(method.name.encode()) % len(_SPARE_MARKERS)]
    marker = method.marker if method.marker in MarkerStyle.markers else spare
    return {"color": colour(method), "marker": marker}


def distinct_styles(methods: list[MethodRecord]) -> dict[str, dict[str, Any]]:
    """Return each method's ``line_style``, with any spare that is taken changed for a free one."""
    styles: dict[str, dict[str, Any]] = {}
    for method in methods:
        style = line_style(method)
        for key, spares in [("color", _SPARE_COLOURS), ("marker", _SPARE_MARKERS)]:
            taken = {other[key] for other in styles.values()}
            if style[key] in taken and style[key] in tuple(spares):
                style[key] = next((spare for spare in spares if spare not in taken), style[key])
        styles[method.name] = style
    return styles


def panels(figure: "Figure", count: int, columns: int, **sharing: Any) -> list["Axes"]:
    """Return ``count`` axes, in a grid that is ``columns`` wide."""
    rows = -(-count // columns)
    grid = figure.subplots(rows, min(count, columns), squeeze=False, **sharing).ravel()
    for spare in grid[count:]:
        spare.remove()
    return list(grid[:count])


def shared_legend(figure: "Figure", columns: int = 4, side: str = "lower") -> None:
    """Put one legend at the figure's edge, with each label once."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    place: Any = f"outside {side} center"
    figure.legend([*entries.values()], [*entries], loc=place, ncols=columns)
