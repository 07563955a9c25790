"""An installation's configuration: one TOML file, with overrides from the environment."""

import datetime
import json
import os
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SecretStr, ValidationInfo, model_validator

from bronpoort.catalog.model import Name
from bronpoort.documents import Model, Oin, OneOrMore, read_toml, shaped, suggestion
from bronpoort.errors import InputError, InputErrors
from bronpoort.pep.parties import Role
from bronpoort.server.bundle_settings import BundleSettings
from bronpoort.server.eidas_settings import EidasSettings
from bronpoort.server.etd_settings import EtdSettings
from bronpoort.server.koppelpunt_settings import KoppelpuntSettings
from bronpoort.server.logbook_settings import LogbookSettings
from bronpoort.server.manager_settings import ManagerSettings
from bronpoort.server.mandate_settings import MandateSettings
from bronpoort.server.monitoring_settings import MonitoringSettings
from bronpoort.server.oots_settings import OotsSettings
from bronpoort.server.portal_settings import PortalSettings
from bronpoort.server.scheme_settings import Scheme
from bronpoort.server.setting_types import DatabaseUrl, File, KeyPlace, Port, ReturnAddress, WebAddress
from bronpoort.server.source_settings import SourceSettings
from bronpoort.server.trust_settings import ProxySettings, SectorSettings
from bronpoort.server.verification_settings import VerificationSettings
from bronpoort.server.wallet_settings import WalletSettings

ENVIRONMENT_PREFIX = "BRONPOORT_"


class Server(Model):
    host: str = "127.0.0.1"
    port: Port = 8443
    public_port: Port | None = None
    url: WebAddress | None = None
    certificate: File
    key: File
    client_ca: File
    crls: Annotated[tuple[File, ...], OneOrMore] = ()
    workers: Annotated[int, Field(ge=1, le=256)] = 1
    max_in_flight: Annotated[int, Field(ge=1)] = 512
    drain_delay_seconds: Annotated[float, Field(ge=0, le=300)] = 0

    @property
    def address(self) -> str:
        """Where callers reach the door, which is also the audience of its tokens."""
        return (self.url or f"https://localhost:{self.port}").rstrip("/")


class Fsc(Model):
    oin: Oin
    group: Annotated[str, shaped(r"[A-Za-z0-9./_-]{1,100}", "write 1 to 100 letters, digits or . / _ -")]
    signing_certificate: File
    signing_key: KeyPlace
    earlier_certificates: Annotated[tuple[File, ...], OneOrMore] = ()
    token_seconds: Annotated[int, Field(ge=1, le=86_400)] = 3600
    require_transaction_id: bool = False


class OpaServer(Model):
    url: WebAddress
    timeout_seconds: Annotated[float, Field(gt=0, le=60)] = 2
    token: SecretStr | None = None
    certificate: File | None = None
    key: File | None = None


class PolicySettings(Model):
    folder: File | None = None
    bundle: BundleSettings | None = None
    history: Annotated[File, Field(validate_default=True)] = Path("data/policies")
    opa: OpaServer | None = None

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.folder is None) == (self.bundle is None):
            raise ValueError("name either a 'folder' or a [policy.bundle]")
        return self


class ConsentSettings(Model):
    """A register of our own, or a central installation's."""

    database: DatabaseUrl | None = None
    url: WebAddress | None = None
    oin: Oin | None = None
    ca: File | None = None
    certificate: File | None = None
    key: File | None = None
    timeout_seconds: Annotated[float, Field(gt=0, le=60)] = 3

    @model_validator(mode="after")
    def _one_register(self) -> Self:
        if (self.database is None) == (self.url is None):
            raise ValueError("name either a 'database' or the 'url' of a central installation")
        if self.url and not self.oin:
            raise ValueError("name the central installation's 'oin' too")
        if self.database and (foreign := sorted(self.model_fields_set - {"database"})):
            raise ValueError(f"'{foreign[0]}' goes with 'url', not with 'database'")
        return self


class PartySettings(Model):
    oin: Oin
    certificate: File
    sectors: Annotated[tuple[Name, ...], OneOrMore] = ()
    roles: Annotated[tuple[Role, ...], OneOrMore] = ()
    claims: dict[str, str | int | tuple[str | int, ...]] = {}
    encryption_certificate: File | None = None
    return_urls: Annotated[tuple[ReturnAddress, ...], OneOrMore] = ()
    sources: Annotated[tuple[Name, ...], OneOrMore] = ()
    url: WebAddress | None = None


class GrantSettings(Model):
    party: str | None = None
    integrator: str | None = None
    sector: Name | None = None
    source: Name
    service: Name
    id: uuid.UUID | None = None
    first_day: datetime.date | None = None
    last_day: datetime.date | None = None
    revoked: bool = False

    @model_validator(mode="after")
    def _one_holder(self) -> Self:
        if (self.party is None) == (self.sector is None):
            raise ValueError("a grant is for either a 'party' or a 'sector'")
        if self.integrator and self.integrator == (self.party or self.integrator):
            raise ValueError("an 'integrator' acts for one 'party', other than itself")
        return self


