"""What the displays share."""

from abc import ABC, abstractmethod
from typing import Any, Self

from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

# In every display: what was found, what was not, and the bound between them.
ACCENT, MUTED = "C3", "0.55"
THRESHOLD: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1}
_LONGEST_NAME = 30


class Display(ABC):
    """Holds the numbers of a plot, so that it can be drawn again without the estimator."""

    @abstractmethod
    def _draw(self, ax: Any) -> None: ...

    def _size(self) -> tuple[float, float] | None:
        """Of a new figure, in inches, if the default will not do."""
        return None

    def plot(self, ax: Any = None) -> Self:
        """Draw on ``ax``, or on a new figure, and store both as ``ax_`` and ``figure_``."""
        try:
            import matplotlib.pyplot as plt
        except ImportError as error:
            raise ImportError(
                f"{type(self).__name__} needs matplotlib. Run `pip install matplotlib`, or "
                "install sklearn-coin with its `plot` extra."
            ) from error
        self.ax_ = plt.subplots(figsize=self._size(), layout="constrained")[1] if ax is None else ax
        self.figure_ = self.ax_.figure
        self._draw(self.ax_)
        return self


def literal(label: str) -> str:
    """Keep matplotlib from reading a label such as "$5-$10" as mathematics."""
    from matplotlib import rcParams

    is_parsed = rcParams["text.parse_math"] or rcParams["text.usetex"]
    return label.replace("$", r"\$") if is_parsed else label


def short(name: Any) -> str:
    """A `literal` name that leaves room for the data. Its end often tells it from its fellows."""
    text = str(name)
    return literal(
        text if len(text) <= _LONGEST_NAME else f"{text[: _LONGEST_NAME - 11]}…{text[-10:]}"
    )


def check_kind(kind: str, kinds: tuple[str, ...]) -> None:
    if kind not in kinds:
        raise ValueError(f"kind must be one of {kinds}, got {kind!r}.")


def slant(ax: Any) -> None:
    """Turn the labels of the x axis if they would not fit side by side."""
    labels = ax.get_xticklabels()
    if len(labels) * max(len(label.get_text()) for label in labels) > 36:
        for label in labels:
            label.set(rotation=30, ha="right", rotation_mode="anchor")


def add_legend(ax: Any) -> None:
    """Extend the y axis, and put the legend in the room that this leaves above the data."""
    if engine := ax.figure.figure.get_layout_engine():  # long labels take their room first
        engine.execute(ax.figure.figure)
    for n_columns in (3, 2, 1):
        legend = ax.legend(loc="upper center", ncols=n_columns, fontsize="small", frameon=False)
        legend.set_in_layout(False)
        if legend.get_window_extent().width < 0.85 * ax.bbox.width:
            break
    # A later layout may shrink the axes, so leave some slack.
    share = min(1.2 * legend.get_window_extent().height / ax.bbox.height + 0.03, 0.5)
    scale = ax.yaxis.get_transform()
    bottom, top = scale.transform(ax.get_ylim())
    ax.set_ylim(scale.inverted().transform([bottom, bottom + (top - bottom) / (1 - share)]))
    for line in ax.lines:
        if line.get_transform() is ax.get_xaxis_transform():  # a vertical rule
            line.set_ydata([0, 1 - share])


def fitted(estimator: Any, kind: type, noun: str = "") -> Any:
    """The fitted estimator of this kind, which may be a step of a Pipeline."""
    steps = (
        [step for _, step in estimator.steps] if isinstance(estimator, Pipeline) else [estimator]
    )
    for step in reversed(steps):
        if isinstance(step, kind):
            check_is_fitted(step)
            return step
    needed = noun or kind.__name__
    raise TypeError(f"This plot needs a fitted {needed}, got {type(estimator).__name__}.")
