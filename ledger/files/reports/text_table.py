"""A report as a table for a person: grouped digits, totals, and no figure ever cut."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from engine.money import from_cents, to_cents
from ledger.files.reports.headings import Wording
from ledger.reports import Chunk, Report

_NUMERIC = ("money", "whole", "number")
_NARROWEST_TEXT = 24
_HEADINGS = {"deckungskapital": "deckungs- kapital", "number": "no."}


def _shown(cell: Any, kind: str) -> str:
    """A cell of a chunk."""
    if cell is None:
        return ""
    if kind == "money":
        return f"{from_cents(cell):,}"
    if kind == "number":
        return f"{cell:,.6f}"
    if kind == "time":
        return f"{cell:%Y-%m-%d %H:%M:%S}"
    return " ".join(str(cell).split())


class _Strip:
    """One column, measured in a first pass so that the rows need not be held."""

    def __init__(self, report: Report[Any], index: int, wording: Wording) -> None:
        self.index, self.column = index, report.columns[index]
        name, kind = self.column
        self.heading = _HEADINGS.get(name, name.replace("_", " "))
        if wording.language:
            self.heading = wording.heading(name)
        totals = (row[index] for row in wording.totals(report))
        self.totals = [_shown(to_cents(t) if isinstance(t, Decimal) else t, kind) for t in totals]
        self.least = self.width = max(map(len, [*self.heading.split(), *self.totals]))
        self.samples: set[str] = set()  # of its cells; a single one means that all are alike

    def measure(self, chunk: Chunk) -> None:
        cells = set(chunk[self.index])
        if self.column.kind == "money" and len(cells) > 3:
            cells = {min(filter(None, cells)), max(filter(None, cells))}
        texts = [_shown(cell, self.column.kind) for cell in cells]
        self.width = max(self.width, *map(len, texts))
        self.samples.update(texts[:2])

    def lines(self, text: str) -> list[str]:
        parts = [text] if len(text) <= self.width else textwrap.wrap(text, self.width)
        align = str.rjust if self.column.kind in _NUMERIC else str.ljust
        return [align(part, self.width) for part in parts]


def table_lines(report: Report[Any], width: int, wording: Wording | None = None) -> Iterator[str]:
    """Text wraps first, then columns of zeros go, then the table is printed in blocks."""
    wording = wording or Wording()
    strips = _strips(report, wording)
    title, remarks = wording.title(report), []
    for strip in strips:
        if strip.column.name == "currency" and len(strip.samples) == 1:
            title = wording.frame("{}, in {}", title, min(strip.samples))
            strips.remove(strip)
            break
    if report.totals:
        first = strips[0]
        first.totals = [f"{wording.frame('total')} {text}".strip() for text in first.totals]
        first.least = max(first.least, *map(len, first.totals))
        first.width = max(first.width, first.least)
    _narrow_text(strips, width)
    if _width(strips, 1) > width:
        zeros = [s for s in strips if s.column.kind == "money" and s.samples == {"0.00"}]
        strips = [strip for strip in strips if strip not in zeros]
        if zeros:
            names = ", ".join(wording.heading(strip.column.name) for strip in zeros)
            remarks.append(wording.frame("Zero throughout: {}", names))
    yield from textwrap.wrap(title, width)
    if not report:
        yield wording.frame("(no rows)")
    for block in _blocks(strips, width) if report else ():
        yield ""
        yield from _block_lines(report, block, 2 if _width(block, 2) <= width else 1, wording)
    remarks += [
        f"{wording.fact(name)}: {f'{value:,}' if isinstance(value, Decimal) else value}"
        for name, value in report.facts.items()
        if not (isinstance(value, date) and str(value) in report.title)
    ]
    if remarks:
        yield ""
    for remark in remarks:
        yield from textwrap.wrap(remark, width, subsequent_indent="  ")


def _strips(report: Report[Any], wording: Wording) -> list[_Strip]:
    strips = [
        _Strip(report, index, wording)
        for index, column in enumerate(report.columns)
        if not report.brief or column.name in report.brief
    ]
    for chunk in wording.chunks(report):
        for strip in strips:
            strip.measure(chunk)
    return [strip for strip in strips if any(strip.samples)] or strips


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


def _block_lines(
    report: Report[Any], strips: list[_Strip], gap: int, wording: Wording
) -> Iterator[str]:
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
    signs = (">" if strip.column.kind in _NUMERIC else "<" for strip in strips)
    pattern = (" " * gap).join(f"{{:{a}{s.width}}}" for a, s in zip(signs, strips, strict=True))
    for chunk in wording.chunks(report):
        columns = ([_shown(cell, s.column.kind) for cell in chunk[s.index]] for s in strips)
        for row in zip(*columns, strict=True):
            line = pattern.format(*row)
            yield from [line.rstrip()] if len(line) == len(rule) else lines(row)
    if strips[0].totals:
        yield rule
    for row in zip(*(strip.totals for strip in strips), strict=True):
        yield from lines(row)
