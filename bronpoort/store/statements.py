"""A SELECT that is run again and again, compiled once for the driver."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sqlalchemy as sa
from sqlalchemy.engine import result_tuple
from sqlalchemy.types import TypeEngine

_MAX_SHAPES = 32


class Unfit(Exception):
    """SQLAlchemy has to run it."""


class Repeated:
    """Holds no reference to its statement, which is the key that it is kept under."""

    def __init__(self, statement: sa.Select[Any], dialect: sa.Dialect) -> None:
        if statement.get_execution_options() or statement._propagate_attrs:  # The ORM has rows of its own.
            raise Unfit
        self._dialect = dialect
        self._columns = list(statement.selected_columns)
        self._names = [_plain_name(column, dialect) for column in self._columns]
        if len(set(self._names)) < len(self._names):
            raise Unfit
        self._shapes: dict[tuple[Any, ...], _Shape] = {}
        self._row: Callable[[Any], Any] | None = None
        self._readers: list[tuple[int, Callable[[Any], Any]]] = []

    def bound(self, statement: sa.Select[Any], given: Mapping[str, Any]) -> tuple[str, Any]:
        """The text and its values. A list for `IN` takes a text for each length."""
        key = tuple(
            [(name, len(one)) if isinstance(one, list | tuple) else name for name, one in given.items()]
        )
        if (shape := self._shapes.get(key)) is None:
            if len(self._shapes) >= _MAX_SHAPES:
                raise Unfit
            shape = self._shapes[key] = _Shape(statement, self._dialect, given)
        if shape.text is None:
            raise Unfit
        values = [
            write(one) if write else one
            for name, index, constant, write in shape.values
            for one in [constant if name is None else given[name] if index is None else given[name][index]]
        ]
        return shape.text, values if shape.names is None else dict(zip(shape.names, values, strict=True))

    def rows(self, cursor: Any, found: Sequence[Sequence[Any]]) -> list[Any]:
        make = self._row or self._learn(cursor.description)
        if not self._readers:
            return list(map(make, found))
        rows = []
        for row in map(list, found):
            for place, read in self._readers:
                row[place] = read(row[place])
            rows.append(make(row))
        return rows

    def _learn(self, description: Sequence[Sequence[Any]]) -> Callable[[Any], Any]:
        if len(description) != len(self._columns):
            raise Unfit
        readers = (
            column.type.dialect_impl(self._dialect).result_processor(self._dialect, described[1])
            for column, described in zip(self._columns, description, strict=True)
        )
        self._readers = [(place, read) for place, read in enumerate(readers) if read]
        self._row = result_tuple(self._names, [(column, column.key) for column in self._columns])
        return self._row


def _plain_name(column: Any, dialect: sa.Dialect) -> str:
    """Of a column whose name and type in the result are those in the statement."""
    if not isinstance(column, sa.ColumnClause | sa.Label) or getattr(column, "is_literal", False):
        raise Unfit
    type_ = column.type.dialect_impl(dialect)
    if type(type_).column_expression is not TypeEngine.column_expression or not column.name.isidentifier():
        raise Unfit
    return str(column.name)


class _Shape:
    def __init__(self, statement: sa.Select[Any], dialect: sa.Dialect, given: Mapping[str, Any]) -> None:
        self.text: str | None = None
        compiled: Any = statement.compile(dialect=dialect)
        binds = {name: bind for bind, name in compiled.bind_names.items()}
        if compiled.escaped_bind_names or any(
            bind.callable
            or bind.literal_execute
            or isinstance(bind.type, sa.TupleType)
            or (name in given and bind.key != name)
            for name, bind in binds.items()
        ):
            return
        state = compiled.construct_expanded_state(given)
        places: dict[str, tuple[str, int | None]] = {name: (name, None) for name in binds}
        for name, parts in state.parameter_expansion.items():
            if name in given and not isinstance(given[name], list | tuple):
                return
            places |= {part: (name, index) for index, part in enumerate(parts)}
        order = state.positiontup if dialect.positional else list(state.parameters)
        self.names = None if dialect.positional else order
        self.values = [
            (
                *((name, index, None) if name in given else (None, None, state.parameters[part])),
                binds[name].type.dialect_impl(dialect).bind_processor(dialect),
            )
            for part in order
            for name, index in [places[part]]
        ]
        self.text = state.statement
