"""Statements are written in SQLAlchemy Core, compiled once, and run on the driver itself.

Core's result rows and per-call work would cost more than the queries do.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from sqlalchemy import ClauseElement, ColumnElement, Select, TableClause
from sqlalchemy.ext.compiler import compiles

from ledger.store.codec import to_json
from ledger.store.drivers import Driver


class Among(ColumnElement[bool]):
    """`column IN (...)` for a list of any length, given as the parameter so named."""

    inherit_cache = False

    def __init__(self, column: ColumnElement[Any], name: str = "keys") -> None:
        self.column = column
        self.parameter = name


@compiles(Among, "sqlite")
def _among_sqlite(element: Among, compiler: Any, **options: Any) -> str:
    column = compiler.process(element.column, **options)
    return f"{column} IN (SELECT value FROM json_each(:{element.parameter}))"


@compiles(Among, "postgresql")
def _among_postgresql(element: Among, compiler: Any, **options: Any) -> str:
    return f"{compiler.process(element.column, **options)} = ANY(%({element.parameter})s)"


class Statement:
    def __init__(self, clause: ClauseElement) -> None:
        self._clause = clause
        self.is_query = isinstance(clause, Select)
        self._compiled: dict[str, tuple[str, dict[str, Any]]] = {}

    def compiled_for(self, driver: Driver) -> tuple[str, dict[str, Any]]:
        dialect = driver.engine.dialect
        if dialect.name not in self._compiled:
            compiled = self._clause.compile(dialect=dialect)
            self._compiled[dialect.name] = str(compiled), dict(compiled.params or {})
        return self._compiled[dialect.name]


class Connection:
    """One open connection, in or outside a transaction."""

    def __init__(self, driver: Driver, raw: Any) -> None:
        self.driver = driver
        self.raw = raw
        self._ahead: dict[Statement, tuple[dict[str, Any], list[Any]]] = {}

    def read_ahead(self, queries: dict[Statement, dict[str, Any]]) -> None:
        """Ask a server in one trip for what `rows` will be asked for before the next write."""
        if self.driver.path is None:
            compiled = [(*each.compiled_for(self.driver), own) for each, own in queries.items()]
            answers = self.driver.at_once(self.raw, [(sql, a | b) for sql, a, b in compiled])
            self._ahead = dict(
                zip(queries, zip(queries.values(), answers, strict=True), strict=True)
            )

    def run(self, statement: Statement, **values: Any) -> Any:
        sql, constants = statement.compiled_for(self.driver)
        if self._ahead and not statement.is_query:
            self._ahead = {}
        try:
            if self.driver.path is None:
                return self.raw.execute(sql, constants | values, binary=True)
            for name, value in values.items():
                if type(value) is list:
                    values[name] = to_json(value)
            return self.raw.execute(sql, constants | values)
        except (UnicodeError, OverflowError) as error:  # a value that the driver cannot send
            raise self.driver.refusal(error) from None

    def rows(self, statement: Statement, **values: Any) -> list[Any]:
        if self._ahead and (ahead := self._ahead.pop(statement, None)) and ahead[0] == values:
            return ahead[1]
        rows: list[Any] = self.run(statement, **values).fetchall()
        return rows

    def insert(self, table: TableClause, rows: Sequence[Sequence[Any]]) -> None:
        if rows:
            self._ahead = {}
            self.driver.insert(self.raw, table, rows)
