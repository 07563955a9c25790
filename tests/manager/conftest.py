import itertools

import pytest

from bronpoort.keys.development import DevelopmentCA
from tests.manager.support import Caller

_numbers = itertools.count(5000)


@pytest.fixture(scope="module")
def issue(demo):
    """Makes a certificate under the demo's authority, by default for a peer that is new."""
    pki = demo.config.folder / "pki"
    authority = DevelopmentCA.load(pki / "ca.pem", pki / "ca.key")

    def make(oin=None, name="Fictieve partij", by=authority, **options):
        number = next(_numbers)
        file = pki / f"{number}.pem"
        oin = oin or f"0000009900000000{number}"
        by.issue(file, file.with_suffix(".key"), name=name, oin=oin, hosts=["localhost"], **options)
        return file

    return make


@pytest.fixture
def caller(demo, issue):
    made = []

    def make(file=None, to=demo, **options):
        made.append(Caller(file or issue(**options), to.config))
        return made[-1]

    yield make
    for one in made:
        one.http.close()