class Config(Model):
    version: Literal[1] = 1
    server: Server
    fsc: Fsc
    policy: PolicySettings
    logbook: LogbookSettings
    consent: ConsentSettings | None = None
    mandates: MandateSettings | None = None
    scheme: Scheme | None = None
    portal: PortalSettings | None = None
    wallet: WalletSettings | None = None
    verification: VerificationSettings | None = None
    etd: EtdSettings | None = None
    eidas: EidasSettings | None = None
    koppelpunt: KoppelpuntSettings | None = None
    oots: OotsSettings | None = None
    manager: ManagerSettings | None = None
    proxy: ProxySettings | None = None
    monitoring: MonitoringSettings | None = None
    sectors: dict[Name, SectorSettings] = {}
    sources: dict[Name, SourceSettings] = {}
    parties: dict[str, PartySettings] = {}
    grants: tuple[GrantSettings, ...] = ()

    _folder: Path

    @property
    def folder(self) -> Path:
        return self._folder

    @model_validator(mode="after")
    def _place(self, info: ValidationInfo) -> Self:
        assert info.context is not None
        self._folder = info.context["base"]
        return self

    def party(self, name: str) -> PartySettings:
        if name not in self.parties:
            raise InputError(f"the configuration has no party '{name}'.{suggestion(name, self.parties)}")
        return self.parties[name]

    def source(self, name: str) -> SourceSettings:
        if name not in self.sources:
            hint = suggestion(name, self.sources) or f" It has: {', '.join(self.sources) or 'none'}."
            raise InputError(f"the configuration has no source '{name}'.{hint}")
        return self.sources[name]


def load_config(path: Path, environment: Mapping[str, str] = os.environ) -> Config:
    if not os.path.lexists(path) and os.access(path.parent, os.X_OK):
        advice = "go to an installation's folder, name its file with --config, or make one: bronpoort init"
        raise InputError(f"there is no such file; {advice}", path=path)
    content, origin = read_toml(path)
    if isinstance(content.get("version"), int) and content["version"] > 1:
        raise origin.fault(("version",), "a newer Bronpoort wrote this configuration; upgrade")
    overrides = sorted(name for name in environment if name.startswith(ENVIRONMENT_PREFIX) and "__" in name)
    for name in overrides:
        _override(content, name, environment[name])
    try:
        config = origin.validate(Config, content)
    except InputErrors as errors:
        note = [InputError(f"the environment overrides this file with {', '.join(overrides)}")]
        raise InputErrors(errors.faults + note * bool(overrides)) from None

    faults = []
    for index, grant in enumerate(config.grants):
        for member, named, known in (
            ("party", grant.party, config.parties),
            ("integrator", grant.integrator, config.parties),
            ("source", grant.source, config.sources),
        ):
            if named is not None and named not in known:
                problem = f"this file has no {member} '{named}'.{suggestion(named, known)}"
                faults.append(origin.fault(("grants", index, member), problem))
    oins = [party.oin for party in config.parties.values()]
    faults += [
        origin.fault(("parties", name, "oin"), "another party has this OIN too")
        for name, party in config.parties.items()
        if oins.count(party.oin) > 1
    ]
    if config.portal and not (config.consent and config.consent.database and config.scheme):
        faults.append(
            origin.fault(("portal",), "the portal needs a [consent] with a 'database', and a [scheme]")
        )
    for table in ("wallet", "verification", "oots"):
        if getattr(config, table) and not config.portal:
            faults.append(origin.fault((table,), f"[{table}] needs a [portal], where a person approves"))
    if config.koppelpunt and [source.kind for source in config.sources.values()].count("koppelpunt") != 1:
        faults.append(origin.fault(("koppelpunt",), "the koppelpunt needs one source of kind 'koppelpunt'"))
    logins = [name for name, source in config.sources.items() if source.kind == "login"]
    if config.eidas and config.eidas.inbound and not logins:
        faults.append(origin.fault(("eidas", "inbound"), "logins from abroad need a source of kind 'login'"))
    if config.etd and not logins:
        faults.append(origin.fault(("etd",), "the broker needs a source of kind 'login'"))
    for name in logins:
        if name != logins[0] or not config.scheme:
            problem = (
                "logins need a [scheme]" if name == logins[0] else f"'{logins[0]}' already holds the logins"
            )
            faults.append(origin.fault(("sources", name, "kind"), problem))
    if faults:
        raise InputErrors(faults)
    return config


def _override(content: dict[str, Any], variable: str, text: str) -> None:
    """BRONPOORT_SERVER__PORT sets `port` in `[server]`."""
    *tables, last = variable.removeprefix(ENVIRONMENT_PREFIX).lower().split("__")

    def spelled(table: dict[str, Any], key: str) -> str:
        return next((name for name in table if name.lower().replace("-", "_") == key), key)

    for key in tables:
        content = content.setdefault(spelled(content, key), {})
        if not isinstance(content, dict):
            raise InputError(f"{variable}: '{key}' is not a table of the configuration")
    try:
        content[spelled(content, last)] = json.loads(text) if text.startswith(("[", "{")) else text
    except ValueError:
        raise InputError(
            f"{variable}: a list or table is written as JSON, and this is not valid JSON"
        ) from None
