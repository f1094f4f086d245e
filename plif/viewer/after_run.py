"""The tools after a run: going to the frames worth a look, correcting or excluding them, and the report."""

from collections.abc import Callable
from functools import partial

import napari
import numpy as np
from qtpy.QtCore import QUrl
from qtpy.QtGui import QDesktopServices
from qtpy.QtWidgets import QCheckBox, QLineEdit, QVBoxLayout, QWidget

from plif.api.viewing import AfterRun
from plif.film.segment.labels import BUBBLE, DROPLET, FILM, GAS
from plif.report.views import choice
from plif.report.views.marks import MARKS
from plif.viewer.controls import Text, button, column, group, row
from plif.viewer.frames import FrameView
from plif.viewer.layers import after_pause

BRUSHES = {"Gas": GAS, "Film": FILM, "Bubble": BUBBLE, "Droplet": DROPLET}
COLORS = {FILM: MARKS["film"].color, BUBBLE: MARKS["bubbles"].color, DROPLET: MARKS["droplets"].color}


class AfterRunTools(QWidget):
    def __init__(self, opened: AfterRun, view: FrameView, message: Text) -> None:
        super().__init__()
        self.opened, self.view, self.message = opened, view, message
        self.painting: napari.layers.Labels | None = None
        self._first = self._tried = np.empty(0)
        self._tour, self._pause = choice.Tour(), after_pause(self, self._try)
        self._build()
        view.shown.connect(self._fit)
        self._fit()
        view.worker.submit("Reading", opened.unreported, partial(self._unreported.say, caution=True))

    def _build(self) -> None:
        jumps = [
            button(text, partial(self._jump, kind), "Press again for the next") for kind, text in choice.KINDS.items()
        ]
        self.everywhere, self.reason, self._unreported = QCheckBox("In all conditions"), QLineEdit(), Text()
        self.reason.setPlaceholderText("Reason (optional)")
        self._jumps = group("Go to", row(*jumps[:3]), row(*jumps[3:]), self.everywhere)
        self._paint, self._undo = button("Paint a correction", self._begin), button("Undo correction", self._uncorrect)
        self._exclude = button("Exclude frame", self._toggle_exclusion)
        self._choices = column(row(self._paint, self._undo), row(self._exclude, self.reason))
        brushes = row(*(button(text, partial(self._take_brush, label)) for text, label in BRUSHES.items()))
        self._brushes = column(brushes, row(button("Save correction", self._save), button("Discard", self._discard)))
        reports = row(button("Make the report again", self._report), button("Open it", self._open_report))
        self._reports = group("Report", reports, self._unreported)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for part in (self._jumps, group("This frame", self._choices, self._brushes), self._reports):
            layout.addWidget(part)

    @property
    def unsaved(self) -> str:
        """What would be lost if this were closed."""
        painted = self.painting is not None and not np.array_equal(self.painting.data, self._first)
        return "The correction is not saved." if painted else ""

    def leave(self) -> None:
        self._pause.stop()
        self.view.layers.remove(self.painting)
        self.painting = None

    def _fit(self) -> None:
        """While a correction is painted, nothing leads away from its frame."""
        painting, shown = self.painting is not None, self.view.picture
        found = shown and shown.found
        for part in (self.view.chooser, self._jumps, self._reports):
            part.setEnabled(not painting)
        self._choices.setVisible(not painting)
        self._brushes.setVisible(painting)
        self._paint.setEnabled(bool(found and found._survey.layout))
        self._undo.setEnabled(bool(found and found.corrected))
        self._exclude.setEnabled(bool(found))
        self._exclude.setText("Include frame" if found and found._excluded else "Exclude frame")

    def _jump(self, kind: str) -> None:
        here, everywhere = self.view.key, self.everywhere.isChecked()

        def arrive(found: tuple[choice.Key | None, str]) -> None:
            if self.painting is None:
                self.message.say(found[1])
                if found[0]:
                    self.view.go(found[0])

        self.view.worker.submit("Looking", lambda: self._tour.next(self.opened.results, kind, here, everywhere), arrive)

    def _begin(self) -> None:
        if (shown := self.view.picture) is None or shown.found is None:
            return
        if shown.key != self.view.key:
            self.view.go(shown.key)
        self._key, self._first = shown.key, shown.found.segmentation.labels()
        self._tried = self._first
        self.painting = self.view.layers.paintable(self._first.copy(), "correction", COLORS, self._pause.start)
        self._take_brush(FILM)
        self._fit()
        film = "the bright band, from which the true interface follows" if shown.found._survey.response else "the film"
        self.message.say(f"Paint {film}. Gas erases, and Ctrl-Z takes back a stroke.")

    def _take_brush(self, label: int) -> None:
        if self.painting is not None:
            self.painting.selected_label = label
            self.view.layers.hand(self.painting, "paint")

    def _try(self) -> None:
        if self.painting is not None and not np.array_equal(self.painting.data, self._tried):
            self._tried = np.array(self.painting.data)
            self.view.refresh(self._tried)

    def _save(self) -> None:
        if self.painting is None:
            return
        layer: napari.layers.Labels = self.painting
        labels = np.array(layer.data)

        def saved() -> None:  # The paint stays until all of it is on the disk.
            if np.array_equal(layer.data, labels) and self.painting is layer:
                self.leave()

        self._change("Saving", partial(self.opened.correct, *self._key, labels), saved)

    def _discard(self) -> None:
        self.leave()
        self.message.say()
        self._fit()
        self.view.refresh()

    def _uncorrect(self) -> None:
        if shown := self.view.picture:
            self._change("Undoing", partial(self.opened.results.uncorrect, *shown.key))

    def _toggle_exclusion(self) -> None:
        if (shown := self.view.picture) and shown.found:
            results = self.opened.results
            act = results.include if shown.found._excluded else partial(results.exclude, reason=self.reason.text())
            self._change("Saving", partial(act, *shown.key))

    def _report(self) -> None:
        self._change("Making the report", self.opened.report, done="The tables and the report are made.")

    def _open_report(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(self.opened.path / "report.html")))

    def _change(
        self, doing: str, act: Callable[[], object], then: Callable[[], object] | None = None, done: str = ""
    ) -> None:
        """Write to the results folder, and show what it then holds."""

        def job() -> tuple[str, list[str]]:
            known = self.opened.warnings
            act()
            return self.opened.unreported(), [text for text in self.opened.warnings if text not in known]

        def changed(outcome: tuple[str, list[str]]) -> None:
            if then:
                then()
            self._unreported.say(outcome[0], caution=True)
            self.message.say(done, *outcome[1], caution=bool(outcome[1]))
            self._fit()
            self.view.refresh(None if self.painting is None else self._tried)

        self.view.worker.submit(doing, job, changed)
