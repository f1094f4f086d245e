"""The widget that steps through the frames of a run."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

import ipywidgets as widgets

from plif._wording import counted
from plif.errors import PlifError
from plif.report import style
from plif.report.views import choice, saving
from plif.report.views.inspection import Screen
from plif.report.views.inspector import Inspector
from plif.report.views.look import LAYERS, VIEWS, Look
from plif.report.views.projection import Projection

ZOOMS = (1, 2, 4, 8)
_FIT = {"layout": {"width": "auto"}}
_FIT_LABEL = {"style": {"description_width": "initial"}, **_FIT}


class Browser:
    """The controls and what they do. ``widget`` is what the user gets; its callbacks keep this alive."""

    def __init__(
        self,
        inspector: Inspector,
        start: choice.Key,
        look: Look,
        exclude: Callable[..., None],
        include: Callable[[str, int], None],
    ) -> None:
        self._inspector, self._results, self._look = inspector, inspector.results, look
        self._exclude, self._include = exclude, include
        self._screen, self._moving = Screen(), False
        self._tour = choice.Tour()
        self._lengths = self._results.frames.groupby("condition", sort=False).size().to_dict()
        self.widget = self._build()
        self._go(start)

    def _build(self) -> widgets.VBox:
        self._condition = widgets.Dropdown(options=list(self._lengths), description="Condition", **_FIT_LABEL)
        self._frame = widgets.IntSlider(description="Frame", layout={"flex": "1 1 200px", "max_width": "560px"})
        self._view = widgets.Dropdown(options=VIEWS, description="View", **_FIT_LABEL)
        self._zoom = widgets.Dropdown(options=[(f"{n}x", n) for n in ZOOMS], description="Zoom to wall", **_FIT_LABEL)
        self._layers = [widgets.Checkbox(n in self._look.layers, description=n, indent=False, **_FIT) for n in LAYERS]
        self._everywhere = widgets.Checkbox(description="in all conditions", indent=False, **_FIT)
        self._reason = widgets.Text(placeholder="Reason (optional)", layout={"width": "180px"})
        self._toggle = self._button("Exclude frame", self._toggle_exclusion)
        self._message = widgets.HTML(layout={"min_height": "28px"})
        self._picture = widgets.Image(format="png", layout={"align_self": "flex-start", "max_width": "100%"})
        self._condition.observe(self._handler(lambda: self._go((self._condition.value, self._frame.value))), "value")
        for control in (self._frame, self._view, self._zoom, *self._layers):
            control.observe(self._handler(self._show), "value")
        steps = [self._button(text, partial(self._step, by)) for text, by in (("Previous", -1), ("Next", 1))]
        jumps = [self._button(text, partial(self._jump, kind)) for kind, text in choice.KINDS.items()]
        rows = [
            [self._condition, *steps, self._frame],
            [self._view, self._zoom, *self._layers],
            [*jumps, self._everywhere, self._toggle, self._reason],
        ]
        boxes = [widgets.HBox(row, layout={"flex_flow": "row wrap", "grid_gap": "0 8px"}) for row in rows]
        return widgets.VBox([*boxes, self._message, self._picture])

    def _button(self, text: str, action: Callable[[], None]) -> widgets.Button:
        button = widgets.Button(description=text, **_FIT)
        button.on_click(self._handler(action))
        return button

    def _handler(self, action: Callable[[], None]) -> Callable[[Any], None]:
        """Jupyter hides what a callback raises, so it is shown here."""

        def handle(_: Any) -> None:
            if self._moving:
                return
            try:
                action()
            except (PlifError, OSError) as error:
                self._say(str(error), fault=True)
            except Exception as error:
                self._say(f"plif met a fault of its own ({type(error).__name__}: {error}).", fault=True)
                raise

        return handle

    @property
    def _key(self) -> choice.Key:
        return self._condition.value, self._frame.value

    def _go(self, key: choice.Key, note: str = "") -> None:
        """Set both controls, and draw once."""
        self._moving = True
        try:
            self._condition.value, self._frame.max = key[0], self._lengths[key[0]] - 1
            self._frame.value = key[1]
        finally:
            self._moving = False
        self._show(note)

    def _step(self, by: int) -> None:
        self._frame.value += by

    def _jump(self, kind: str) -> None:
        key, text = self._tour.next(self._results, kind, self._key, self._everywhere.value)
        if key:
            self._go(key, text)
        else:
            self._say(text)

    def _toggle_exclusion(self) -> None:
        if self._key in self._inspector.listed():
            self._include(*self._key)
        else:
            self._exclude(*self._key, reason=self._reason.value)
        self._show()

    def _show(self, note: str = "") -> None:
        drawn = False
        try:
            drawn = self._draw(note)
        finally:  # The last frame's picture must not pass for this one's.
            self._picture.layout.visibility = "visible" if drawn else "hidden"

    def _draw(self, note: str) -> bool:
        listed = self._inspector.listed()
        self._toggle.description = "Include frame" if self._key in listed else "Exclude frame"
        self._toggle.button_style = "warning" if self._key in listed else ""
        layers = frozenset(box.description for box in self._layers if box.value)
        try:
            found = self._inspector.inspect(*self._key, replace(self._look, view=self._view.value, layers=layers))
        except PlifError as error:
            self._say(f"{note} {error}", fault=True)
            return False
        if self._zoom.value > 1:
            found = found.with_view(depth_mm=Projection(found.calibration, None).distance_mm[-1] / self._zoom.value)
        self._picture.value = saving.to_png(self._screen.render(found))
        notes = [note, *found.warnings]
        if waiting := listed.symmetric_difference(choice.keys(self._results.exclusions)):
            notes.append(f"The statistics lack {counted(len(waiting), 'change')} to the exclusions: call report().")
        self._say(" ".join(notes), fault=bool(found.warnings))
        return True

    def _say(self, text: str, *, fault: bool = False) -> None:
        color = style.VERMILION if fault else "inherit"
        self._message.value = f'<span style="color: {color}">{escape(text.strip())}</span>'
