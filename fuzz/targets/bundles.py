"""Bundles: the tar inside the gzip, the files inside the tar, and the signature's claims."""

import gzip
from base64 import urlsafe_b64decode
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import bronpoort.authoring
import bronpoort.demo
from bronpoort.catalog.reader import read_catalog
from bronpoort.keys.jose import sign_compact
from bronpoort.pdp.archive import read_files
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.packing import canonical_json, pack, read_json, unpack
from bronpoort.pdp.signatures import SIGNATURES, sign, verified_bundle
from fuzz import mutation
from fuzz.parties import certified, ec_key
from fuzz.target import Parser, Target, as_file

_STARTER = Path(bronpoort.authoring.__file__).parent / "starter_files"
_DEMO = Path(bronpoort.demo.__file__).parent / "policy"
_TRUSTED = {"publisher": ec_key().public_key()}
_BLOCK, _CHECKSUM = 512, slice(148, 156)


def _archive(folder: Path) -> bytes:
    return Bundle.with_rego(read_catalog(folder), {"main.rego": "package bronpoort\n"}).archive()


@cache
def _signed_files() -> dict[str, bytes]:
    return unpack(sign(_archive(_STARTER), ec_key(), "publisher"))


def _tars() -> Iterator[bytes]:
    yield gzip.decompress(pack({"a": b"1", "long/" * 30 + "één": b"2"})).rstrip(b"\0") + bytes(3 * _BLOCK)


def _mutate_tar(tar: bytes, dice: mutation.Dice) -> bytes:
    """Changes one field of a header, or the start of a content, and mends the checksum."""
    start = dice.randrange(len(tar) // _BLOCK + 1) * _BLOCK
    block = bytearray(tar[start : start + _BLOCK].ljust(_BLOCK, b"\0"))
    is_header = b"ustar" in block
    name, size, kind, sparse = (0, 100), (124, 12), (156, 1), (386, 110)
    at, length = dice.choice((name, size, kind, sparse)) if is_header else (0, 300)
    huge = dice.choice((b"\x80", b"\xff")) + dice.randbytes(11).rjust(11, b"\0")
    record = (
        b"path=a size=-1 size=99999999999999999999 GNU.sparse.map=1,x GNU.sparse.size=9 hdrcharset=BINARY"
    )
    pair = dice.choice(record.split())
    changed = dice.choice(
        (
            dice.flip(bytes(block[at : at + length])),
            bytes([dice.choice(b"0125xgLKS")]),
            huge if is_header else b"%d %s\n" % (len(pair) + 4, pair),
        )
    )
    block[at : at + length] = changed[:length].ljust(length, b"\0")
    if is_header:
        block[_CHECKSUM] = b" " * 8
        block[_CHECKSUM] = b"%06o\0 " % sum(block)
    return tar[:start] + block + tar[start + _BLOCK :]


def _claims() -> Iterator[bytes]:
    token = read_json(SIGNATURES, _signed_files()[SIGNATURES])["signatures"][0]
    yield urlsafe_b64decode(token.split(".")[1] + "==")


def _read_signature(file: bytes) -> None:
    verified_bundle(pack(_signed_files() | {SIGNATURES: file}), _TRUSTED)


def _read_claims(claims: bytes) -> None:
    token = sign_compact(certified("ec"), {"alg": "ES256"}, claims)
    _read_signature(canonical_json({"signatures": [token]}))


def _read_service(content: bytes) -> None:
    """What an author's file becomes must survive being bundled and read back."""
    folder = as_file("vocabulary.yaml", (_DEMO / "vocabulary.yaml").read_bytes()).parent
    (folder / "catalog").mkdir(exist_ok=True)
    as_file("catalog/service.yaml", content)
    archive = _archive(folder)
    try:
        read_files(unpack(archive))
    except TARGET.refusals as refused:
        raise AssertionError("a bundle that we built is refused") from refused


TARGET = Target(
    {
        "files": Parser(
            lambda content: read_files(mutation.separated(content)),
            lambda: [mutation.joined(unpack(_archive(folder))) for folder in (_STARTER, _DEMO)],
            mutation.one_file(mutation.json_text, "data.json"),
        ),
        "gzip": Parser(unpack, lambda: map(gzip.compress, _tars())),
        "tar": Parser(lambda tar: unpack(gzip.compress(tar, 0)), _tars, _mutate_tar),
        "signature": Parser(_read_signature, lambda: [_signed_files()[SIGNATURES]], mutation.json_text),
        "claims": Parser(_read_claims, _claims, mutation.json_text),
        "service": Parser(
            _read_service,
            lambda: [file.read_bytes() for file in sorted(_DEMO.glob("catalog/*.yaml"))],
            mutation.words,
        ),
    }
)
