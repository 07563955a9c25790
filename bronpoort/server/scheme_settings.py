"""`[scheme]`."""

from typing import Annotated

from pydantic import Field

from bronpoort.documents import Model, Oin, OneOrMore
from bronpoort.pseudonyms.generations import Generation
from bronpoort.server.setting_types import DatabaseUrl, File

Version = Annotated[int, Field(ge=1, lt=1 << 31)]


class RecipientSettings(Model):
    generation: Generation = "v2"
    key_set_version: Version = 1
    closing_key_version: Version = 1
    scheme_key_set_version: Version | None = None


class Scheme(Model):
    master_keys: File
    other_roles: Annotated[tuple[File, ...], OneOrMore] = ()
    scheme_key_set_version: Version | None = None
    recipients: dict[Oin, RecipientSettings] = {}
    database: DatabaseUrl | None = None
    officers: dict[str, File] = {}
