"""Another implementation's side of FSC, written from the standard: its hashes, signatures and schemas."""

import base64
import hashlib
import json
import os
import ssl
import time
import uuid
from functools import cache

import httpx
import jsonschema
import yaml
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, utils
from typer.testing import CliRunner

from bronpoort.cli.main import app
from tests.support.outside import shared_data

SOURCE, LENDER, INTEGRATOR = "00000099000000000100", "00000099000000000001", "00000099000000000004"
GROUP, BUYING = "bronpoort-demo", "belastingdienst.aankoop-woning"


def b64(content):
    return base64.urlsafe_b64encode(content).decode().rstrip("=")


def grant_hash(content, data):
    kinds = [
        "SERVICE_PUBLICATION",
        "SERVICE_CONNECTION",
        "DELEGATED_SERVICE_CONNECTION",
        "DELEGATED_SERVICE_PUBLICATION",
    ]
    number, service = kinds.index(data["type"].removeprefix("GRANT_TYPE_")) + 1, data["service"]
    if "directory" in data:
        text = data["directory"]["peer_id"] + service["peer_id"] + service["name"] + service["protocol"]
    else:
        text = data["outway"]["peer_id"] + data["outway"]["public_key_thumbprint"]
        text += ("\2\0\0\0" if "delegator" in service else "\1\0\0\0") + service["peer_id"] + service["name"]
        text += service.get("delegator", {}).get("peer_id", "")
    text += data.get("delegator", {}).get("peer_id", "")
    start = content["group_id"].encode() + bytes.fromhex(content["iv"].replace("-", ""))
    return f"$1${number + 1}$" + b64(
        hashlib.sha3_512(start + bytes([number, 0, 0, 0]) + text.encode()).digest()
    )


def content_hash(content):
    digest = hashlib.sha3_512(content["group_id"].encode() + bytes.fromhex(content["iv"].replace("-", "")))
    for seconds in (
        content["validity"]["not_before"],
        content["validity"]["not_after"],
        content["created_at"],
    ):
        digest.update(seconds.to_bytes(8, "little"))
    digest.update("".join(sorted(grant_hash(content, one["data"]) for one in content["grants"])).encode())
    return "$1$1$" + b64(digest.digest())


def contract(*grants, **changes):
    now, random = int(time.time()), os.urandom(16).hex()
    return {
        "iv": str(uuid.UUID(f"{random[:12]}7{random[13:16]}8{random[17:]}")),
        "group_id": GROUP,
        "validity": {"not_before": now - 5, "not_after": now + 3600},
        "grants": [{"data": grant} for grant in grants],
        "hash_algorithm": "HASH_ALGORITHM_SHA3_512",
        "created_at": now,
    } | changes


def connection(outway, thumbprint="ab" * 32, name=BUYING, provider=SOURCE, delegator=None, offered_for=None):
    service = {"type": "SERVICE_TYPE_SERVICE", "peer_id": provider, "name": name}
    if offered_for:
        service |= {"type": "SERVICE_TYPE_DELEGATED_SERVICE", "delegator": {"peer_id": offered_for}}
    grant = {"service": service, "outway": {"public_key_thumbprint": thumbprint, "peer_id": outway}}
    if delegator:
        return grant | {
            "type": "GRANT_TYPE_DELEGATED_SERVICE_CONNECTION",
            "delegator": {"peer_id": delegator},
        }
    return grant | {"type": "GRANT_TYPE_SERVICE_CONNECTION"}


def publication(provider, directory, name="een.dienst", delegator=None):
    grant = {
        "service": {"protocol": "PROTOCOL_TCP_HTTP_1.1", "name": name, "peer_id": provider},
        "directory": {"peer_id": directory},
    }
    if delegator:
        return grant | {
            "type": "GRANT_TYPE_DELEGATED_SERVICE_PUBLICATION",
            "delegator": {"peer_id": delegator},
        }
    return grant | {"type": "GRANT_TYPE_SERVICE_PUBLICATION"}


@cache
def _openapi(name):
    def plain(node):
        """A discriminator picks one branch of a oneOf, which JSON Schema spells with if and then."""
        if isinstance(node, list):
            return [plain(one) for one in node]
        if not isinstance(node, dict):
            return node
        if "discriminator" in node:
            member, mapping = node["discriminator"]["propertyName"], node["discriminator"]["mapping"]
            branches = [
                {"if": {"properties": {member: {"const": value}}}, "then": {"$ref": ref}}
                for value, ref in mapping.items()
            ]
            return {"required": [member], "properties": {member: {"enum": list(mapping)}}, "allOf": branches}
        return {key: plain(value) for key, value in node.items()}

    return plain(yaml.safe_load(shared_data(f"gbo/fsc/{name}.yaml").read_text()))


