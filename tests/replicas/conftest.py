from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from starlette.routing import Router

from bronpoort.catalog.attributes import ATTRIBUTES_BY_FIELD
from bronpoort.demo.mandates import enter_mandates
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.publisher_keys import load_signing_key
from bronpoort.pep.persons import Persons
from bronpoort.saml.etd.model import ConsumingService
from bronpoort.server.listeners import Listener
from bronpoort.server.tls import server_context
from tests.bundles.support import policy, registry, signed
from tests.eidas.borders import BorderDemo
from tests.etd.support import Provider
from tests.replicas.support import SITES, STATE, Balancer, Replica
from tests.support.etd_wire import serving
from tests.support.postgres import new_database
from tests.support.running import edit

TOWN = "00000099000000000003"


@pytest.fixture(scope="module")
def cluster_database(postgres_server):
    return new_database(postgres_server)


@pytest.fixture(scope="module")
def cluster(built_demo, cluster_database, tmp_path_factory):
    """The whole demo twice, started at the same moment on an empty database, with its policy in a registry."""
    folder = tmp_path_factory.mktemp("replicas")
    demo = BorderDemo(built_demo, folder)
    config, port = demo.federation.config, demo.federation.port
    parking = ConsumingService(
        1, f"urn:etoegang:DV:{TOWN}:services:1", {ATTRIBUTES_BY_FIELD["persoon.voornamen"].name: True}
    )
    town = Provider(demo, "town", f"urn:etoegang:DV:{TOWN}:entities:9001", [parking])
    edit(demo.folder / "policy/catalog/adresonderzoek.yaml", "per_hour: 100000000", "per_hour: 20")
    policy("keygen", folder / "uitgever")

    def abroad(database):
        for country in ("XA", "XB"):
            demo.states[country] = demo.borders.member_state(demo.logins.origin, database, country)
        return [route for state in demo.states.values() for route in state.routes()]

    with ExitStack() as stack:
        stack.callback(demo.database.close)
        tls = server_context(config.server.certificate, config.server.key, client_ca=config.server.client_ca)
        own = Listener(Router(demo.routes), "127.0.0.1", demo.back_port, tls)
        stack.enter_context(serving([own, *stack.enter_context(demo.logins.outside(abroad))]))
        address = f"oci+http://{stack.enter_context(registry(folder))}/beleid:productie"

        def publish(edition):
            bundle, file = Bundle.from_folder(demo.folder / "policy").compiled(), folder / "bundle.tar.gz"
            file.write_bytes(signed(bundle, load_signing_key(folder / "uitgever.key"), edition))
            policy("push", file, address)
            return bundle.revision

        publish(1)
        bundles = f"url = '{address}'\npoll_seconds = 0.3\ntrusted_keys.uitgever = '{folder}/uitgever.pub'"
        edit(demo.config_file, 'folder = "policy"', f"[policy.bundle]\n{bundles}")
        shared = dict.fromkeys(STATE, cluster_database.render_as_string(hide_password=False))
        shared |= {f"{table}__URL": f"http://localhost:{port + offset}" for table, offset in SITES.items()}
        shared |= {"SERVER__URL": f"https://localhost:{port}", "PORTAL__URL": f"https://localhost:{port + 1}"}
        # The first round of a key rotation: each knows the next certificate.
        demo.federation.certify(demo.folder / "pki/next.pem", config.fsc.oin, None)
        shared["FSC__EARLIER_CERTIFICATES"] = "pki/next.pem"
        a, b = replicas = [Replica(demo.folder, folder / name, shared) for name in "ab"]
        for replica in replicas:
            stack.callback(replica.stop)
            replica.start()
        balancer = stack.enter_context(Balancer(port, replicas).running())
        for replica in replicas:
            replica.wait()
        enter_mandates(a.config, Persons(demo.federation.authority))
        yield SimpleNamespace(
            a=a, b=b, replicas=replicas, balancer=balancer, demo=demo, town=town, publish=publish
        )
