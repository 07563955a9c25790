"""Writing a new installation, all or nothing."""

import os
import re
import shutil
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from pydantic import TypeAdapter, ValidationError

from bronpoort.catalog.model import Name
from bronpoort.errors import InputError, InputErrors
from bronpoort.keys.development import DevelopmentCA
from bronpoort.keys.secret import SecretKey
from bronpoort.onboarding import registers, templates
from bronpoort.onboarding.inference import DataFile
from bronpoort.onboarding.registers import Register
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.resolvers.importing.records import Progress
from bronpoort.resolvers.sql.source import SqlSource, needed_marks
from bronpoort.schema.sdl import read_sdl
from bronpoort.server.config import load_config
from bronpoort.server.parts import open_logbook_store, open_register
from bronpoort.server.policy import checked_catalog, read_schemas
from bronpoort.server.setting_types import WebAddress
from bronpoort.store.database import Database, resolve_url
from bronpoort.textfiles import write_file

CONFIG_FILE = "bronpoort.toml"


@dataclass(frozen=True, slots=True)
class Plan:
    folder: Path
    source: str
    service: str
    port: int
    law: str | None = None
    schema: Path | None = None
    url: str | None = None
    database: str | None = None
    data: DataFile | None = None

    @property
    def sdl_file(self) -> str:
        return f"{self.source}.graphql"

    @property
    def mapping_file(self) -> str:
        return f"{self.source}.mapping.yaml"


def create(plan: Plan, progress: Progress = lambda _step, _share: None) -> Register:
    """All is made in a hidden folder first, and the configuration is the last to leave it."""
    _check(plan)
    try:
        with ExitStack() as cleanup, ExitStack() as undo:
            _make_folder(plan.folder, undo)
            draft = Path(tempfile.mkdtemp(dir=plan.folder, prefix=".init-")).absolute()
            undo.callback(shutil.rmtree, draft, ignore_errors=True)
            for name in templates.PRIVATE_FOLDERS:
                (draft / name).mkdir(mode=0o755 if name == "pki" else 0o700)
            register, settings = _write_source(plan, draft, cleanup, undo, progress)
            _write_rest(plan, draft, register, settings)
            for entry in sorted(draft.iterdir(), key=lambda each: each.name == CONFIG_FILE):
                _refuse_if_taken(plan.folder, entry.name)
                undo.callback(entry.rename(plan.folder / entry.name).rename, entry)
            draft.rmdir()
            undo.pop_all()
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path=plan.folder) from None
    return register


def _check(plan: Plan) -> None:
    given: tuple[tuple[str, Any, str | None], ...] = (
        ("--source", Name, plan.source),
        ("--service", Name, plan.service),
        ("--url", WebAddress | None, plan.url),
    )
    for option, kind, value in given:
        try:
            TypeAdapter(kind).validate_python(value)
        except ValidationError as error:
            raise InputError(f"{option}: {error.errors()[0]['msg'].removeprefix('Value error, ')}") from None
    for name in (CONFIG_FILE, "policy", *templates.PRIVATE_FOLDERS, plan.mapping_file):
        _refuse_if_taken(plan.folder, name)
    if not _schema_is_in_place(plan):
        _refuse_if_taken(plan.folder, plan.sdl_file)


def _schema_is_in_place(plan: Plan) -> bool:
    return plan.schema is not None and plan.schema.resolve() == (plan.folder / plan.sdl_file).resolve()


def _refuse_if_taken(folder: Path, name: str) -> None:
    if os.path.lexists(folder / name):
        raise InputError(f"has '{name}' already, and nothing is overwritten; name a new folder", path=folder)


def _make_folder(folder: Path, undo: ExitStack) -> None:
    for each in (*reversed(folder.parents), folder):
        if not each.is_dir():
            each.mkdir()
            undo.callback(_remove_if_empty, each)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _write_source(
    plan: Plan, draft: Path, cleanup: ExitStack, undo: ExitStack, progress: Progress
) -> tuple[Register, dict[str, str]]:
    if plan.schema and plan.url:
        register = registers.from_api(plan.schema)
        write_file(draft / plan.sdl_file, register.description.sdl)
        return register, {"kind": "graphql", "url": plan.url}

    # Not the source's name alone, which could be that of the logbook's file.
    own_file = f"data/source-{plan.source}.db"
    url = resolve_url(plan.database, Path.cwd()) if plan.database else resolve_url(own_file, draft)
    file = Path(url.database or "") if url.get_backend_name() == "sqlite" else None
    writes = plan.data is not None or plan.database is None
    is_new = writes and file is not None and not os.path.lexists(file)
    database = Database(url, "the database", create=is_new, read_only=not writes)
    cleanup.callback(database.close)
    if file and is_new:
        for suffix in ("", "-wal", "-shm"):
            undo.callback(Path(f"{file}{suffix}").unlink, missing_ok=True)

    if plan.data:
        register = registers.from_data(plan.data, database, undo, progress)
    elif plan.schema and plan.database:
        register = registers.from_schema_and_database(plan.schema, database)
    elif plan.schema:
        register = registers.from_schema(plan.schema, database)
    else:
        register = registers.from_database(database)
    write_file(draft / plan.sdl_file, register.description.sdl)
    write_file(draft / plan.mapping_file, register.description.mapping())
    _try_mapping(plan, draft, register, database)
    database.close()
    written = _as_configured(url, plan, draft) if plan.database else own_file
    return register, {"kind": "sql", "database": written, "mapping": plan.mapping_file}


