"""The Manager's tables."""

import sqlalchemy as sa

from bronpoort.store.migrate import LINES

PART = "the contract store"
MIGRATIONS = LINES / "contracts"


def _table(name: str, texts: str, numbers: str = "") -> sa.Table:
    return sa.Table(
        name,
        sa.MetaData(),
        *(sa.Column(column, sa.Text) for column in texts.split()),
        *(sa.Column(column, sa.BigInteger) for column in numbers.split()),
    )


# `agreed` and `ended` only ever go from 0 to 1, so the order in which signatures arrive does not matter.
contracts = _table("contracts", "hash iv content proposer", "created_at not_before not_after agreed ended")
named = _table("contract_peers", "peer contract", "created_at")
grants = _table(
    "contract_grants",
    "hash contract type provider service protocol outway thumbprint delegator delegator_certificate",
)
signatures = _table("contract_signatures", "contract kind peer compact thumbprint chain", "recorded")
outbox = _table("contract_outbox", "contract kind peer")
peers = _table("manager_peers", "id name folded_name address")
