"""What all plots share: colours, safe labels, and embedding in a page."""

import base64
import io
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from clearswap.model.formatting import visible

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE, ORANGE, PALE, GREY = "#1f4e79", "#e08a1e", "#f1f3f5", "#6b7280"
MOST_LABELS = 40
_SETTINGS_LOCK = threading.RLock()  # Matplotlib's settings and the warning filters are global.


@dataclass(frozen=True)
class Format:
    """How much room a figure has."""

    inches: float
    labels_across: int
    longest_label: int


WIDE, NARROW = Format(9, MOST_LABELS, 28), Format(3.7, 16, 15)


@contextmanager
def _settings(changes: Any) -> Iterator[None]:
    import matplotlib

    with _SETTINGS_LOCK, matplotlib.rc_context(changes):
        yield


@contextmanager
def without_tex() -> Iterator[None]:
    """For making a figure that follows the user's Matplotlib style, except that text stays text."""
    with _settings({"text.usetex": False}):
        yield


@contextmanager
def standard_style() -> Iterator[None]:
    """For our own pages and files, which come out the same whatever a `matplotlibrc` says."""
    import matplotlib.style

    with _settings({}):
        matplotlib.style.use("default")
        yield


def new_figure(width: float, height: float) -> "Figure":
    """A figure that needs no screen and that a notebook shows. Sizes are in inches."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    vars(figure)["_repr_svg_"] = lambda: _svg(figure).decode()
    return figure


def label_axis(
    axis: Any, names: Sequence[str], title: str, *, form: Format = WIDE, **style: Any
) -> None:
    """Put names on an axis as plain text, or only `title` if there are too many to read."""
    if len(names) > (form.labels_across if axis.axis_name == "x" else MOST_LABELS):
        title_axis(axis, title)
        return
    most = form.longest_label
    labels = [visible(name if len(name) <= most else name[: most - 1] + "…") for name in names]
    axis.set_ticks(range(len(names)), labels, parse_math=False, fontsize=8, **style)
    axis.set_tick_params(length=0)


def title_axis(axis: Any, title: str) -> None:
    """Give an axis a title in place of its ticks."""
    axis.set_ticks([])
    axis.set_label_text(title)


def for_both_widths(draw: Callable[[Format], "Figure"]) -> dict[str, str]:
    """The sources of a `picture`, which is drawn anew for phones to keep its text's size."""
    return {"wide": data_uri(draw(WIDE)), "narrow": data_uri(draw(NARROW))}


def data_uri(figure: "Figure") -> str:
    """The figure as the source of an `img`, in which nothing can run."""
    return "data:image/svg+xml;base64," + base64.b64encode(_svg(figure)).decode()


def _svg(figure: "Figure") -> bytes:
    """Text stays text, so the viewer's fonts draw the scripts that Matplotlib's lack."""
    stream = io.BytesIO()
    self_contained = {"svg.fonttype": "none", "svg.hashsalt": "clearswap", "svg.image_inline": True}
    with without_tex(), _settings(self_contained), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(stream, format="svg", dpi=160, metadata={"Date": None, "Creator": None})
    return stream.getvalue()