def _try_mapping(plan: Plan, draft: Path, register: Register, database: Database) -> None:
    description, mapping = register.description, draft / plan.mapping_file
    try:
        schema = read_sdl(draft / plan.sdl_file)
        description.marks = needed_marks(schema, mapping, database, description.marks)
        warnings = SqlSource(schema, mapping, database, timeout=10, marked=description.marks).warnings
    except (InputError, InputErrors) as error:
        faults = error.faults if isinstance(error, InputErrors) else [error]
        description.faults = [fault.problem for fault in faults]
    else:
        description.notes += [
            text.replace(str(mapping), str(plan.folder / mapping.name)) for text in warnings
        ]
    if description.marks:
        description.notes.append(f"marked as a BSN in {CONFIG_FILE}: {', '.join(description.marks)}")


def _as_configured(url: sa.URL, plan: Plan, draft: Path) -> str:
    """A password goes into a file of its own, which PostgreSQL's client library reads."""
    folder = plan.folder.resolve()
    if url.get_backend_name() == "sqlite":
        file = Path(url.database or "").resolve()
        return str(file.relative_to(folder) if file.is_relative_to(folder) else file)
    if secrets := [key for key in url.query if key != "password" and re.search("password|secret", key)]:
        raise InputError(f"--database: leave out {secrets[0]}, and keep it in PostgreSQL's service file")
    public = sa.URL.create("postgresql", url.username, None, url.host, url.port, url.database, url.query)
    if password := url.query.get("password") or url.password:
        name = f"keys/{plan.source}.pgpass"
        write_file(draft / name, "*:*:*:*:" + re.sub(r"([:\\])", r"\\\1", str(password)) + "\n", secret=True)
        public = public.difference_update_query(["password"]).update_query_dict(
            {"passfile": str(folder / name)}
        )
    return public.render_as_string()


def _write_rest(plan: Plan, draft: Path, register: Register, settings: dict[str, str]) -> None:
    marks = {"bsn": register.description.marks} if register.description.marks else {}
    text = templates.configuration(
        plan.source, plan.service, plan.port, {**settings, **marks}, register.hints
    )
    write_file(draft / CONFIG_FILE, text)
    write_file(draft / "policy/vocabulary.yaml", templates.vocabulary(plan.law))
    write_file(
        draft / f"policy/catalog/{plan.service}.yaml", templates.starter_service(plan.service, plan.law)
    )
    if os.path.lexists(plan.folder / ".gitignore"):
        for name in templates.PRIVATE_FOLDERS:
            write_file(draft / name / ".gitignore", "*\n")
    else:
        write_file(draft / ".gitignore", templates.GITIGNORE)
    _write_keys(draft, plan.source)

    config = load_config(draft / CONFIG_FILE, {})
    schemas = read_schemas(config)
    schemas.for_service(plan.source, checked_catalog(config, schemas).service(plan.service))
    open_logbook_store(config, create=True)[0].close()
    open_register(config).close()
    if _schema_is_in_place(plan):
        (draft / plan.sdl_file).unlink()


def _write_keys(folder: Path, source: str) -> None:
    pki, keys, party = folder / "pki", folder / "keys", templates.PARTY
    authority = DevelopmentCA.create("Bronpoort development")
    authority.save(pki / "ca.pem", pki / "ca.key")
    for name, oin, hosts in (
        ("server", templates.OWN_OIN, ("localhost", "127.0.0.1")),
        ("tokens", templates.OWN_OIN, ()),
        (party, templates.PARTY_OIN, ()),
    ):
        authority.issue(
            pki / f"{name}.pem", pki / f"{name}.key", name=f"Fictieve {name}", oin=oin, hosts=hosts
        )
    SecretKey.generate().save(keys / "logbook.json")
    scheme = SchemeAuthority.generate(templates.SCHEME_OIN)
    scheme.save(keys / "scheme.json")
    write_file(keys / f"{source}-identity.pem", scheme.issue_identity_key(templates.OWN_OIN), secret=True)
    for kind, key in zip(
        ("pseudonym", "closing"), scheme.issue_pseudonym_keys(templates.PARTY_OIN), strict=True
    ):
        write_file(keys / f"{party}-{kind}.pem", key, secret=True)
    write_file(keys / "scheme-key.txt", scheme.pseudonym_scheme_key + "\n")
