"""Reading a schema from its SDL file."""

from pathlib import Path

from graphql import (
    DirectiveDefinitionNode,
    GraphQLError,
    GraphQLSchema,
    build_ast_schema,
    concat_ast,
    parse,
    validate_schema,
)
from graphql.validation.validate import validate_sdl

from bronpoort.errors import InputError, InputErrors
from bronpoort.textfiles import read_text

_BSN_DIRECTIVE = "directive @bsn on FIELD_DEFINITION | ARGUMENT_DEFINITION | INPUT_FIELD_DEFINITION | SCALAR"


def read_sdl(path: Path) -> GraphQLSchema:
    """`@bsn` may be used without being declared."""
    try:
        document = parse(read_text(path))
    except GraphQLError as error:
        raise _placed(error, path) from None
    declared = [node.name.value for node in document.definitions if isinstance(node, DirectiveDefinitionNode)]
    if "bsn" not in declared:
        document = concat_ast([document, parse(_BSN_DIRECTIVE, no_location=True)])
    if errors := validate_sdl(document):
        raise InputErrors([_placed(error, path) for error in errors])
    try:
        schema = build_ast_schema(document, assume_valid_sdl=True)
    except (TypeError, GraphQLError) as error:
        raise InputError(str(error).partition("\n")[0], path=path) from None
    if errors := validate_schema(schema):
        raise InputErrors([_placed(error, path) for error in errors])
    return schema


def _placed(error: GraphQLError, path: Path) -> InputError:
    return InputError(error.message, path=path, line=error.locations[0].line if error.locations else None)
