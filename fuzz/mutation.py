"""Changes that keep an input's outer syntax whole, so that it reaches the code behind the syntax check."""

import base64
import copy
import json
import random
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from asn1crypto import parser
from graphql import GraphQLError, Node, SelectionNode, TypeNode, ValueNode, parse
from lxml import etree

AWKWARD = (
    *("", " ", "0", "-1", "1.5", "1e999", "1e-999", "NaN", "9" * 20, "9" * 400, "9" * 5000, "2147483648"),
    *("1e9999999999999999999", "\u00b2", "\u0663", "\u0130", "\u00df", "\u2028", "\U0001f600", "a" * 300),
    *("true", "null", "%", "%ff", "{", "[", "'", '"', "\\", ":", "/", "..", "*", "=", ",", "\n", "AAAA"),
    *("0001-01-01T00:00:00Z", "9999-12-31T23:59:59Z", "0001-01-01T00:00:00+14:00", "0000-00-00"),
    *("9999-12-31T23:59:59-14:00", "2026-02-30", "24:00:00", "https://[", "https://a.example:99999/"),
)
_NOT_IN_XML = ("\0", "\x1b", "\ud800", "\uffff")
_WORD = re.compile(rb"[\w.:+-]+|\s+|.", re.DOTALL)
_FILE = re.compile(rb"\n--- file (.*) ---\n")


class Dice(random.Random):
    def __init__(self, seed: int, flip: Callable[[bytes], bytes]) -> None:
        super().__init__(seed)
        self.flip = flip
        """The fuzzer's own mutation of bytes, which knows what the code compared them with."""

    def text(self, old: str, others: list[str], *, in_xml: bool = False) -> str:
        awkward = self.choice(AWKWARD if in_xml else AWKWARD + _NOT_IN_XML)
        place = self.randint(0, len(old))
        match self.randrange(5):
            case 0:
                return self.flip(old.encode(errors="replace")).decode(errors="ignore")
            case 1:
                return self.choice(others or [""])
            case 2:
                return old[:place] + awkward + old[place + self.randrange(2) :]
        return awkward


Mutator = Callable[[bytes, Dice], bytes]


def flat(content: bytes, dice: Dice) -> bytes:
    return dice.flip(content)


def words(content: bytes, dice: Dice) -> bytes:
    """Replaces, drops or repeats words and punctuation."""
    found = _WORD.findall(content) or [b""]
    start, other = dice.randrange(len(found)), dice.randrange(len(found))
    end = start + dice.randint(1, 12)
    match dice.randrange(6):
        case 0:
            del found[start:end]
        case 1:
            found[other:other] = found[start:end] * dice.choice((1, 1, 2, 70))
        case 2:
            found[start] = found[other]
        case _:
            changed = dice.text(found[start].decode(errors="ignore"), [])
            found[start] = changed.encode(errors="surrogatepass")
    return b"".join(found)


def der(content: bytes, dice: Dice) -> bytes:
    """Changes one element, and mends the lengths of all around it."""
    fields: list[bytes] = []
    with suppress(ValueError):
        while content:
            size = parser.peek(content)
            fields, content = [*fields, content[:size]], content[size:]
    if not fields:
        return dice.flip(content)
    index = dice.choices(range(len(fields)), [len(field) ** 0.5 for field in fields])[0]
    kind, constructed, tag, _, inner, _ = parser.parse(fields[index])
    if constructed and dice.random() < 0.9:
        inner = der(inner, dice)
    elif dice.random() < 0.15:
        fields[index] *= dice.choice((0, 0, 2, 20))
        return b"".join(fields)
    elif dice.random() < 0.2:
        kind, constructed, tag = dice.choice((0, 0, 2)), dice.randrange(2), dice.randrange(31)
    else:
        size = len(inner)
        inner = dice.choice((dice.flip(inner), dice.flip(inner)[:size], b"", bytes(size), b"\x7f" * 2000))
    fields[index] = parser.emit(kind, constructed, tag, inner)
    return b"".join(fields)


def in_base64(encoded: str, dice: Dice) -> str:
    content = base64.b64decode(encoded)
    return base64.b64encode((der if content.startswith(b"0") else words)(content, dice)).decode()


def pem(content: bytes, dice: Dice) -> bytes:
    with suppress(ValueError):
        if dice.random() < 0.4 and (body := re.search(rb"(?m)(^[A-Za-z0-9+/=]+\n)+(?=-----END)", content)):
            return content.replace(body[0], in_base64(body[0].decode(), dice).encode() + b"\n")
    return words(content, dice)