def conforming(response):
    """An error for which a path lists no answer must still have the shape that the standard gives all errors."""
    path = response.request.url.path.removeprefix("/v1")
    if path.startswith("/contracts/"):
        path = "/contracts/{hash}/" + path.rpartition("/")[2]
    document = _openapi("logging" if path == "/logs" and response.is_success else "manager-1.1")
    if response.is_error and path != "/token":
        schema = {"$ref": "#/components/schemas/error"}
        assert response.headers["Fsc-Error-Code"] == response.json()["code"]
        assert response.json()["code"] in document["components"]["schemas"]["managerErrorCode"]["enum"]
        assert response.json()["domain"] == "ERROR_DOMAIN_MANAGER"
    else:
        answer = document["paths"][path][response.request.method.lower()]["responses"][response.status_code]
        if "content" not in answer:
            assert response.content == b""
            return response
        schema = answer["content"]["application/json"]["schema"]
    assert response.headers["content-type"].startswith("application/json")
    jsonschema.Draft7Validator({"allOf": [schema], "components": document["components"]}).validate(
        response.json()
    )
    return response


class Holder:
    """A certificate and its key."""

    def __init__(self, file):
        self.file, self.key_file = file, file.with_suffix(".key")
        self.certificate = x509.load_pem_x509_certificate(file.read_bytes())
        self.key = serialization.load_pem_private_key(self.key_file.read_bytes(), None)
        self.oin = self.certificate.subject.get_attributes_for_oid(x509.NameOID.SERIAL_NUMBER)[0].value
        self.der = self.certificate.public_bytes(serialization.Encoding.DER)

    def sign(self, content, kind="accept", header=None, **claims):
        head = {"alg": "ES256", "x5t#S256": b64(hashlib.sha256(self.der).digest())} | (header or {})
        payload = {
            "contract_content_hash": content_hash(content),
            "type": kind,
            "signed_at": int(time.time()),
        } | claims
        signed = ".".join(b64(json.dumps(part).encode()) for part in (head, payload))
        r, s = utils.decode_dss_signature(self.key.sign(signed.encode(), ec.ECDSA(hashes.SHA256())))
        return f"{signed}.{b64(r.to_bytes(32) + s.to_bytes(32))}"


class Caller(Holder):
    """A peer's Manager as a client. Every answer is held to the OpenAPI documents."""

    def __init__(self, file, config):
        super().__init__(file)
        context = ssl.create_default_context(cafile=config.server.client_ca)
        context.load_cert_chain(file, self.key_file)
        self.http = httpx.Client(base_url=config.server.address, verify=context, trust_env=False, timeout=60)
        # The installation under test, so that even a stray call stays with the test's own servers.
        self.address = config.server.address

    def get(self, path, **query):
        return conforming(self.http.get(f"/v1{path}", params=query))

    def pages(self, path, member, **query):
        cursor, pages = "", []
        while cursor or not pages:
            answer = self.get(path, cursor=cursor, **query).json()
            cursor = answer["pagination"]["next_cursor"]
            pages.append(answer[member])
        return pages

    def write(self, method, path, address=None, **options):
        headers = {"Fsc-Manager-Address": self.address if address is None else address}
        return conforming(self.http.request(method, f"/v1{path}", headers=headers, **options))

    def submit(self, content, signature=None, address=None):
        body = {"contract_content": content, "signature": signature or self.sign(content)}
        return self.write("POST", "/contracts", address, json=body)

    def put(self, content, kind, signature=None, digest=None):
        body = {"contract_content": content, "signature": signature or self.sign(content, kind)}
        return self.write("PUT", f"/contracts/{digest or content_hash(content)}/{kind}", json=body)


def code(response):
    return response.status_code, response.json()["code"].removeprefix("ERROR_CODE_")


def invoke(installation, *arguments):
    config = installation.config
    environment = {"BRONPOORT_SERVER__PORT": str(config.server.port)}
    words = [*map(str, arguments), "--config", str(config.folder / "bronpoort.toml")]
    return CliRunner().invoke(app, words, env=environment, catch_exceptions=False)


def command(installation, *arguments, status=0):
    """`bronpoort contract ... --json`, in this process."""
    done = invoke(installation, "contract", *arguments, "--json")
    assert done.exit_code == status, done.output
    return json.loads(done.stdout)
