import json
import shutil
from pathlib import Path

import pytest

import bronpoort.demo
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.publisher_keys import load_public_key, load_signing_key
from tests.bundles.support import AWKWARD, policy
from tests.support.running import edit


@pytest.fixture(scope="session")
def key_files(tmp_path_factory):
    name = tmp_path_factory.mktemp("keys") / "uitgever"
    policy("keygen", name)
    return name.with_suffix(".key"), name.with_suffix(".pub")


@pytest.fixture(scope="session")
def key(key_files):
    return load_signing_key(key_files[0])


@pytest.fixture(scope="session")
def trusted(key_files):
    return {"uitgever": load_public_key(key_files[1])}


@pytest.fixture(scope="session")
def policy_folder(tmp_path_factory):
    """The demo's policy, with a purpose that JSON encoders disagree on."""
    folder = tmp_path_factory.mktemp("authored") / "policy"
    shutil.copytree(Path(bronpoort.demo.__file__).parent / "policy", folder)
    quoted = json.dumps(AWKWARD).replace("\\ud83d\\ude00", "😀")
    edit(folder / "catalog" / "aankoop-woning.yaml", "Beoordelen van een hypotheekaanvraag", quoted)
    return folder


@pytest.fixture(scope="session")
def bundle(policy_folder):
    return Bundle.from_folder(policy_folder).compiled()


@pytest.fixture
def file(bundle, key_files, tmp_path):
    """The bundle, signed."""
    path = tmp_path / "bundle.tar.gz"
    path.write_bytes(bundle.archive())
    policy("sign", path, "--key", key_files[0])
    return path
