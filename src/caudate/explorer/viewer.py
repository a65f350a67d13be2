"""A view on the page: its note, its own slider and its charts."""

from collections.abc import Sequence
from typing import Any

import panel as pn

from caudate.explorer.board import Board
from caudate.explorer.controls import WIDE
from caudate.explorer.scene import Outcome
from caudate.explorer.views import View


class Viewer:
    def __init__(self) -> None:
        self.board, self._note = Board(), pn.pane.HTML(**WIDE)
        # It moves among the places by number, since a discrete slider is rebuilt for new options.
        self.slider = pn.widgets.IntSlider(show_value=False, width=420, css_classes=["place"])
        self.slider.param.watch(self._moved, "value")
        parts = self._note, self.slider, self.board.layout
        self.layout = pn.Column(*parts, visible=False, **WIDE)
        self._chosen: int | None = None
        self._places: Sequence[int] = [0]
        self._is_arranging = False

    def forget_place(self) -> None:
        self._chosen = None

    def show(self, view: View, changed: Outcome, unchanged: Outcome) -> None:
        """Where the user has moved the slider, a new result keeps the place."""
        self._view, self._outcomes = view, (changed, unchanged)
        self._name, self._places, wanted = (
            view.slider(changed, unchanged) if view.slider else ("", [0], 0)
        )
        wanted = wanted if self._chosen is None else self._chosen
        gaps = [abs(place - wanted) for place in self._places]
        self._is_arranging = True
        self.slider.param.update(
            end=max(len(gaps) - 1, 1), value=gaps.index(min(gaps)), visible=len(gaps) > 1
        )
        self._is_arranging = False
        self._note.param.update(object=view.note, visible=bool(view.note))
        self.layout.visible = True
        self._draw()

    def _moved(self, event: Any) -> None:
        if not self._is_arranging:
            self._chosen = self._places[event.new]
            with pn.io.hold():
                self._draw()

    def _draw(self) -> None:
        place = self._places[self.slider.value]
        self.slider.label = f"{self._name}: {place:,}"
        self.board.show(self._view.draw(*self._outcomes, place))
