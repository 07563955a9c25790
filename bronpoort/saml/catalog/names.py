"""What reading and writing the XML share."""

from lxml import etree

from bronpoort.catalog.attributes import BSN, PSEUDO_ID

ESC = "{urn:etoegang:1.13:service-catalog}"
LANG = "{http://www.w3.org/XML/1998/namespace}lang"
ROOT = f"{ESC}ServiceCatalogue"

NEED_BSNK = frozenset({BSN, PSEUDO_ID})

_ANY_URI = etree.XMLSchema(
    etree.fromstring(
        '<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="u" type="anyURI"/></schema>'
    )
)


def is_web_address(text: str) -> bool:
    """Pages link to these, so no other scheme will do."""
    if not (text.lower().startswith(("https://", "http://")) and len(text) <= 512 and text.isprintable()):
        return False
    element = etree.Element("u")
    element.text = text
    return _ANY_URI.validate(element)
