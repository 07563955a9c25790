"""Services by fields. Every cell is the engine's answer; the catalog only says what to ask."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal

from graphql import GraphQLSchema

from bronpoort.catalog.attributes import LOGIN_QUERY
from bronpoort.catalog.model import Scope, Service, Text
from bronpoort.catalog.vocabulary import SchemeLists
from bronpoort.errors import Unavailable
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.engine import PART, Decision, Engine
from bronpoort.pep.assumed import best_question
from bronpoort.pep.parties import Party
from bronpoort.pep.policy import Schemas
from bronpoort.resolvers.koppelpunt import source as koppelpunt
from bronpoort.review.leaves import leaf_paths
from bronpoort.review.probes import Caller, callers_of, reads_of, shows_bsn

SERVICES_PER_SHEET = 5
MAX_CELLS_ASKED_SINGLY = 20_000

Progress = Callable[[str, int, int], None]
"""Told the step, how much of it is done, and how much there is."""

Verdict = Literal["allowed", "partly", "house_rule", "refused", "not_listed", "unexpected"]


@dataclass(frozen=True, slots=True)
class Objection:
    caller: str
    code: str
    message: str


@dataclass(frozen=True, slots=True)
class Cell:
    verdict: Verdict
    objections: tuple[Objection, ...] = ()

    @property
    def open(self) -> bool:
        return self.verdict in ("allowed", "partly", "unexpected")


_PLAIN_YES, _PLAIN_NO = Cell("allowed"), Cell("not_listed")


@dataclass(frozen=True, slots=True)
class Row:
    path: str
    label: Text | None
    bsn: bool


@dataclass(frozen=True, slots=True)
class Sheet:
    """A few services at one source, by the fields under each root field that one of them opens."""

    source: str
    services: list[Service]
    rows: list[Row]


@dataclass
class Matrix:
    sheets: list[Sheet]
    cells: dict[tuple[str, str], dict[str, Cell]] = field(default_factory=dict)
    """By service and source, then by path."""
    questions: int = 0

    @property
    def size(self) -> int:
        return sum(len(sheet.services) * len(sheet.rows) for sheet in self.sheets)

    @property
    def asked_singly(self) -> bool:
        return self.size <= MAX_CELLS_ASKED_SINGLY

    def each(self) -> Iterator[tuple[str, str, str, Cell]]:
        for (service, source), cells in self.cells.items():
            yield from ((service, source, path, cell) for path, cell in cells.items())


async def confirmed_matrix(
    bundle: Bundle,
    engine: Engine,
    schemas: Schemas,
    holders: Mapping[tuple[str, str], dict[str, Party]],
    now: float,
    progress: Progress,
) -> Matrix:
    """`holders` has the parties with an active grant, by service and source, then by OIN."""
    matrix = Matrix(list(_sheets(bundle, schemas)))
    singly = matrix.asked_singly

    async def decide(service: Service, source: str, read: dict[str, Any], caller: Caller) -> Decision:
        """A house rule may close one way to a login and leave the other open, so both are tried."""
        edges = (None, *service.etd.edges) if service.etd and read["query"] == LOGIN_QUERY else (None,)
        for edge in (koppelpunt.EDGE,) if read["query"] == koppelpunt.QUERY else edges:
            matrix.questions += 1
            decision = await engine.decide(
                best_question(service, source, [read], now, (caller.oin, caller.party), edge)
            )
            if decision.revision != bundle.revision:
                raise Unavailable(PART, f"it holds revision {decision.revision}, not {bundle.revision}")
            if decision.allowed:
                break
        return decision

    for done, sheet in enumerate(matrix.sheets):
        progress("Asking the policy engine", done, len(matrix.sheets))
        for service in sheet.services:
            key = (service.service, sheet.source)
            schema = _schema(schemas, sheet.source, service)
            column = _Column(
                service,
                sheet.source,
                schema,
                callers_of(service, holders.get(key, {})),
                decide,
                bundle.catalog.vocabulary.scheme,
            )
            matrix.cells[key] = await column.cells([row.path for row in sheet.rows], singly)
    return matrix


@dataclass
class _Column:
    service: Service
    source: str
    schema: GraphQLSchema | None
    callers: list[Caller]
    decide: Callable[[Service, str, dict[str, Any], Caller], Any]
    scheme: SchemeLists | None

    async def cells(self, paths: list[str], singly: bool) -> dict[str, Cell]:
        listing: dict[str, list[Scope]] = defaultdict(list)
        opening: dict[str, Scope] = {}
        for scope in self.service.scopes.values():
            if scope.source == self.source:
                opening.setdefault(scope.query, scope)
                for name in scope.fields:
                    listing[scope.full_path(name)].append(scope)
        cells = {path: await self._listed(path, scopes) for path, scopes in listing.items()}
        unlisted: dict[str, list[str]] = defaultdict(list)
        for path in paths:
            if path not in listing:
                unlisted[path.partition(".")[0]].append(path)
        for query, group in unlisted.items():
            cells |= await self._unlisted(group, opening.get(query), singly)
        return cells

    async def _listed(self, path: str, scopes: list[Scope]) -> Cell:
        answers = [await self._objections(path, scopes, caller) for caller in self.callers]
        objections = tuple(dict.fromkeys(each for answer in answers for each in answer))
        if not objections:
            return _PLAIN_YES
        if not all(answers):
            return Cell("partly", objections)
        by_house_rule = any(each.code == "POLICY_DENIED" and each.message for each in objections)
        return Cell("house_rule" if by_house_rule else "refused", objections)

    async def _objections(self, path: str, scopes: list[Scope], caller: Caller) -> list[Objection]:
        """None if any way of asking is allowed."""
        found = []
        for scope in scopes:
            for read in reads_of(self.service, scope, [path], caller, self.schema, self.scheme):
                decision = await self.decide(self.service, self.source, read, caller)
                if decision.allowed:
                    return []
                reasons = decision.reasons or ({"code": "UNKNOWN"},)
                found += [Objection(caller.label, each["code"], each.get("message", "")) for each in reasons]
        return found

    async def _unlisted(self, paths: list[str], scope: Scope | None, singly: bool) -> dict[str, Cell]:
        """Asked together, a field counts as refused only if the engine names it. Others are asked alone."""
        cells = dict.fromkeys(paths, _PLAIN_NO)
        for caller in self.callers:
            named = set()
            if not singly:
                named = {reason.get("field") for reason in (await self._ask(scope, paths, caller)).reasons}
            for path in paths:
                if path not in named and (await self._ask(scope, [path], caller)).allowed:
                    cells[path] = Cell("unexpected")
        return cells

    async def _ask(self, scope: Scope | None, paths: list[str], caller: Caller) -> Decision:
        read = next(reads_of(self.service, scope, paths, caller, self.schema, self.scheme))
        decision: Decision = await self.decide(self.service, self.source, read, caller)
        return decision


def _schema(schemas: Schemas, source: str, service: Service) -> GraphQLSchema | None:
    return schemas.for_service(source, service).graphql if source in schemas.sources else None


def _sheets(bundle: Bundle, schemas: Schemas) -> Iterator[Sheet]:
    everyone = [service for _, service in sorted(bundle.catalog.services.items())]
    users: dict[str, list[Service]] = defaultdict(list)
    for service in everyone:
        for source in {scope.source for scope in service.scopes.values()}:
            users[source].append(service)
    leaves, bsn = cache(leaf_paths), cache(shows_bsn)
    for source, using in sorted(users.items()):
        services = everyone if len(everyone) <= SERVICES_PER_SHEET else using
        for start in range(0, len(services), SERVICES_PER_SHEET):
            some = services[start : start + SERVICES_PER_SHEET]
            rows: dict[str, dict[str, Row]] = defaultdict(dict)
            opened = [
                (scope, _schema(schemas, source, service))
                for service in some
                for scope in service.scopes.values()
                if scope.source == source
            ]
            for scope, schema in opened:
                for name, entry in scope.fields.items():
                    path = scope.full_path(name)
                    rows[scope.query].setdefault(path, Row(path, entry.label, bsn(schema, path)))
            for scope, schema in opened:
                for path in leaves(schema, scope.query) if schema else ():
                    rows[scope.query].setdefault(path, Row(path, None, bsn(schema, path)))
            yield Sheet(source, some, [row for group in rows.values() for row in group.values()])
