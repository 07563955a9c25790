"""Where bundles are published."""

import re
from dataclasses import dataclass
from urllib.parse import urlsplit

from bronpoort.errors import InputError
from bronpoort.hosts import LOOPBACK

_SCHEMES = {"https": "https", "http": "http", "oci": "https", "oci+http": "http"}
_IMAGE = re.compile(
    r"/([a-z0-9]+(?:[/._-]+[a-z0-9]+)*)(?::(\w[\w.-]{0,127})|@(sha256:[0-9a-f]{64}))?", re.ASCII
)
_FORMS = "write oci://HOST/REPOSITORY:TAG for a registry, or https://HOST/PATH for a bundle server"


@dataclass(frozen=True)
class Address:
    name: str
    """For messages and records: without the query, which may hold a secret."""
    url: str
    """Of the bundle itself, or of the repository in a registry's API."""
    reference: str | None = None
    """The tag or digest in a registry."""

    @classmethod
    def parse(cls, text: str) -> "Address":
        try:
            parts = urlsplit(text.strip())
            if parts.scheme not in _SCHEMES or not parts.hostname or parts.port == 0:
                raise InputError(_FORMS)
        except ValueError:
            raise InputError(_FORMS) from None
        if "@" in parts.netloc:
            raise InputError("give the user name and password apart from the URL")
        if _SCHEMES[parts.scheme] == "http" and parts.hostname not in LOOPBACK:
            raise InputError("plain http is for this machine's loopback address only; use oci:// or https://")
        name = f"{parts.scheme}://{parts.netloc}{parts.path}"
        if not parts.scheme.startswith("oci"):
            return cls(name, parts.geturl())
        if parts.query or ".." in parts.path or not (image := _IMAGE.fullmatch(parts.path)):
            raise InputError(f"{_FORMS}; a repository's name is in lower case")
        url = f"{_SCHEMES[parts.scheme]}://{parts.netloc}/v2/{image[1]}"
        return cls(name, url, image[2] or image[3] or "latest")
