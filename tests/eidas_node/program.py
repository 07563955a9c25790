"""CZ.NIC's eidas-node package, unchanged. It runs in its own environment.

Each line of stdin is a call, `{"do": NAME, ...}`, and is answered by one line of JSON.
"""

import json
import sys
from datetime import datetime, timedelta

from django.conf import settings

settings.configure()

from eidas_node.constants import XmlBlockCipher, XmlKeyTransport  # noqa: E402
from eidas_node.models import LightRequest, LightResponse, LightToken  # noqa: E402
from eidas_node.saml import SAMLRequest, SAMLResponse  # noqa: E402
from eidas_node.xml import dump_xml, parse_xml  # noqa: E402

SIGNING = ("ECDSA_SHA512", "SHA512")


def _now():
    return datetime.utcnow()  # noqa: DTZ003 - it takes times without a zone


def _text(document):
    return dump_xml(document, pretty_print=False).decode()


def _exported(model):
    model.validate()
    return _text(model.export_xml())


def request_to_light(saml, certificate, country):
    request = SAMLRequest(parse_xml(saml), country, "state")
    request.verify_request(certificate)
    return _exported(request.create_light_request())


def request_to_saml(light, destination, key, certificate):
    request = SAMLRequest.from_light_request(LightRequest.load_xml(parse_xml(light)), destination, _now())
    request.sign_request(key, certificate, *SIGNING)
    return _text(request.document)


def response_to_light(saml, certificate, key):
    response = SAMLResponse(parse_xml(saml), "state")
    response.verify_response(certificate)
    response.decrypt(key)
    response.verify_assertion(certificate)
    return _exported(response.create_light_response())


def response_to_saml(light, audience, destination, key, certificate, recipient):
    model = LightResponse.load_xml(parse_xml(light))
    response = SAMLResponse.from_light_response(model, audience, destination, _now(), timedelta(minutes=5))
    response.sign_assertion(key, certificate, *SIGNING)
    response.encrypt_assertion(recipient, XmlBlockCipher.AES256_GCM, XmlKeyTransport.RSA_OAEP_MGF1P)
    response.sign_response(key, certificate, *SIGNING)
    return _text(response.document)


def token_anew(token, secret):
    read = LightToken.decode(token.encode(), "sha256", secret)
    return (
        LightToken(id=f"{read.id}-anew", issuer=read.issuer, created=_now()).encode("sha256", secret).decode()
    )


if __name__ == "__main__":
    for line in sys.stdin:
        given = json.loads(line)
        try:
            answer = {"result": globals()[given.pop("do")](**given)}
        except Exception as error:
            answer = {"error": f"{type(error).__name__}: {error}"}
        print(json.dumps(answer), flush=True)
