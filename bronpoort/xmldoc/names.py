"""Namespaces, in the form that goes before a local name, and SAML's fixed URIs."""

SAML = "{urn:oasis:names:tc:SAML:2.0:assertion}"
SAMLP = "{urn:oasis:names:tc:SAML:2.0:protocol}"
MD = "{urn:oasis:names:tc:SAML:2.0:metadata}"
DS = "{http://www.w3.org/2000/09/xmldsig#}"
EC = "{http://www.w3.org/2001/10/xml-exc-c14n#}"
DS11 = "{http://www.w3.org/2009/xmldsig11#}"
XENC = "{http://www.w3.org/2001/04/xmlenc#}"
XENC11 = "{http://www.w3.org/2009/xmlenc11#}"
XSI = "{http://www.w3.org/2001/XMLSchema-instance}"
SOAP = "{http://schemas.xmlsoap.org/soap/envelope/}"
EXTENSIONS = "{http://eidas.europa.eu/saml-extensions}"
QUERY = "{urn:oasis:names:tc:ebxml-regrep:xsd:query:4.0}"
RIM = "{urn:oasis:names:tc:ebxml-regrep:xsd:rim:4.0}"
RS = "{urn:oasis:names:tc:ebxml-regrep:xsd:rs:4.0}"
SDG = "{http://data.europa.eu/p4s}"
XLINK = "{http://www.w3.org/1999/xlink}"
SOAP12 = "{http://www.w3.org/2003/05/soap-envelope}"
EBMS = "{http://docs.oasis-open.org/ebxml-msg/ebms/v3.0/ns/core/200704/}"

PREFIXES = {
    SAML: "saml",
    SAMLP: "samlp",
    MD: "md",
    DS: "ds",
    DS11: "ds11",
    EC: "ec",
    XENC: "xenc",
    XENC11: "xenc11",
    SOAP: "soap",
    EXTENSIONS: "eidas",
    QUERY: "query",
    RIM: "rim",
    RS: "rs",
    SDG: "sdg",
    XLINK: "xlink",
    SOAP12: "env",
    EBMS: "eb",
}

BEARER = "urn:oasis:names:tc:SAML:2.0:cm:bearer"
ENTITY = "urn:oasis:names:tc:SAML:2.0:nameid-format:entity"
