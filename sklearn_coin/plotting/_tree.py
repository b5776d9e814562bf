"""A tree with its p-values, and the data in its leaves."""

import textwrap
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import is_classifier, is_regressor

from ..reporting._summary import format_pvalue
from ..tree._estimators import SingleTree
from ..utils._typing import Array
from . import _panels
from ._base import Display, check_kind, fitted, literal

_NUMBERS: Any = {"box": _panels.box, "shares": _panels.shares, "curve": _panels.curve}
_DRAW = {"box": _panels.draw_box, "shares": _panels.draw_shares, "curve": _panels.draw_curve}
_FONT, _CHARACTER, _LINE = 8, 0.066, 0.14  # points, and inches
_LEAF_WIDTHS, _LEAST_WIDTH, _PANEL_HEIGHT, _MARGIN = (1.05, 1.8), 6.0, 1.3, 0.75  # inches
_MOST_LINES, _MOST_ROOM, _MOST_LEAVES = 5, 3.5, 200


class TreeDisplay(Display):
    """Draw a tree: the column and the adjusted p-value of each split, and the data in each leaf.

    Parameters
    ----------
    nodes : DataFrame
        The rows of a tree's ``nodes_`` that are drawn.
    leaves : dict
        By node: the numbers of a box as matplotlib's ``bxp`` takes them, a Series of the classes'
        shares, or one of survival by time.
    kind : {"box", "shares", "curve"}
    response : str
        The name of y.

    Attributes
    ----------
    ax_, figure_
        matplotlib's objects.
    leaf_axes_ : list
        The panel of each leaf, from left to right.
    """

    def __init__(self, *, nodes: pd.DataFrame, leaves: dict[int, Any], kind: str, response: str):
        check_kind(kind, tuple(_DRAW))
        self.nodes, self.leaves, self.kind, self.response = nodes, leaves, kind, response

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, max_depth: int | None = None, output: Any = 0, ax: Any = None
    ) -> Self:
        """Draw a fitted tree, which may be a step of a Pipeline or one of a forest's trees.

        Nodes at ``max_depth`` are drawn as leaves. ``output`` is the name or the position of the
        column of y that a regressor shows.
        """
        tree = fitted(estimator, SingleTree, "tree, such as one of a forest's estimators_")
        nodes, y = tree.nodes_, tree.y_
        nodes = nodes if max_depth is None else nodes[nodes.depth <= max_depth]
        ends = nodes.index[~nodes.left.isin(nodes.index)]
        if not 0 < len(ends) <= _MOST_LEAVES:
            raise ValueError(
                f"This would draw {len(ends):,} leaves, and 1 to {_MOST_LEAVES} can be read. Draw "
                "the top of the tree, as with max_depth=4."
            )
        kind = "curve"
        if is_classifier(tree):
            kind, y = "shares", y.iloc[:, 0]
        elif is_regressor(tree):
            kind, y = "box", y[output] if isinstance(output, str) else y.iloc[:, output]
        leaves, summarize = {}, _NUMBERS[kind]
        for node in ends:
            own = slice(*(tree.tree_["nodes"][node][end] for end in ("start", "stop")))
            leaves[node] = summarize(y.iloc[tree.tree_["rows"][own]], tree.tree_["weights"][own])
        response = "survival" if kind == "curve" else str(y.name)
        return cls(nodes=nodes, leaves=leaves, kind=kind, response=response).plot(ax)

    def _leaf_width(self) -> float:
        return float(np.clip(_LEAST_WIDTH / len(self.leaves), *_LEAF_WIDTHS))

    def _wrapped(self, text: str, n_leaves: float) -> str:
        """Lines may also break after an underscore."""
        width = int(n_leaves * self._leaf_width() / _CHARACTER)
        lines = textwrap.fill(
            text.replace("_", "_\t"), width, expand_tabs=False, replace_whitespace=False,
            max_lines=_MOST_LINES, placeholder=" ...",
        )  # fmt: skip
        return literal(lines.replace("\t", ""))

    def _places(self) -> pd.DataFrame:
        """For each node, in leaves: its ``x``, and the ``room`` about it above its own leaves."""
        spans = {node: (k, k + 0.5, k + 1) for k, node in enumerate(self.leaves)}
        for node in self.nodes.drop(index=list(self.leaves))[::-1].itertuples():
            left, right = spans[node.left], spans[node.right]
            spans[node.Index] = left[0], (left[1] + right[1]) / 2, right[2]
        low, x, high = np.transpose(list(spans.values()))
        room = np.minimum(2 * np.minimum(x - low, high - x), _MOST_ROOM)
        return pd.DataFrame({"x": x, "room": room}, list(spans))

    def _labels(self) -> pd.DataFrame:
        """For each node, the text ``above`` it and the text ``inside`` it."""
        labels, room = pd.DataFrame("", self.nodes.index, ["above", "inside"]), self._places().room
        for node in self.nodes.drop(index=list(self.leaves)).itertuples():
            name = self._wrapped(node.feature, 0.8 * room[node.Index])
            pvalue = format_pvalue(node.log_adjusted_pvalue, digits=2)
            labels.loc[node.Index, "inside"] = f"{name}\np = {pvalue}"
            for child in (node.left, node.right):
                text = self.nodes.condition[child].removeprefix(f"{node.feature} ")
                text = text.removeprefix("is ").removeprefix("in ")
                text = f"\u2264{text[2:]}" if text.startswith("<=") else text
                labels.loc[child, "above"] = self._wrapped(text, 0.95 * room[child])
        return labels

    def _levels(self, labels: pd.DataFrame) -> tuple[Array, Array, Array]:
        """For each depth, in inches from the top: its forks, its labels and its boxes."""
        lines = labels.map(lambda text: len(text.splitlines())).groupby(self.nodes.depth).max()
        heights = np.c_[lines["above"] + 1.5 * (lines["above"] > 0), lines["inside"] + 1.5] * _LINE
        ends = np.cumsum(heights).reshape(-1, 2)
        return ends[:, 0] - heights[:, 0], *(ends - heights / 2).T

    def _size(self) -> tuple[float, float]:
        top = self._levels(self._labels())[2][-1]
        return len(self.leaves) * self._leaf_width() + _MARGIN, top + _PANEL_HEIGHT + _MARGIN

    def _draw(self, ax: Any) -> None:
        labels, places = self._labels(), self._places().x
        forks, aboves, insides = self._levels(labels)
        text = {"ha": "center", "va": "center", "fontsize": _FONT}
        for node in self.nodes.drop(index=list(self.leaves)).itertuples():
            x, fork = places[node.Index], forks[node.depth + 1]
            frame = {"boxstyle": "round,pad=0.4", "facecolor": "0.95", "edgecolor": "0.3"}
            ax.text(x, insides[node.depth], labels.inside[node.Index], bbox=frame, **text)
            for child in (node.left, node.right):
                end = insides[-1] - _LINE if child in self.leaves else insides[node.depth + 1]
                corners = (
                    [x, x, places[child], places[child]],
                    [insides[node.depth], fork, fork, end],
                )
                ax.plot(*corners, color="0.5", linewidth=0.8)
                clear = {"facecolor": "white", "edgecolor": "none", "pad": 1}
                ax.text(
                    places[child], aboves[node.depth + 1], labels.above[child], bbox=clear, **text
                )
        top = insides[-1] + _LINE / 2
        ax.set(xlim=(0, len(self.leaves)), ylim=(top + _PANEL_HEIGHT, 0))
        ax.set_axis_off()
        self._draw_leaves(ax, top)

    def _draw_leaves(self, ax: Any, top: float) -> None:
        self.leaf_axes_: list[Any] = []
        for place, (node, numbers) in enumerate(self.leaves.items()):
            first = self.leaf_axes_[0] if self.leaf_axes_ else None
            bounds = place + 0.1, top, 0.8, _PANEL_HEIGHT
            panel = ax.inset_axes(bounds, transform=ax.transData, sharex=first, sharey=first)
            _DRAW[self.kind](panel, numbers)
            panel.set_title(f"[{node}] n = {self.nodes['size'][node]:,.10g}", size=_FONT, pad=3)
            panel.tick_params(labelsize=_FONT - 1, labelleft=first is None, length=2)
            panel.yaxis.get_offset_text().set(visible=first is None, size=_FONT - 1)
            self.leaf_axes_.append(panel)
        first, name = self.leaf_axes_[0], textwrap.shorten(self.response, 60, placeholder=" ...")
        first.set_ylabel(
            literal(textwrap.fill(name, 22)) if self.kind != "shares" else "share", size=_FONT
        )
        if self.kind == "curve":
            first.set_xlabel("time", size=_FONT)
        if self.kind == "shares":
            classes = [literal(str(label)) for label in numbers.index]
            width = _CHARACTER * max(map(len, classes)) + 0.6
            ax.legend(
                list(first.patches),
                classes,
                title=literal(name),
                loc="upper center",
                bbox_to_anchor=(0.5, 0),
                ncols=max(int(len(self.leaves) * self._leaf_width() / width), 1),
                frameon=False,
                fontsize=_FONT,
                title_fontsize=_FONT,
            )
