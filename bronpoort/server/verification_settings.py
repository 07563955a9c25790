"""`[verification]`."""

from typing import Annotated

from pydantic import Field

from bronpoort.catalog.model import Name, Words
from bronpoort.documents import Model, OneOrMore
from bronpoort.server.setting_types import File, KeyPlace


class VerificationSettings(Model):
    legal_name: Words
    """Of whoever runs this installation, which answers name as their provider."""
    signing_certificate: File
    signing_key: KeyPlace
    trusted_list: Annotated[tuple[File, ...], OneOrMore, Field(min_length=1)]
    sector: Name = "qtsps"
    """What the catalog calls the members of the trusted list."""
