"""What the displays share."""

from abc import ABC, abstractmethod
from typing import Any, Self

from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

ACCENT = "C3"


class Display(ABC):
    """Holds the numbers of a plot, so that it can be drawn again without the estimator."""

    @abstractmethod
    def _draw(self, ax: Any) -> None: ...

    def plot(self, ax: Any = None) -> Self:
        """Draw on ``ax``, or on a new figure, and store both as ``ax_`` and ``figure_``."""
        try:
            import matplotlib.pyplot as plt
        except ImportError as error:
            raise ImportError(
                f"{type(self).__name__} needs matplotlib. Run `pip install matplotlib`, or "
                "install sklearn-coin with its `plot` extra."
            ) from error
        self.ax_ = plt.subplots(layout="constrained")[1] if ax is None else ax
        self.figure_ = self.ax_.figure
        self._draw(self.ax_)
        return self


def literal(label: str) -> str:
    """Keep matplotlib from reading a label such as "$5-$10" as mathematics."""
    return label.replace("$", r"\$")


def fitted(estimator: Any, kind: type) -> Any:
    """The fitted estimator of this kind, which may be a step of a Pipeline."""
    steps = (
        [step for _, step in estimator.steps] if isinstance(estimator, Pipeline) else [estimator]
    )
    for step in reversed(steps):
        if isinstance(step, kind):
            check_is_fitted(step)
            return step
    raise TypeError(f"This plot needs a fitted {kind.__name__}, got {type(estimator).__name__}.")
