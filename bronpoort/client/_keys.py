"""The party's own keys: for TLS, for answers and for pseudonyms."""

import base64
import secrets
import ssl
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, Encoding, PrivateFormat

from bronpoort.client._errors import BadPseudonym, SetupError, Unreachable
from bronpoort.errors import InputError, Unavailable
from bronpoort.keys.certificates import load_certificates
from bronpoort.keys.signing import SigningKey
from bronpoort.keys.uri import Location


def tls_context(own: SigningKey, ca: Path) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(
        cadata=b"".join(one.public_bytes(Encoding.DER) for one in load_certificates(ca))
    )
    # ssl reads only clean PEM, and only from a file; the key goes there under a password used once.
    password = secrets.token_hex(32).encode()
    key = own.private_key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, BestAvailableEncryption(password))
    with tempfile.TemporaryDirectory() as folder:
        chain = Path(folder, "chain.pem")
        chain.write_bytes(key + b"".join(one.public_bytes(Encoding.PEM) for one in own.certificates))
        try:
            context.load_cert_chain(chain, password=password)
        except ssl.SSLError as error:
            raise SetupError(f"TLS cannot use the certificate and its key: {error.reason}") from None
    return context


def pseudonym_reader(
    files: Sequence[Location], scheme_key: str | Sequence[str] | None
) -> Callable[[str], str]:
    from bronpoort.pseudonyms.decryption import Decryptor
    from bronpoort.pseudonyms.keyfiles import load_key

    if not scheme_key:
        raise SetupError("pseudonym_keys need a scheme_key, which verifies each pseudonym")
    decryptor = Decryptor([load_key(file) for file in files], scheme_key)

    def read(encrypted: str) -> str:
        try:
            return decryptor.pseudonym(base64.b64decode(encrypted, validate=True)).point.hex().upper()
        except InputError as error:
            raise BadPseudonym(str(error)) from None
        except Unavailable as error:
            raise Unreachable(str(error)) from None
        except (ValueError, TypeError):
            raise BadPseudonym("an encrypted pseudonym is text in base64, and this is not") from None

    return read
