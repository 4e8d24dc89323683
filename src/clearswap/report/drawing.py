"""What all plots share: colours, styles, axis labels, and embedding a figure in a page."""

import base64
import io
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from clearswap.model.formatting import escape_invisible

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE, ORANGE, PALE, GREY = "#1f4e79", "#e08a1e", "#f1f3f5", "#6b7280"
MAX_LABELS = 40
_SETTINGS_LOCK = threading.RLock()  # Matplotlib's settings and the warning filters are global.


@dataclass(frozen=True)
class Layout:
    """The width of a figure, and how many labels of what length fit on it."""

    inches: float
    max_x_labels: int
    max_label_length: int


WIDE, NARROW = Layout(9, MAX_LABELS, 28), Layout(3.7, 16, 15)


@contextmanager
def _settings(changes: Any) -> Iterator[None]:
    import matplotlib

    with _SETTINGS_LOCK, matplotlib.rc_context(changes):
        yield


@contextmanager
def without_tex() -> Iterator[None]:
    """Keep the user's Matplotlib style, but turn TeX off so that no name is read as markup."""
    with _settings({"text.usetex": False}):
        yield


@contextmanager
def standard_style() -> Iterator[None]:
    """Use Matplotlib's default style, so that a user's `matplotlibrc` cannot change our files."""
    import matplotlib.style

    with _settings({}):
        matplotlib.style.use("default")
        yield


def new_figure(width: float, height: float) -> "Figure":
    """Make a figure that needs no screen and that a notebook can show. Sizes are in inches."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    vars(figure)["_repr_svg_"] = lambda: _svg(figure).decode()
    return figure


def label_axis(
    axis: Any, names: Sequence[str], title: str, *, layout: Layout = WIDE, **style: Any
) -> None:
    """Put names on an axis as plain text, or only `title` if there are too many names to read."""
    if len(names) > (layout.max_x_labels if axis.axis_name == "x" else MAX_LABELS):
        replace_ticks_with_title(axis, title)
        return
    limit = layout.max_label_length
    labels = [
        escape_invisible(name if len(name) <= limit else name[: limit - 1] + "…") for name in names
    ]
    axis.set_ticks(range(len(names)), labels, parse_math=False, fontsize=8, **style)
    axis.set_tick_params(length=0)


def replace_ticks_with_title(axis: Any, title: str) -> None:
    """Remove the ticks of an axis, and give it a title instead."""
    axis.set_ticks([])
    axis.set_label_text(title)


def for_both_widths(draw: Callable[[Layout], "Figure"]) -> dict[str, str]:
    """Draw a figure for wide screens and for phones, as the sources of an HTML `picture`.

    The figure is drawn twice because scaling it down would make its text too small to read.
    """
    return {"wide": data_uri(draw(WIDE)), "narrow": data_uri(draw(NARROW))}


def data_uri(figure: "Figure") -> str:
    """Encode a figure as the source of an `img` element, where a browser runs no scripts."""
    return "data:image/svg+xml;base64," + base64.b64encode(_svg(figure)).decode()


def _svg(figure: "Figure") -> bytes:
    """Save a figure as SVG.

    Text is kept as text, so that the viewer's fonts can draw characters that Matplotlib's lack.
    """
    stream = io.BytesIO()
    self_contained = {"svg.fonttype": "none", "svg.hashsalt": "clearswap", "svg.image_inline": True}
    with without_tex(), _settings(self_contained), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(stream, format="svg", dpi=160, metadata={"Date": None, "Creator": None})
    return stream.getvalue()
