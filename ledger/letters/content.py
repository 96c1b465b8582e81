"""What a letter says, as plain text in its reader's language. Templates and pages lay it out."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass
class Line:
    """`style` is `strong`, `part` (of the line above), `total` or empty."""

    text: str
    amount: str = ""
    style: str = ""


@dataclass
class Table:
    heading: str
    unit: str
    lines: list[Line]


@dataclass
class Content:
    """`facts` are pairs of label and text. `blanks` label lines to write on. `bill` is SVG."""

    title: str
    facts: list[tuple[str, str]]
    introduction: str
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    blanks: list[str] = field(default_factory=list)
    bill: str = ""
