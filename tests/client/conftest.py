import json
import shutil

import pytest

from bronpoort.client import Client
from tests.support.outside import free_port
from tests.support.running import running


@pytest.fixture(scope="package")
def served(built_demo, tmp_path_factory):
    """One running demo for all these tests, with its client files pointed at it."""
    folder, port = shutil.copytree(built_demo, tmp_path_factory.mktemp("client") / "demo"), free_port(10)
    built_at = json.loads((folder / "demo.json").read_text())["graphql_url"].removesuffix("/graphql")
    for file in (folder / "clients").iterdir():
        file.write_text(file.read_text().replace(built_at, f"https://localhost:{port}"))
    with running(folder, port) as installation:
        yield installation


@pytest.fixture(scope="package")
def file_of(served):
    return lambda party="hypotheekverlener": served.config.folder / "clients" / f"{party}.toml"


@pytest.fixture
def client(file_of):
    with Client.from_file(file_of()) as client:
        yield client


@pytest.fixture
def integrator(file_of):
    with Client.from_file(file_of("integrator")) as client:
        yield client


@pytest.fixture
def valid(consents):
    return {"c": consents["valid"]}
