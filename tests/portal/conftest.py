import itertools
from contextlib import ExitStack

import pytest

from bronpoort.identifiers import is_bsn
from tests.support.portal import Citizen

_UNUSED = (bsn for number in itertools.count(999991000) if is_bsn(bsn := str(number)))


@pytest.fixture
def citizens(demo):
    """Makes a citizen with an empty browser; by default someone who has no consent yet."""
    with ExitStack() as stack:
        yield lambda bsn=None: stack.enter_context(
            Citizen(demo.config.server.client_ca, bsn or next(_UNUSED))
        )


@pytest.fixture
def citizen(citizens):
    return citizens()
