import pytest

from bronpoort.keys.development import DevelopmentCA


@pytest.fixture
def issued(tmp_path):
    """The paths of a certificate and its key."""
    paths = tmp_path / "cert.pem", tmp_path / "key.pem"
    DevelopmentCA.create("Test CA").issue(*paths, name="Voorbeeld B.V.", oin="00000001000000000002")
    return paths