def xml(content: bytes, dice: Dice) -> bytes:
    try:
        root = etree.fromstring(content, etree.XMLParser(resolve_entities=False))
    except etree.XMLSyntaxError:
        return words(content, dice)
    elements = list(root.iter(etree.Element))
    element, other = dice.choice(elements), dice.choice(elements)
    values = [value for each in elements for value in (each.text, *each.attrib.values()) if value]
    parent, change = element.getparent(), dice.randrange(10)
    with suppress(ValueError):  # lxml refuses characters that XML lacks.
        if change == 0 and parent is not None:
            parent.remove(element)
        elif change == 1 and parent is not None:
            element.addnext(copy.deepcopy(element))
        elif change == 2:
            other.append(copy.deepcopy(element))
        elif change == 3:
            element.tag = other.tag
        elif change == 4:
            element.attrib.update(dict(other.attrib))
        elif element.attrib and not (element.text and change > 7):
            name = dice.choice(element.keys())
            old = element.attrib.pop(name)
            if change != 5:
                element.set(name, dice.text(old, values, in_xml=True))
        elif re.fullmatch(r"[A-Za-z0-9+/=\s]{40,}", element.text or "") and change != 5:
            element.text = in_base64(element.text or "", dice)
        else:
            element.text = dice.text(element.text or "", values, in_xml=True)
    return etree.tostring(root, encoding="utf-8")


def json_text(content: bytes, dice: Dice) -> bytes:
    try:
        return json.dumps(_json_value(json.loads(content), dice)).encode()
    except (ValueError, RecursionError):
        return words(content, dice)


def _json_value(value: Any, dice: Dice) -> Any:
    if isinstance(value, dict | list) and value and dice.random() < 0.92:
        key: Any = dice.choice(list(value) if isinstance(value, dict) else range(len(value)))
        if dice.random() < 0.07:
            del value[key]
        elif isinstance(value, dict) and dice.random() < 0.1:
            value[dice.text(key, list(value))] = value[key]
        else:
            value[key] = _json_value(value[key], dice)
        return value
    if isinstance(value, str) and dice.random() < 0.75:
        return json_text(value.encode(), dice).decode() if value[:2] == '{"' else dice.text(value, [])
    others: tuple[Any, ...] = (
        None,
        True,
        0,
        -1,
        2**31,
        2**64,
        10**400,
        0.5,
        1e308,
        [],
        {},
        [value],
        {"a": value},
    )
    return dice.choice((*others, dice.text("", [])))


def graphql(content: bytes, dice: Dice) -> bytes:
    """Puts a node in the place of another of its kind, or beside it."""
    try:
        text = content.decode()
        nodes = list(_nodes(parse(text)))
    except (ValueError, GraphQLError, RecursionError):
        return words(content, dice)
    node = dice.choice(nodes)
    kind = next((kind for kind in (ValueNode, SelectionNode, TypeNode) if isinstance(node, kind)), type(node))
    other = dice.choice([each for each in nodes if isinstance(each, kind)])
    assert node.loc and other.loc
    old, new = text[node.loc.start : node.loc.end], text[other.loc.start : other.loc.end]
    changes = [new, new, f"{old} {new}", ""]
    if kind is ValueNode:
        changes = [new, f"[{old}]", f"{{a: {old}}}", dice.choice(AWKWARD), json.dumps(dice.text(old, []))]
    elif kind is SelectionNode:
        changes += [f"... {{ {old} }}", f"b: {old}", f"... @skip(if: true) {{ {old} }}"]
    return (text[: node.loc.start] + dice.choice(changes) + text[node.loc.end :]).encode()


def _nodes(node: Node) -> Iterator[Node]:
    yield node
    for key in node.keys:
        value = getattr(node, key)
        for child in value if isinstance(value, tuple | list) else [value]:
            if isinstance(child, Node):
                yield from _nodes(child)


def joined(files: Mapping[str, bytes]) -> bytes:
    """The files of an archive as one input, without the checksums that no mutation would survive."""
    return b"".join(f"\n--- file {name} ---\n".encode() + content for name, content in files.items())


def separated(content: bytes) -> dict[str, bytes]:
    pieces = _FILE.split(content)
    return {
        name.decode(errors="replace"): file for name, file in zip(pieces[1::2], pieces[2::2], strict=True)
    }


def one_file(mutate: Mutator, *favourites: str) -> Mutator:
    def mutated(content: bytes, dice: Dice) -> bytes:
        if not (files := separated(content)):
            return content
        name = dice.choices(list(files), [8 if name.endswith(favourites) else 1 for name in files])[0]
        if dice.random() < 0.03:
            del files[name]
        else:
            files[name] = mutate(files[name], dice)
        return joined(files)

    return mutated
