"""What all plots share: colours, safe labels, and embedding in a page."""

import base64
import io
import threading
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from clearswap.model.errors import visible

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE, ORANGE, PALE, GREY = "#1f4e79", "#e08a1e", "#f1f3f5", "#6b7280"
MOST_LABELS = 40
_LONGEST_LABEL = 28
_SAVING = threading.Lock()  # Matplotlib's settings and the warning filters are global.


def new_figure(width: float, height: float) -> "Figure":
    """A figure that needs no screen and that a notebook shows. Sizes are in inches."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    vars(figure)["_repr_svg_"] = lambda: _svg(figure).decode()
    return figure


def label_axis(axis: Any, names: Sequence[str], title: str, **style: Any) -> None:
    """Put names on an axis as plain text, or only `title` if there are too many to read."""
    if len(names) > MOST_LABELS:
        axis.set_ticks([])
        axis.set_label_text(title)
        return
    short = [n if len(n) <= _LONGEST_LABEL else n[: _LONGEST_LABEL - 1] + "…" for n in names]
    axis.set_ticks(range(len(names)), map(visible, short), parse_math=False, fontsize=8, **style)
    axis.set_tick_params(length=0)


def data_uri(figure: "Figure") -> str:
    """The figure as the source of an `img`, in which nothing can run."""
    return "data:image/svg+xml;base64," + base64.b64encode(_svg(figure)).decode()


def _svg(figure: "Figure") -> bytes:
    """Text stays text, so the viewer's fonts draw the scripts that Matplotlib's lack."""
    import matplotlib

    stream = io.BytesIO()
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "clearswap"}
    with _SAVING, matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(stream, format="svg", dpi=160, metadata={"Date": None, "Creator": None})
    return stream.getvalue()
