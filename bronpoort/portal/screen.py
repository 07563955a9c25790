"""What a person is asked, drawn from the catalog alone, and what their ticks amount to."""

import hashlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bronpoort.catalog.model import Service, Text, instances, placeholder
from bronpoort.catalog.reader import Catalog
from bronpoort.oauth.redirects import place_of

if TYPE_CHECKING:
    from bronpoort.oauth.steps import Question


@dataclass(frozen=True, slots=True)
class Item:
    key: str
    """Its name in the form."""
    path: str
    label: Text
    purpose: Text
    required: bool


@dataclass(frozen=True, slots=True)
class Block:
    """One scope of the catalog. A tick holds for all its years, as the policy judges them together."""

    source: str
    scopes: tuple[str, ...]
    limits: tuple[tuple[Text, tuple[str, ...]], ...]
    """Each parameter with its values."""
    items: tuple[Item, ...]


@dataclass(frozen=True, slots=True)
class Section:
    name: Text
    blocks: tuple[Block, ...]


@dataclass(frozen=True, slots=True)
class Screen:
    party: str
    service: Service
    sections: tuple[Section, ...]
    """One for each source."""
    minutes: int = 0
    """How long an approval lasts."""
    place: str = ""
    """Where the browser goes after an approval."""

    @property
    def blocks(self) -> Iterator[Block]:
        return (block for section in self.sections for block in section.blocks)

    @property
    def optional(self) -> set[str]:
        return {item.key for block in self.blocks for item in block.items if not item.required}

    @property
    def fingerprint(self) -> str:
        """Of all that the page says, in either language."""
        service = self.service
        terms = service.name, service.purpose, service.consent_days, service.retention_days, service.bsn
        valid_days = service.credential.valid_days if service.credential else None
        approval = (service.basis.approval, valid_days) if service.basis.approval else ()
        return hashlib.sha256(ascii((self.party, terms, self.sections, *approval)).encode()).hexdigest()

    def chosen(self, ticked: Collection[str]) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
        """The paths agreed to and those withheld, by scope. A scope with nothing agreed is in neither."""
        agreed: dict[str, list[str]] = {}
        withheld: dict[str, list[str]] = {}
        for block in self.blocks:
            yes = [item.path for item in block.items if item.required or item.key in ticked]
            no = [item.path for item in block.items if not (item.required or item.key in ticked)]
            if yes:
                agreed |= dict.fromkeys(block.scopes, yes)
                withheld |= dict.fromkeys(block.scopes if no else (), no)
        return agreed, withheld


def source_name(catalog: Catalog, source: str) -> Text:
    return catalog.vocabulary.sources.get(source) or Text(nl=source)


def _parameter_name(catalog: Catalog, name: str) -> Text:
    return catalog.vocabulary.parameters.get(name) or Text(nl=name.replace("_", " ").capitalize())


def sections_of(
    catalog: Catalog,
    service: Service,
    scopes: Collection[str],
    only: Mapping[str, list[str]] | None = None,
) -> tuple[Section, ...]:
    """With `only`, just the fields that a consent lists."""
    wanted = set(scopes)
    by_source: dict[str, list[Block]] = {}
    for number, (template, scope) in enumerate(service.scopes.items()):
        named = {name: value for name, value in instances(template, scope).items() if name in wanted}
        listed = {path for name in named for path in (only or {}).get(name, ())}
        items = tuple(
            Item(f"{number}:{path}", path, entry.label or Text(nl=path), entry.purpose, entry.required)
            for field, entry in scope.fields.items()
            if (path := scope.full_path(field)) in listed or only is None
        )
        limits = tuple(
            (
                _parameter_name(catalog, name),
                tuple(filter(None, named.values())) if name == placeholder(template) else values,
            )
            for name, values in scope.parameters.items()
        )
        if named and items:
            by_source.setdefault(scope.source, []).append(Block(scope.source, tuple(named), limits, items))
    return tuple(Section(source_name(catalog, source), tuple(blocks)) for source, blocks in by_source.items())


def screen_for(catalog: Catalog, party: str, service_name: str, scopes: Collection[str]) -> Screen | None:
    """None if the catalog no longer has any of it."""
    service = catalog.services.get(service_name)
    if service is None or service.basis.kind != "consent":
        return None
    sections = sections_of(catalog, service, scopes)
    return Screen(party, service, sections) if sections else None


def approval_screen(catalog: Catalog, question: "Question") -> Screen | None:
    """None if the catalog no longer has any of it."""
    wanted, pushed = question.wanted, question.pushed
    service = catalog.services.get(wanted.service)
    if service is None or service.basis.approval is None:
        return None
    only = None if wanted.fields is None else {scope: list(wanted.fields) for scope in wanted.scopes}
    if not (sections := sections_of(catalog, service, wanted.scopes, only)):
        return None
    place = place_of(pushed.redirect_uri) if pushed else ""
    return Screen(question.name, service, sections, question.approval_seconds // 60, place)
