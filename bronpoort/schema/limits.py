"""How large a request may be. Each limit is checked before the work that it bounds."""

from typing import Any, NamedTuple

from graphql import (
    DocumentNode,
    ExecutableDefinitionNode,
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    InlineFragmentNode,
    Lexer,
    ListValueNode,
    ObjectValueNode,
    SelectionSetNode,
    Source,
    StringValueNode,
    TokenKind,
    ValueNode,
)

from bronpoort.errors import Refusal

BODY_BYTES = 256 * 1024
TOKENS = 20_000
DEPTH = 20
NESTING = 60
ALIASES = 100
FRAGMENTS = 100
FIELDS = 2000
ROOT_FIELDS = 100
PERSONS = 100
VALUES = 5000
WORD = 128
INTROSPECTED = 200_000

_WORDS = (TokenKind.NAME, TokenKind.INT, TokenKind.FLOAT)
_OPENING = (TokenKind.BRACE_L, TokenKind.BRACKET_L)
_CLOSING = (TokenKind.BRACE_R, TokenKind.BRACKET_R)


def check(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise Refusal.because("LIMIT_EXCEEDED", f"The request has more than {limit} {what}. Make it smaller.")


def check_text(query: str) -> None:
    """Bounds the parser's work."""
    lexer = Lexer(Source(query))
    tokens = nesting = 0
    while (kind := lexer.advance().kind) is not TokenKind.EOF:
        if kind in _WORDS:
            check(lexer.token.end - lexer.token.start, WORD, "characters in one name or number")
        tokens += 1
        nesting += (kind in _OPENING) - (kind in _CLOSING)
        check(tokens, TOKENS, "tokens")
        check(nesting, NESTING, "levels of nesting")


def check_variables(variables: dict[str, Any], what: str = "variables") -> None:
    level: list[Any] = list(variables.values())
    values = depth = 0
    while level:
        values += len(level)
        depth += 1
        if values > VALUES or depth > DEPTH:
            check(values, VALUES, f"values in its {what}")
            check(depth, DEPTH, f"levels in its {what}")
        above, level = level, []
        for value in above:
            if isinstance(value, list):
                level += value
            elif isinstance(value, dict):
                level += value.values()


class _Size(NamedTuple):
    fields: int = 0
    aliases: int = 0
    depth: int = 0
    values: int = 0


def _values(node: ValueNode) -> int:
    if isinstance(node, ListValueNode):
        return 1 + sum(map(_values, node.values or ()))
    if isinstance(node, ObjectValueNode):
        return 1 + sum(_values(member.value) for member in node.fields or ())
    return 1 + (len(node.value) // 256 if isinstance(node, StringValueNode) else 0)


def check_document(document: DocumentNode) -> None:
    """Bounds validation and expansion. Fragments count as expanded, but each is measured once."""
    fragments = [node for node in document.definitions if isinstance(node, FragmentDefinitionNode)]
    check(len(fragments), FRAGMENTS, "fragments")
    by_name = {fragment.name.value: fragment for fragment in fragments}
    sizes: dict[str, _Size] = {}

    def spread(name: str, nesting: int) -> _Size:
        if name not in sizes and name in by_name:
            sizes[name] = _Size()  # Ends a cycle, which validation then refuses.
            sizes[name] = measure(by_name[name].selection_set, nesting)
        return sizes.get(name, _Size())

    def measure(selections: SelectionSetNode | None, nesting: int) -> _Size:
        check(nesting, NESTING, "levels of nesting")
        fields = aliases = depth = values = 0
        for node in selections.selections if selections else ():
            if isinstance(node, FragmentSpreadNode):
                size = spread(node.name.value, nesting + 1)
            else:
                assert isinstance(node, FieldNode | InlineFragmentNode)
                size = measure(node.selection_set, nesting + 1)
            if isinstance(node, FieldNode):
                own = sum(_values(argument.value) for argument in node.arguments or ())
                size = _Size(
                    size.fields + 1, size.aliases + bool(node.alias), size.depth + 1, size.values + own
                )
            fields, aliases, depth = fields + size.fields, aliases + size.aliases, max(depth, size.depth)
            values += size.values
            check(values, VALUES, "argument values")
            check(depth, DEPTH, "levels of fields")
            check(aliases, ALIASES, "aliases")
            check(fields, FIELDS, "fields once its fragments are expanded")
        return _Size(fields, aliases, depth, values)

    total = 0
    for definition in sorted(document.definitions, key=lambda node: isinstance(node, FragmentDefinitionNode)):
        if isinstance(definition, FragmentDefinitionNode):
            name = definition.name.value
            if name in sizes and by_name[name] is definition:
                continue
        if isinstance(definition, ExecutableDefinitionNode):
            total += measure(definition.selection_set, 0).fields
            check(total, FIELDS, "fields once its fragments are expanded")
