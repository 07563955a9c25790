"""Checking an evidence type's template against its query. The person must see just what is sent."""

from collections.abc import Iterator
from contextlib import suppress

from graphql import GraphQLList, get_nullable_type

from bronpoort.catalog.template import FOR_EACH, Keys, Template, Use, read_template
from bronpoort.documents import Origin, suggestion
from bronpoort.errors import InputError
from bronpoort.schema.fields import TYPENAME, Field
from bronpoort.textfiles import read_text

_PLACE = ("evidence", "template")

_Fault = tuple[int | None, str]


def by_keys(fields: tuple[Field, ...], above: Keys = ()) -> Iterator[tuple[Keys, Field]]:
    """Each field with the way to it in the answer."""
    for field in fields:
        yield (*above, field.key), field
        yield from by_keys(field.children, (*above, field.key))


def template_faults(text: str, roots: tuple[Field, ...] | None, origin: Origin) -> Iterator[InputError]:
    """Without the query's `roots`, only the template's own form is checked."""
    try:
        template = read_template(text)
    except InputError as error:
        yield _placed(error.line, error.problem, text, origin)
        return
    for line, problem in dict.fromkeys(_misfits(template, roots) if roots else ()):
        yield _placed(line, problem, text, origin)


def _misfits(template: Template, roots: tuple[Field, ...]) -> Iterator[_Fault]:
    fields: dict[Keys, Field] = {}
    for keys, field in by_keys(roots):
        if fields.setdefault(keys, field).path != field.path:
            yield None, f"the query calls two fields '{'.'.join(keys)}'. Give each an alias of its own."
    for use in template.uses:
        if problem := _use_problem(use, fields):
            yield use.line, problem
    used = {use.keys for use in template.uses if not use.repeats}
    for keys, field in fields.items():
        name = ".".join(keys)
        if field.name == TYPENAME:
            yield None, f"'{name}' has no label and no purpose to show the person. Take it out of the query."
        elif not field.children and keys not in used:
            advice = f"Add {{{{ {name} }}}}, or take it out of the query."
            yield None, f"the query reads '{name}', which the template does not use. {advice}"


def _use_problem(use: Use, fields: dict[Keys, Field]) -> str | None:
    if (field := fields.get(use.keys)) is None:
        names = {".".join(keys): keys for keys, one in fields.items() if use.repeats or not one.children}
        whole = next((name for name, keys in names.items() if keys[-len(use.keys) :] == use.keys), None)
        hint = f" Write the whole path, '{whole}'." if whole else suggestion(use.name, names)
        return f"the query's answer has no '{use.name}'.{hint}"
    if field.children and not use.repeats:
        return f"'{use.name}' is an object. Name one of its fields, such as '{field.children[0].key}'."
    for length in range(1, len(use.keys) + (not use.repeats)):
        keys = use.keys[:length]
        if (
            isinstance(get_nullable_type(fields[keys].definition.type), GraphQLList)
            and keys not in use.within
        ):
            name = ".".join(keys)
            return f"'{name}' is a list. Put {FOR_EACH}=\"{name}\" on an element around '{use.name}'."
    return None


def _placed(line: int | None, problem: str, text: str, origin: Origin) -> InputError:
    """On the very line of the file where the template is a literal block, and else on its key."""
    at_key, own = origin.fault(_PLACE, problem), text.rstrip().split("\n")
    if line is None:
        return at_key
    line = min(line, len(own))
    with suppress(InputError, IndexError):
        if at_key.line and read_text(origin.path).split("\n")[at_key.line + line - 1].endswith(own[line - 1]):
            return InputError(problem, path=origin.path, line=at_key.line + line)
    return origin.fault(_PLACE, f"{problem} (the template's line {line})") if len(own) > 1 else at_key
