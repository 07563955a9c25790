"""Giving each argument of a field its rule."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, cast

from graphql import GraphQLField, GraphQLInputObjectType, Undefined, get_named_type, is_non_null_type
from graphql.utilities.coerce_input_value import coerce_default_value

from bronpoort.documents import Place, suggestion
from bronpoort.errors import InputError
from bronpoort.resolvers.sql.bsn_columns import BsnColumns
from bronpoort.resolvers.sql.conditions import OPERATORS, ORDERINGS, PATTERNS
from bronpoort.resolvers.sql.faults import Faults
from bronpoort.resolvers.sql.leaves import check_fit, list_depth, notation_of
from bronpoort.resolvers.sql.mapping import QueryMapping, SqlMapping
from bronpoort.resolvers.sql.model import Comparison, Inputs, Leaf, Logic, Nested, Relation, Rows, Rule
from bronpoort.resolvers.sql.tables import Column

_LOGIC = ("and", "or", "not")


@dataclass(frozen=True)
class _Within:
    """What an input object's members stand for: the fields of `rows`, or operators on `column`."""

    rows: Rows | None = None
    column: Column | None = None
    is_bsn: bool = False
    coordinate: str = ""
    """Where a BSN's mark belongs: never on an operator, which other filters share."""


@dataclass
class InputLinker:
    mapping: SqlMapping
    bsn: BsnColumns
    faults: Faults
    place: Place
    entry: QueryMapping
    relation: Relation | None
    _has_wrong_paths: bool = False
    _roles: dict[str, str] = field(default_factory=dict)
    _linked: dict[tuple[str, str], Inputs] = field(default_factory=dict)
    _compared: dict[Column, bool] = field(default_factory=dict)

    def fill(self, inputs: Inputs, coordinate: str, definition: GraphQLField) -> None:
        for role, path in self._named_paths():
            place = (*self.place, role, path) if role == "arguments" else (*self.place, role)
            with self.faults.at(place):
                self._check_role(role, path, definition)
                self._roles[path] = role
        # A mistyped path is one fault, not also one for the argument that it leaves unmapped.
        self._has_wrong_paths = len(self._roles) < len(list(self._named_paths()))
        self._fill(inputs, f"{coordinate}({{}}:)", definition.args, "", _Within(), always=True)
        if self.relation and not self.relation.join:
            self._check_root(self.relation)

    @property
    def _names_a_subject(self) -> bool:
        return self.relation is not None and self.relation.needs_condition

    def _named_paths(self) -> Iterator[tuple[str, str]]:
        for role in ("arguments", "filter", "ignore", "limit", "offset"):
            named = getattr(self.entry, role) or ()
            yield from ((role, path) for path in ([named] if isinstance(named, str) else named))

    def _check_role(self, role: str, path: str, definition: GraphQLField) -> None:
        members: Mapping[str, Any] = definition.args
        for step in path.split("."):
            if step not in members:
                raise InputError(f"the field has no argument '{path}'.{suggestion(step, members)}")
            type_ = members[step].type
            members = getattr(get_named_type(type_), "fields", {})
        if path in self._roles:
            raise InputError(f"'{path}' already stands under {self._roles[path]}")
        if role == "filter" and not members:
            raise InputError(f"'{path}' is no input object; give it a column under arguments")
        if role in ("limit", "offset"):
            if str(type_).rstrip("!") != "Int":
                raise InputError(f"'{path}' is no Int")
            if not (self.relation and self.relation.many):
                raise InputError("only a list has pages")
            if not self.relation.rows.key:
                name = self.relation.rows.table.name
                raise InputError(
                    f"pages need a stable order, and '{name}' has no primary key; give its type a key"
                )

    def _check_root(self, root: Relation) -> None:
        if root.needs_condition and not {"arguments", "filter"} & {role for role, _ in self._named_paths()}:
            self.faults.add(self.place, "no argument narrows it; map one, or say all_rows: true")
        subjects = [column for column, is_subject in self._compared.items() if is_subject]
        table = root.rows.table
        for columns in [[subject] for subject in subjects] or [list(self._compared)]:
            names = [column.name for column in columns]
            if names and table.indexed is not None and table.indexed.isdisjoint(names):
                self.faults.warn(self.place, no_index(table.name, names))

    def _fill(
        self,
        inputs: Inputs,
        coordinate: str,
        members: Mapping[str, Any],
        path: str,
        within: _Within,
        always: bool,
    ) -> None:
        for name, member in members.items():
            if (default := coerce_default_value(member)) is not Undefined:
                inputs.defaults[name] = default
            inner = f"{path}.{name}" if path else name
            given = always and (is_non_null_type(member.type) or inputs.defaults.get(name) is not None)
            own, is_operator = coordinate.format(name), bool(path) and (name in OPERATORS or name in _LOGIC)
            marked = replace(
                within,
                is_bsn=within.is_bsn or own in self.bsn.marked,
                coordinate=within.coordinate if is_operator else own,
            )
            with self.faults.at((*self.place, "arguments", inner)):
                if rule := self._rule(name, member.type, inner, marked, given):
                    inputs.rules[name] = rule
                    if within.column or self._names_a_subject:
                        inputs.is_subject |= not isinstance(rule, str | Logic) and rule.is_subject
                elif not self._has_wrong_paths:
                    problem = f"argument '{inner}' is neither mapped nor under ignore"
                    if given:
                        self.faults.add(self.place, problem)
                    else:
                        self.faults.warn(self.place, f"{problem}, so a request that gives it fails")

    def _rule(self, name: str, wrapped: Any, path: str, within: _Within, always: bool) -> Rule | None:
        type_: Any = get_named_type(wrapped)
        role = self._roles.get(path)
        if role in ("limit", "offset", "ignore"):
            if within.is_bsn or self._holds_a_bsn(type_):
                self.faults.add(
                    (*self.place, role),
                    f"'{path}' carries a BSN; compare it with a column, or everyone's rows would come back",
                )
            return cast(Rule, role)
        if self.relation is None:
            return None
        rows, is_object = self.relation.rows, isinstance(type_, GraphQLInputObjectType)
        operator, column, inner_rows = "eq", None, None
        if role == "arguments":
            column = rows.table.column(self.entry.arguments[path].column)
            operator = self.entry.arguments[path].operator
            if is_object and (operator != "eq" or OPERATORS.keys().isdisjoint(type_.fields)):
                raise InputError(
                    f"'{path}' is an input object; map its members, as in {path}.{next(iter(type_.fields))}"
                )
        elif role == "filter":
            inner_rows = rows
        elif name in _LOGIC and is_object and "." in path:
            return Logic(name, self._object(type_, path.rpartition(".")[0], within, always=False))
        elif within.column and name in OPERATORS and not is_object:
            column, operator = within.column, name
        elif within.rows:
            values = [shape.members[name].value for shape in within.rows.shapes if name in shape.members]
            columns = {value.column if isinstance(value, Leaf) else None for value in values}
            if len(columns) == 1 and None not in columns:
                column = columns.pop()
            elif len(values) == 1 and isinstance(values[0], Nested) and is_object:
                inner_rows = values[0].rows
        if column and not is_object:
            if list_depth(wrapped) and OPERATORS.get(operator, ("eq",))[0] != "eq":
                raise InputError(f"'{operator}' takes one value, and '{path}' is a list")
            comparison = self._comparison(rows, column, operator, type_, within.is_bsn)
            as_bsn = self.mapping.scalars.get(type_.name) == "bsn"
            self.bsn.use(within.coordinate, column, self.place, is_marked=within.is_bsn, as_bsn=as_bsn)
            return comparison
        if is_object and (column or inner_rows or any(named.startswith(f"{path}.") for named in self._roles)):
            return self._object(type_, path, replace(within, rows=inner_rows, column=column), always)
        return None

    def _holds_a_bsn(self, type_: Any) -> bool:
        reached = [type_]
        for owner in reached:
            for name, member in getattr(owner, "fields", {}).items():
                if f"{owner.name}.{name}" in self.bsn.marked:
                    return True
                if (inner := get_named_type(member.type)) not in reached:
                    reached.append(inner)
        return False

    def _object(self, type_: GraphQLInputObjectType, path: str, within: _Within, always: bool) -> Inputs:
        """`and` and `or` lead back to the same object, so a path needs no word for them."""
        if (type_.name, path) not in self._linked:
            inputs = self._linked[type_.name, path] = Inputs()
            self._fill(inputs, f"{type_.name}.{{}}", type_.fields, path, within, always)
        return self._linked[type_.name, path]

    def _comparison(
        self, rows: Rows, column: Column, operator: str, type_: Any, is_bsn: bool
    ) -> Comparison | None:
        """None, if the operator means nothing for this column."""
        if operator not in OPERATORS:
            raise InputError(f"'{operator}' is no operator. Known: {', '.join(OPERATORS)}.")
        values = [member.value for shape in rows.shapes for member in shape.members.values()]
        shown = [value for value in values if isinstance(value, Leaf) and value.column is column]
        is_bsn = is_bsn or any(leaf.is_bsn for leaf in shown)
        is_uuid = any(leaf.notation.format == "uuid" for leaf in shown)
        notation = notation_of(type_, self.mapping, is_bsn, "bsn" if is_bsn else "uuid" if is_uuid else None)
        check_fit(type_, notation, column)
        test = OPERATORS[operator][0]
        is_text = column.kind in ("text", "untyped")
        if (
            column.kind == "json"
            or (test != "eq" and notation.enum is not None)
            or (test in PATTERNS and not is_text)
            or (test in ORDERINGS and column.kind == "boolean")
        ):
            return None
        is_subject = is_bsn or (self._names_a_subject and rows.key == (column,))
        self._compared[column] = is_bsn or self._compared.get(column, False)
        return Comparison(column, operator, notation, is_subject)


def no_index(table: str, columns: list[str]) -> str:
    return f"no index of table '{table}' starts with {' or '.join(columns)}, so each request reads all of it"
