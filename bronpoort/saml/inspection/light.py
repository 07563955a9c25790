"""The eIDAS node's light messages, which are plain and unsigned."""

from bronpoort.saml.etd.names import is_true
from bronpoort.saml.inspection.translation import query_of, readable, translated
from bronpoort.saml.inspection.values import Found, key_for, text_at, texts_at, without_empty
from bronpoort.xmldoc.document import Element, local

REQUEST = "{http://cef.eidas.eu/LightRequest}lightRequest"
RESPONSE = "{http://cef.eidas.eu/LightResponse}lightResponse"

_SINGLE = (
    *("id", "inResponseToId", "issuer", "citizenCountryCode", "nameIdFormat", "providerName", "spType"),
    *("spCountryCode", "requesterId", "relayState", "consent", "ipAddress", "subject", "subjectNameIdFormat"),
)


def describe_light(root: Element) -> Found:
    found: Found = {"kind": local(str(root.tag))}
    found |= {key_for(name): text_at(root, f"{{*}}{name}") for name in _SINGLE}
    found |= {"signature": {"status": "absent"}, "levels": texts_at(root, "{*}levelOfAssurance")}
    listed = [
        (text_at(each, "{*}definition") or "", texts_at(each, "{*}value"))
        for each in root.iterfind("*/{*}attribute")
    ]
    attributes = [
        without_empty(translated(name) | {"values": [readable(name, value) for value in values]})
        for name, values in listed
    ]
    if root.tag == REQUEST:
        found |= {"requested_attributes": attributes, "graphql": query_of([name for name, _ in listed], None)}
    else:
        status = {
            "failure": is_true(text_at(root, "{*}status/{*}failure")),
            "codes": texts_at(root, "{*}status/{*}statusCode") + texts_at(root, "{*}status/{*}subStatusCode"),
            "message": text_at(root, "{*}status/{*}statusMessage"),
        }
        found |= {"status": without_empty(status), "attributes": attributes}
    return without_empty(found)
