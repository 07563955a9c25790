"""Real SoftHSM tokens. SOFTHSM2_CONF is set in the environment, so subprocesses see them too."""

import importlib.util
import shutil
import uuid
from contextlib import contextmanager

import pytest

from bronpoort.errors import InputError
from bronpoort.keys import softhsm
from tests.support.outside import missing


def require_softhsm():
    if not importlib.util.find_spec("PyKCS11"):
        missing("PyKCS11 is absent; install the extra 'hsm'")
    try:
        softhsm.library()
    except InputError as error:
        missing(str(error))


def _folder_of(token):
    tokens = (token.pin_source.parent / "tokens").iterdir()
    return next(one for one in tokens if token.token.encode() in (one / "token.object").read_bytes())


@contextmanager
def _fresh_token(tmp_path_factory):
    require_softhsm()
    token = softhsm.create_token(tmp_path_factory.getbasetemp() / "softhsm", f"test-{uuid.uuid4().hex[:12]}")
    yield token
    shutil.rmtree(_folder_of(token))


@pytest.fixture
def token(tmp_path_factory):
    """The URI of an empty token, without an object. Its str() holds all that is needed to use it."""
    with _fresh_token(tmp_path_factory) as uri:
        yield uri


@pytest.fixture(scope="module")
def module_token(tmp_path_factory):
    with _fresh_token(tmp_path_factory) as uri:
        yield uri


@contextmanager
def taken_away(token):
    """The token's folder is really gone for a while."""
    home = _folder_of(token)
    away = home.rename(token.pin_source.parent / home.name)
    try:
        yield
    finally:
        away.rename(home)
