"""`[wallet]`: the provider of attestations for wallets."""

from typing import Annotated

from pydantic import Field

from bronpoort.catalog.model import Text
from bronpoort.documents import Model, OneOrMore
from bronpoort.server.setting_types import File, KeyPlace


class WalletSettings(Model):
    name: Text
    """The issuer, as a wallet shows it."""
    key: KeyPlace
    certificate: File
    wallet_providers: Annotated[tuple[File, ...], OneOrMore, Field(min_length=1)]
    """The trusted list for wallet attestations."""
    crls: Annotated[tuple[File, ...], OneOrMore] = ()
