"""Drafting the catalog entry that allows one query file and no more."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from graphql import (
    GraphQLInputObjectType,
    GraphQLList,
    GraphQLNonNull,
    ListValueNode,
    ObjectValueNode,
    Undefined,
    ValueNode,
    get_named_type,
    get_nullable_type,
)

from bronpoort.catalog.attributes import LOGIN_ARGUMENT, LOGIN_CONTEXT_TYPE, LOGIN_QUERY
from bronpoort.catalog.model import ROOT_VALUE, join_argument
from bronpoort.errors import InputError
from bronpoort.identifiers import is_oin
from bronpoort.schema.consumer import ConsumerSchema, carries_bsn, consent_slot
from bronpoort.schema.fields import Field
from bronpoort.schema.fit import is_paging, widens
from bronpoort.schema.paths import follow
from bronpoort.schema.queryfile import QueryFile


@dataclass(frozen=True)
class Draft:
    service: str
    source: str
    law: str | None = None
    purpose: str | None = None
    providers: tuple[str, ...] = ()

    def write(self, query: QueryFile) -> str:
        schema = ConsumerSchema(query.schema.source, takes_bsn=bool(self.law), marked=query.marked)
        by_name: dict[str, list[Field]] = {}
        for root in query.roots:
            by_name.setdefault(root.name, []).append(root)
        if self.law and query.schema.answers_pseudonym:
            raise InputError("this query names its person by consent, so it cannot rest on a law")
        leaves = query.leaf_paths()
        scopes = {name: self._bindings(schema, roots) for name, roots in by_name.items()}
        reads_bsn = any(
            carries_bsn(field) for leaf in leaves for _, field in follow(schema.graphql, leaf)[-1]
        )
        needs_bsn = reads_bsn or any("bsn" in bindings.values() for bindings in scopes.values())
        oins = [provider for provider in self.providers if is_oin(provider)]
        sectors = [provider for provider in self.providers if not is_oin(provider)]
        purpose = _quoted(self.purpose or "")
        lines = [
            "# A draft. State each purpose, and bind what is 'free' or 'given' more tightly where you can.",
            f"service: {_quoted(self.service)}",
            f"name: {_quoted(self.service)}",
            f"purpose: {purpose}",
            f"processing_activity: https://register.example/{self.service}  # Replace with your own.",
            f"basis: {{law: {_quoted(self.law)}}}" if self.law else "basis: consent",
            f"providers: {{sector: {json.dumps(sectors)}, oin: {json.dumps(oins)}}}",
            "bsn: allowed  # The query uses a BSN. Check that these providers have the right."
            if needs_bsn
            else "bsn: never",
            "scopes:" if scopes else "scopes: {}",
        ]
        for name, bindings in scopes.items():
            lines += [
                f"  {_quoted(f'{self.source}:{name}')}:",
                f"    source: {_quoted(self.source)}",
                f"    query: {name}",
            ]
            lines += [
                "    arguments:",
                *(f"      {path}: {kind}" for path, kind in bindings.items()),
                "    fields:",
            ]
            own = [leaf.partition(".")[2] or ROOT_VALUE for leaf in leaves if leaf.partition(".")[0] == name]
            lines += [f"      {field}: {{purpose: {purpose}}}" for field in own]
        return "\n".join(lines) + "\n"

    def _bindings(self, schema: ConsumerSchema, roots: list[Field]) -> dict[str, str]:
        bindings: dict[str, str] = {}
        for field in (field for root in roots for field in root.walk() if field.node.arguments):
            definition = follow(schema.graphql, field.path)[-1][0][1]
            written = {node.name.value: node.value for node in field.node.arguments or ()}
            for path, kind in _arguments(definition.args, written, "", False, ()):
                bindings[join_argument(field.path.partition(".")[2], path)] = kind
        if roots[0].name == LOGIN_QUERY and LOGIN_CONTEXT_TYPE in schema.graphql.type_map:
            return {LOGIN_ARGUMENT: "login"}
        at_root = [path for path in bindings if "(" not in path]
        if not any(bindings[path] != "free" for path in at_root):
            keys = [path for path in at_root if not (widens(path) or is_paging(path))]
            if not (self.law and keys):
                advice = (
                    "Mark its BSN with @bsn, or name a law with --law."
                    if keys
                    else "Give it an argument that says which record."
                )
                raise InputError(f"'{roots[0].name}' takes no BSN here, so no consent can cover it. {advice}")
            bindings |= dict.fromkeys(keys, "given")
        return bindings


def _arguments(
    members: dict[str, Any],
    written: dict[str, ValueNode] | None,
    prefix: str,
    holds_bsn: bool,
    above: tuple[str, ...],
) -> Iterator[tuple[str, str]]:
    """`written` is None inside a variable, where the caller could send any member that does not widen."""
    for name, member in members.items():
        slot = consent_slot(member)
        value = Undefined if written is None else written.get(name, written.get(slot.name if slot else name))
        required = isinstance(member.type, GraphQLNonNull)
        if value is None or (written is None and not required and widens(name)):
            continue
        type_, is_bsn = get_named_type(member.type), holds_bsn or carries_bsn(member)
        if not isinstance(type_, GraphQLInputObjectType):
            yield prefix + name, "consent" if slot else "bsn" if is_bsn else "free"
        elif written is not None or type_.name not in above:
            step = f"{prefix}{name}{'[]' if isinstance(get_nullable_type(member.type), GraphQLList) else ''}."
            for item in value.values or () if isinstance(value, ListValueNode) else [value]:
                inner = (
                    {f.name.value: f.value for f in item.fields or ()}
                    if isinstance(item, ObjectValueNode)
                    else None
                )
                yield from _arguments(type_.fields, inner, step, is_bsn, (*above, type_.name))


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
