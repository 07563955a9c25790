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
}

BEARER = "urn:oasis:names:tc:SAML:2.0:cm:bearer"
ENTITY = "urn:oasis:names:tc:SAML:2.0:nameid-format:entity"
