"""Drawing the report of an analysis."""

from __future__ import annotations

import os
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from ledger.files.atomic import replacing
from ledger.refusals import MissingExtra, UnwritableFile
from ledger.reports import Report

FORMATS = ("png", "svg", "pdf")


class Panel(NamedTuple):
    label: str
    columns: str  # their names, with spaces between
    logarithmic: bool = False
    # Values at a table's end would flatten all the others.
    most: float | None = None


class Layout(NamedTuple):
    across: str  # the first of these columns that has values
    panels: tuple[Panel, ...]
    by: str | None = None  # a column with one set of lines for each of its values


_SINGLE = "single_pure_endowment single_term single_endowment"
_YEARLY = "yearly_pure_endowment yearly_with_refund yearly_term yearly_endowment"
# By the name of a report's row type.
_LAYOUTS = {
    "TableRow": Layout("age", (Panel("mortality", "qx", True), Panel("value", "rate price"))),
    "ShiftRow": Layout("born", (Panel("years", "age_shift"),)),
    "Commutation": Layout("age", (Panel("living", "lx"), Panel("annuity due", "annuity_due"))),
    "Quantities": Layout("age", (Panel("for each survivor", "phi psi omega omega_r", True),)),
    "Premiums": Layout(
        "term", (Panel("single premium", _SINGLE), Panel("yearly premium", _YEARLY, True))
    ),
    "Reserves": Layout("year", (Panel("reserve", "pure_endowment with_refund term endowment"),)),
    "Waiting": Layout(
        "age", (Panel("gain in yearly pension", "gain"), Panel("capital left", "capital_left"))
    ),
    "MinimumRate": Layout(
        "age", (Panel("pension for 100", "minimum_rate tariff_rate"),), "interest"
    ),
    "Saving": Layout(
        "age", (Panel("yearly pension", "pension_by_deposit pension_by_saving", True),)
    ),
    "PensionRate": Layout(
        "age years",
        (Panel("pension for 100", "first", True), Panel("difference", "difference")),
        "form",
    ),
    "Sensitivity": Layout("age years", (Panel("dU/di", "exact series", most=1.5),), "form"),
    "Cashflow": Layout(
        "year", (Panel("expected in the year", "pensions refunds benefits premiums"),), "currency"
    ),
}
_SIGNS = {"phi": "φ", "psi": "ψ", "omega": "ω", "omega_r": "ωR"}
_STYLES = ("-", "--", ":", "-.")


def check_plot(path: str | os.PathLike[str]) -> str:
    """The format that the file's ending asks for. It refuses what `plot` could not write."""
    ending = Path(path).suffix.lower().lstrip(".")
    if ending not in FORMATS:
        raise UnwritableFile(f"a plot's name ends in .{', .'.join(FORMATS)}", place=str(path))
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise MissingExtra("a plot needs the extra: install .[plots]") from None
    return ending


def plot(report: Report[Any], path: str | os.PathLike[str]) -> None:
    """Draw the report of any analysis, revaluation or projection as PNG, SVG or PDF."""
    ending, name = check_plot(path), report.row_type.__name__
    if name != "Revalued" and name not in _LAYOUTS:
        raise UnwritableFile(f"there is no plot of {report.title!r}", place=str(path))
    import matplotlib
    from matplotlib.figure import Figure

    # A table's name may hold a dollar sign, which must not start a formula.
    with matplotlib.rc_context({"text.parse_math": False, "svg.fonttype": "none"}):
        figure = Figure(figsize=(9, 5.5), dpi=120, layout="constrained")
        figure.suptitle(report.title, wrap=True)
        if name == "Revalued":
            _draw_revaluation(figure.subplots(), report)
        else:
            _draw_lines(figure, report.to_dict(), _LAYOUTS[name])
        with replacing(Path(path)) as draft:
            figure.savefig(draft, format=ending)


def _draw_lines(figure: Any, data: dict[str, list[Any]], layout: Layout) -> None:
    from matplotlib.ticker import MaxNLocator

    def filled(names: str) -> list[str]:
        return [name for name in names.split() if any(data[name])]

    across = (filled(layout.across) or layout.across.split())[0]
    panels = [panel for panel in layout.panels if filled(panel.columns)] or [layout.panels[0]]
    groups = data[layout.by] if layout.by else [None] * len(data[across])
    distinct = list(dict.fromkeys(groups))
    all_axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, panel in zip(all_axes, panels, strict=True):
        columns, drawn = filled(panel.columns), []
        for colour, group in enumerate(distinct):
            for style, column in enumerate(columns):
                cells = zip(data[across], data[column], groups, strict=True)
                points = [(x, float(y)) for x, y, own in cells if own == group and y is not None]
                points = [(x, y) for x, y in points if y > 0 or not panel.logarithmic]
                if not points or (column == "tariff_rate" and colour):
                    continue
                drawn += [y for _, y in points]
                look = {"linestyle": _STYLES[style], "color": f"C{colour}"}
                if column == "tariff_rate":
                    look |= {"color": "black", "label": "tariff"}
                else:
                    look = look if len(distinct) > 1 else {}
                    look["label"] = _label(group, column if len(columns) > 1 else None)
                axes.plot(
                    *zip(*points, strict=True), marker="." if len(points) < 15 else "", **look
                )
        _finish(axes, panel, drawn)
    all_axes[-1].set_xlabel(across)
    all_axes[-1].xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def _label(group: object, column: str | None) -> str:
    words = [
        f"{group * 100:g} %" if isinstance(group, float) else group,
        _SIGNS.get(column or "", column),
    ]
    return ", ".join(str(word).replace("_", " ") for word in words if word)


def _finish(axes: Any, panel: Panel, values: list[float]) -> None:
    if panel.logarithmic and values:
        axes.set_yscale("log")
        axes.yaxis.set_minor_formatter("")
    elif values and min(values) < 0 < max(values):
        axes.axhline(0, color="black", linewidth=0.8)
    if panel.most and values and (max(values) > panel.most or min(values) < 0):
        axes.set_ylim(0, panel.most)
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axes.set_ylabel(panel.label)
    axes.grid(alpha=0.3)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _draw_revaluation(axes: Any, report: Report[Any]) -> None:
    own: Counter[str] = Counter()
    other: Counter[str] = Counter()
    for row in report:
        if row.total_reserve or row.revalued_reserve:
            group = f"{row.status.replace('_', ' ')}, {row.currency}"
            own[group] += row.total_reserve
            other[group] += row.revalued_reserve
    groups = sorted(own)
    for offset, sums, label in ((-0.2, own, "on the tariff's basis"), (0.2, other, "revalued")):
        places = [number + offset for number in range(len(groups))]
        bars = axes.bar(places, [float(sums[group]) for group in groups], 0.4, label=label)
        axes.bar_label(bars, fmt="{:,.0f}", fontsize=8)
    axes.set_xticks(range(len(groups)), groups)
    axes.set_axisbelow(True)
    _finish(axes, Panel("total reserve", ""), [])
