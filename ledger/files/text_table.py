"""A report as a table for a person: grouped digits, totals, and no figure ever cut."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from ledger.reports import Column, Report

_NUMERIC = ("money", "whole", "number")
_NARROWEST_TEXT = 24
_HEADINGS = {"deckungskapital": "deckungs- kapital", "number": "no."}


def shown(value: Any, kind: str) -> str:
    if value is None:
        return ""
    if kind == "money":
        return f"{value:,.2f}"
    if kind == "number":
        return f"{value:,.6f}"
    if kind == "time":
        return f"{value:%Y-%m-%d %H:%M:%S}"
    return " ".join(str(value).split())


class _Strip:
    """One column, ready to print."""

    def __init__(self, column: Column, cells: list[str], totals: list[str]) -> None:
        self.column, self.cells, self.totals = column, cells, totals
        self.heading = _HEADINGS.get(column.name, column.name.replace("_", " "))
        self.least = max(map(len, [*self.heading.split(), *totals]))
        self.width = max(self.least, max(map(len, cells), default=0))

    def lines(self, text: str) -> list[str]:
        parts = [text] if len(text) <= self.width else textwrap.wrap(text, self.width)
        align = str.rjust if self.column.kind in _NUMERIC else str.ljust
        return [align(part, self.width) for part in parts]


def table_lines(report: Report[Any], width: int) -> Iterator[str]:
    """Text wraps first, then columns of zeros go, then the table is printed in blocks."""
    strips = _strips(report)
    title, remarks = report.title, []
    for strip in strips:
        if strip.column.name == "currency" and len(set(strip.cells)) == 1:
            title += f", in {strip.cells[0]}"
            strips.remove(strip)
            break
    if report.totals:
        first = strips[0]
        first.totals = [f"total {text}".strip() for text in first.totals]
        first.least = max(first.least, *map(len, first.totals))
        first.width = max(first.width, first.least)
    _narrow_text(strips, width)
    if _width(strips, 1) > width:
        zeros = [s for s in strips if s.column.kind == "money" and set(s.cells) == {"0.00"}]
        strips = [strip for strip in strips if strip not in zeros]
        if zeros:
            remarks.append("Zero throughout: " + ", ".join(s.column.name for s in zeros))
    yield from textwrap.wrap(title, width)
    if not report:
        yield "(no rows)"
    for block in _blocks(strips, width) if report else ():
        yield ""
        yield from _block_lines(block, 2 if _width(block, 2) <= width else 1)
    remarks += [
        f"{name.replace('_', ' ')}: {f'{value:,}' if isinstance(value, Decimal) else value}"
        for name, value in report.facts.items()
        if not (isinstance(value, date) and str(value) in title)
    ]
    if remarks:
        yield ""
    for remark in remarks:
        yield from textwrap.wrap(remark, width, subsequent_indent="  ")


def _strips(report: Report[Any]) -> list[_Strip]:
    data = report.to_dict()
    strips = [
        _Strip(
            column,
            [shown(cell, column.kind) for cell in data[column.name]],
            [shown(row[n], column.kind) for row in report.totals],
        )
        for n, column in enumerate(report.columns)
        if not report.brief or column.name in report.brief
    ]
    return [strip for strip in strips if any(strip.cells)] or strips


def _width(strips: Sequence[_Strip], gap: int) -> int:
    return sum(strip.width + gap for strip in strips) - gap


def _narrow_text(strips: Sequence[_Strip], width: int) -> None:
    texts = [strip for strip in strips if strip.column.kind == "text"]
    while texts and _width(strips, 2) > width:
        widest = max(texts, key=lambda strip: strip.width)
        if widest.width <= max(_NARROWEST_TEXT, widest.least):
            return
        widest.width -= 1


def _blocks(strips: list[_Strip], width: int) -> list[list[_Strip]]:
    if _width(strips, 1) <= width:
        return [strips]
    blocks = [strips[:1]]
    for strip in strips[1:]:
        if len(blocks[-1]) > 1 and _width([*blocks[-1], strip], 2) > width:
            blocks.append(strips[:1])
        blocks[-1].append(strip)
    return blocks


def _block_lines(strips: list[_Strip], gap: int) -> Iterator[str]:
    def lines(texts: Sequence[str], at_bottom: bool = False) -> Iterator[str]:
        cells = [strip.lines(text) for strip, text in zip(strips, texts, strict=True)]
        height = max(map(len, cells))
        for strip, cell in zip(strips, cells, strict=True):
            blanks = [" " * strip.width] * (height - len(cell))
            cell[:] = blanks + cell if at_bottom else cell + blanks
        return ((" " * gap).join(parts).rstrip() for parts in zip(*cells, strict=True))

    rule = (" " * gap).join("-" * strip.width for strip in strips)
    yield from lines([strip.heading for strip in strips], at_bottom=True)
    yield rule
    for row in zip(*(strip.cells for strip in strips), strict=True):
        yield from lines(row)
    if strips[0].totals:
        yield rule
    for row in zip(*(strip.totals for strip in strips), strict=True):
        yield from lines(row)
