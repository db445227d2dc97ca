"""Freeze a few controls of any explorer, so that they work without a kernel.

The explorer itself is moved through every combination of those controls, and each
picture is kept. In the browser, each control is linked to the stacks that hold them.
"""

import io
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import ipywidgets as widgets
from matplotlib.figure import Figure

from uncond_nb.explore.frame import controls_of
from uncond_nb.explore.panels import legend_below

MOST_FRAMES = 24  # each costs the build about half a second
_NEIGHBOURS = 5  # the stops of a slider that is named without values
_PHONE_DPI = 150

Live = Mapping[str, Sequence[Any] | None]  # control: its values, or None for the usual
Position = tuple[int, ...]  # for each live control, the index of its value


class Frame(NamedTuple):
    """What an explorer shows at one position of its controls."""

    wide: bytes  # PNG
    narrow: bytes  # the same, for a phone
    numbers: str  # HTML


def _options(control: widgets.Widget) -> dict[Any, str]:
    """Each value that a control can take, with its label."""
    if isinstance(control, widgets.Checkbox):
        return {False: "off", True: "on"}
    if isinstance(control, widgets.IntSlider):
        return {k: str(k) for k in range(control.min, control.max + 1)}
    pairs = (o if isinstance(o, tuple) else (o, o) for o in control.options)
    return {value: label for label, value in pairs}


def stops(box: widgets.VBox, live: Live) -> dict[str, dict[Any, str]]:
    """For each live control, the values to keep and their labels."""
    controls, kept = controls_of(box), {}
    for name, values in live.items():
        if name not in controls:
            raise ValueError(f"No control is called {name}; try {', '.join(controls)}.")
        control, options = controls[name], _options(controls[name])
        if values is None:
            values = list(options)
            if isinstance(control, widgets.IntSlider | widgets.SelectionSlider):
                first = values.index(control.value) - _NEIGHBOURS // 2
                first = max(min(first, len(values) - _NEIGHBOURS), 0)
                values = values[first : first + _NEIGHBOURS]
        if control.value not in values or not options.keys() >= set(values):
            raise ValueError(
                f"The values of {name} must include its start, {control.value!r}, "
                f"and come from {list(options)}; got {values}."
            )
        kept[name] = {value: options[value] for value in values}
    if (count := math.prod(map(len, kept.values()))) > MOST_FRAMES:
        raise ValueError(f"Keep to {MOST_FRAMES} combinations; {live} makes {count}.")
    return kept


def _for_phone(figure: Figure) -> bytes:
    """A figure drawn again at half the width, with its right panel below its left."""
    width, height = figure.get_size_inches()
    boxes = [ax.get_position(original=True) for ax in figure.axes]
    keys = [key for legend in figure.legends for key in legend.legend_handles if key]
    foot = 0.25 * math.ceil(len(keys) / 2) + 0.1  # inches, for a legend in two columns
    row = max((box.height for box in boxes), default=0) * height + 0.95  # with labels
    narrow, tall = width / 2 + 0.3, foot + row * len(boxes)
    for k, (ax, box) in enumerate(zip(figure.axes[::-1], boxes[::-1], strict=True)):
        across = min(box.width * width, narrow - 0.95)
        left, bottom = 0.8 / narrow, (foot + row * k + 0.6) / tall
        ax.set_position((left, bottom, across / narrow, box.height * height / tall))
    figure.legends.clear()
    if keys:
        legend_below(figure, keys, columns=2)
    figure.set_size_inches(narrow, tall)
    figure.savefig(file := io.BytesIO(), format="png", dpi=_PHONE_DPI)
    figure.set_size_inches(width, height)
    return file.getvalue()


def _snake(sizes: Sequence[int]) -> Iterator[Position]:
    """Every position, in an order that moves one control at a time."""
    if not sizes:
        yield ()
        return
    for k, head in enumerate(_snake(sizes[:-1])):
        yield from ((*head, i) for i in range(sizes[-1])[:: -1 if k % 2 else 1])


def frames(box: widgets.VBox, kept: Mapping[str, Any]) -> dict[Position, Frame]:
    """Move an explorer through every combination of these values."""
    controls, found = controls_of(box), {}
    start = {name: control.value for name, control in controls.items()}
    *_, picture, numbers = box.children
    for position in _snake([len(values) for values in kept.values()]):
        moved = {n: list(kept[n])[i] for n, i in zip(kept, position, strict=True)}
        for name, value in moved.items():
            controls[name].value = value
        if {name: c.value for name, c in controls.items()} != start | moved:
            raise ValueError(f"{moved} moves other controls too. Choose other values.")
        found[position] = Frame(picture.value, _for_phone(box.figure), numbers.value)
    for k, name in enumerate(kept):
        others = {(p[:k], p[k + 1 :], f.wide, f.numbers) for p, f in found.items()}
        if len(others) == len(found) // len(kept[name]):
            raise ValueError(f"The control {name} would change nothing.")
    return found


def _control(name: str, like: widgets.Widget, values: dict[Any, str]) -> widgets.Widget:
    """A control that looks like the explorer's own, and picks one of `values`."""
    slides = isinstance(like, widgets.IntSlider | widgets.SelectionSlider)
    kind = widgets.SelectionSlider if slides else widgets.Dropdown
    control = kind(
        options=list(values.values()),
        value=values[like.value],
        description=like.description,
        style={"description_width": "initial"},
        layout={"flex": "1 1 280px", "max_width": "380px", "margin": "2px 8px"},
    )
    return control.add_class(f"control-{name}")


def freeze(
    box: widgets.VBox, live: Live, show: Callable[[Frame], str]
) -> tuple[widgets.VBox, list[widgets.Widget]]:
    """An explorer that needs no kernel, and its links. `show` gives a frame's HTML."""
    kept, originals = stops(box, live), controls_of(box)
    controls = [_control(name, originals[name], kept[name]) for name in kept]
    found, links = frames(box, kept), []

    def stack(position: Position) -> widgets.Widget:
        if len(position) == len(controls):
            return widgets.HTML(show(found[position]))
        control = controls[len(position)]
        children = [stack((*position, i)) for i in range(len(control.options))]
        pile = widgets.Stack(children, selected_index=control.index)
        links.append(widgets.jsdlink((control, "index"), (pile, "selected_index")))
        return pile

    row = widgets.HBox(controls, layout={"flex_flow": "row wrap"})
    return widgets.VBox([row, stack(())]), links
