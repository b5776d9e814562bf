"""Each class against a control class, as a screen of its own on the rows of the two."""

from dataclasses import replace

import numpy as np

from ...inputs._labels import find_control
from ._design import Design
from ._response import Response


def with_control(response: Response, control: object) -> Response:
    """Take the control out of the classes that are tested. It becomes the last level of y."""
    assert response.classes is not None
    place, n_classes = find_control(control, response.y), len(response.classes)
    if n_classes == 1:
        raise ValueError(f"y holds only the control class {control!r}. Pass the other rows too.")
    order = np.append(np.delete(np.arange(n_classes), place), place)
    levels = [response.classes[k] for k in order]
    codes = np.argsort(order)[response.y.values.astype(np.intp)]
    y = replace(response.y, values=1.0 * codes, levels={0: levels})
    return replace(response, y=y, classes=levels[:-1], control=levels[-1])


def comparisons(response: Response) -> list[Response]:
    """The response itself or, with a control, one for each class."""
    if response.classes is None or response.control is None:
        return [response]
    codes, each = response.y.values[:, 0], []
    is_control = codes == len(response.classes)
    for code, label in enumerate(response.classes):
        places = np.flatnonzero(is_control | (codes == code))
        info, values = response.info.take(places), 1.0 * is_control[places, None]
        y = replace(response.y, values=values, levels={0: [label, response.control]})
        rows, design = response.rows[places], Design.of(info, len(places))
        each.append(replace(response, y=y, info=info, rows=rows, design=design, classes=[label]))
    return each
