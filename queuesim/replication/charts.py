"""The charts of the report. Each is as narrow as a phone, and a wider screen sets them side by side."""

from __future__ import annotations

import base64
import io
import math
import textwrap
from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from queuesim.plots.replication import differences, series
from queuesim.plots.style import MARKERS, PALETTE, plain
from queuesim.replication.outline import SectionOutline
from queuesim.replication.study import Section
from queuesim.results.published import CLOSE, is_exact
from queuesim.results.table import Row

_INCHES = (3.5, 2.9)
_LOOK: Any = {"font.size": 9, "svg.fonttype": "none", "svg.hashsalt": "queuesim"}
_SIGNS = dict(zip("osD^v<>p", "●■◆▲▼◀▶⬟"))
_LABEL_WIDTH = 32
_FEW_DECADES = 3  # A shorter logarithmic axis also gets ticks between the powers of ten.
_UPRIGHT_LETTERS = 34  # Names along the axis are slanted if they need more room than this.


def charts(section: Section, outline: SectionOutline, rows: Sequence[Row]) -> str:
    """A key to the series, the values themselves, and the differences that are too small to see among those."""
    with matplotlib.rc_context(_LOOK):
        figures = [
            f"<figure><figcaption><strong>{escape(title)}.</strong> {escape(text)}</figcaption>"
            f'<img alt="{escape(section.name)}: {escape(title)}" src="{_image(ax, section)}"></figure>'
            for title, text, ax in _drawn(section, outline, rows)
        ]
    return f'{_key(outline, rows)}<div class="charts">{"".join(figures)}</div>'


def _drawn(section: Section, outline: SectionOutline, rows: Sequence[Row]) -> Iterator[tuple[str, str, Axes]]:
    """The title, the caption and the axes of each chart."""
    has_exact, has_printed = any(map(is_exact, rows)), any(row["printed"] for row in rows)
    ax = series(rows, ax=_axes(), curves=section.curves(), log=section.log)
    ax.set_ylabel(plain(section.y_label))
    if section.y_max:
        ax.set_ylim(None if section.log else 0, section.y_max)
    if section.log and math.log10(ax.get_ylim()[1] / ax.get_ylim()[0]) < _FEW_DECADES:
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter("{x:g}")
    text = "Dots are simulated, with 95% intervals."
    if has_exact:
        text += " Lines are exact."
    if has_printed:
        text += " Crosses are published."
    yield "The values", text, ax

    if section.baseline is not None:
        text = "Exact values have no bar, and simulated ones have their 95% interval."
        yield f"Against {outline.in_words(section.baseline)}", text, differences(rows, section.baseline, ax=_axes())
    if has_printed:
        text = f"A bar that reaches zero matches, and a ring marks one that differs. The grey band is ±{CLOSE:.0%}."
        yield "Published against ours", text, differences(rows, "paper", ax=_axes())
    if has_exact:
        text = (
            "One bar in twenty misses zero by chance, and those of one simulation tend to miss together. "
            "A ring means a real disagreement."
        )
        yield "Simulated against exact", text, differences(rows, "theory", ax=_axes())


def _axes() -> Axes:
    return Figure(figsize=_INCHES, layout="constrained").subplots()


def _image(ax: Axes, section: Section) -> str:
    """The chart as a data address, fitted to its small size. The page has the key, where its lines can wrap."""
    if legend := ax.get_legend():
        legend.remove()
    ax.minorticks_off()
    ax.set_xlabel(textwrap.fill(plain(section.x_label), _LABEL_WIDTH))
    ax.set_ylabel(textwrap.fill(ax.get_ylabel(), _LABEL_WIDTH))
    if any(isinstance(figure.row, str) for figure in section.figures):
        labels = ax.get_xticklabels()
        if len(labels) * max(len(label.get_text()) for label in labels) > _UPRIGHT_LETTERS:
            for label in labels:
                label.set(rotation=45, ha="right", rotation_mode="anchor")
    drawing = io.BytesIO()
    ax.figure.savefig(drawing, format="svg", metadata={"Date": None})  # type: ignore[union-attr]
    return f"data:image/svg+xml;base64,{base64.b64encode(drawing.getvalue()).decode()}"


def _key(outline: SectionOutline, rows: Sequence[Row]) -> str:
    """Each series in words beside its sign, and the words for the names along the axis."""
    items = []
    for number, column in enumerate(dict.fromkeys(row["column"] for row in rows)):
        colour, sign = PALETTE[number % len(PALETTE)], _SIGNS[MARKERS[number % len(MARKERS)]]
        items.append(f'<li><span style="color:{colour}">{sign}&#xFE0E;</span> {escape(outline.in_words(column))}</li>')
    names = [outline.words[name] for name in dict.fromkeys(row["row"] for row in rows) if name in outline.words]
    along = f'<p class="key">Along the axis: {escape("; ".join(names))}.</p>' if names else ""
    return f'<ul class="key">{"".join(items)}</ul>{along}'
