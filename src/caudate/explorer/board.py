"""Charts on the page. New numbers go into the figures that are there, which is far quicker."""

from typing import Any

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource, Legend, LinearColorMapper, PlainText
from bokeh.plotting import figure

from caudate.explorer.charts import Chart, Mark, Rows
from caudate.explorer.controls import WIDE

_LEGEND = {"border_line_color": None, "padding": 0, "margin": 4, "spacing": 4}
_SMALL = {"label_height": 10, "glyph_height": 10, "glyph_width": 12, "spacing": 0}


class Board:
    def __init__(self) -> None:
        self.layout = pn.Column(css_classes=["charts"], **WIDE)
        self._forms: Rows = []
        self.figures: list[Any] = []

    def show(self, rows: Rows) -> None:
        if (forms := [[chart.form for chart in row] for row in rows]) != self._forms:
            drawn = list(map(_row, rows))
            self._forms, self.figures = forms, [one for row in drawn for one in row]
            self.layout[:] = [pn.Row(*row, **WIDE) for row in drawn]
            return
        for chart, drawn in zip((c for row in rows for c in row), self.figures, strict=True):
            _refill(drawn, chart)


def _columns(mark: Mark) -> dict[str, Any]:
    return {k: v if isinstance(v, list) else np.asarray(v) for k, v in mark.data.items()}


def _refill(drawn: Any, chart: Chart) -> None:
    drawn.title.text = chart.title
    for mark, renderer in zip(chart.marks, drawn.renderers, strict=True):
        source, columns = renderer.data_source, _columns(mark)
        if not all(np.array_equal(source.data[name], new) for name, new in columns.items()):
            source.data = columns


def _row(charts: list[Chart]) -> list[Any]:
    figures = list(map(_figure, charts))
    for chart, drawn in zip(charts, figures, strict=True):
        if chart.shares_y:
            drawn.y_range = figures[0].y_range
    return figures


def _figure(chart: Chart) -> Any:
    drawn = figure(height=chart.height, toolbar_location=None, tools="", **WIDE | {**chart.options})
    drawn.title.text, drawn.grid.visible, drawn.outline_line_color = chart.title, False, None
    drawn.xaxis.axis_label, drawn.yaxis.axis_label = PlainText(chart.x), PlainText(chart.y)
    drawn.axis.axis_label_text_font_style, drawn.axis.minor_tick_line_color = "normal", None
    drawn.xaxis.formatter.use_scientific, drawn.axis.visible = False, chart.kind != "picture"
    style, side = dict[str, Any](), "right"
    if chart.kind == "curve":
        style, side = {"orientation": "horizontal"}, "above"
    elif chart.kind == "trace":
        style = _SMALL | {"label_text_font_size": "11px"}
        drawn.min_border_left, drawn.min_border_right = 70, 90
        drawn.yaxis.ticker.desired_num_ticks = 3
    elif chart.kind == "matrix":
        drawn.axis.ticker.min_interval = 1
    renderers = [(mark, _add(drawn, mark)) for mark in chart.marks]
    if items := [(mark.label, [renderer]) for mark, renderer in renderers if mark.label]:
        drawn.add_layout(Legend(items=items, location="top_left", **_LEGEND | style), side)
    if scaled := [renderer for mark, renderer in renderers if mark.top]:
        drawn.add_layout(scaled[0].construct_color_bar(width=8, padding=4), "right")
    return drawn


def _add(drawn: Any, mark: Mark) -> Any:
    arguments: dict[str, Any] = {name: name for name in mark.data} | {**mark.style}
    if mark.top:
        colours = LinearColorMapper("Viridis256", low=0, high=mark.top)
        if mark.glyph == "image":
            arguments["color_mapper"] = colours
        else:
            arguments["fill_color"] = {"field": "fill_color", "transform": colours}
    return getattr(drawn, mark.glyph)(source=ColumnDataSource(_columns(mark)), **arguments)
