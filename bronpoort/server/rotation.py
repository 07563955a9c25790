"""Putting a new signing key in an installation's configuration."""

import json
import os
import re
import shutil
from datetime import UTC, datetime
from pathlib import Path

from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding

from bronpoort.errors import InputError, InputErrors
from bronpoort.fsc.errors import FscError
from bronpoort.fsc.peers import Peer
from bronpoort.keys.certificates import certificate_thumbprint, load_certificates
from bronpoort.keys.signing import SigningKey
from bronpoort.keys.uri import Location, TokenUri
from bronpoort.server.config import Config, load_config
from bronpoort.server.parts import record_command
from bronpoort.textfiles import read_text, write_file

_TABLE = re.compile(r"^[ \t]*\[fsc\].*\n((?:(?![ \t]*\[).*\n)*)", re.MULTILINE)


def rotate_signing_key(path: Path, place: Location, certificate: Path, *, keep: bool) -> Path | None:
    """Gives the copy of the old certificate. The old key itself is not needed, and is left as it is."""
    config, new = load_config(path), SigningKey.load(place, certificate)
    if given := [name for name in os.environ if re.match("BRONPOORT_FSC__(SIGNING|EARLIER)_", name)]:
        raise InputError(f"{given[0]} overrides this file; change the key there", path=path)
    if isinstance(place, TokenUri) and place.pin_value is not None:
        raise InputError("a PIN is not written to the configuration; name its file with pin-source")
    _require_fit(new, certificate, config)
    old = load_certificates(config.fsc.signing_certificate)
    if new.certificates[0] in old:
        raise InputError(
            "this is the certificate in use; give the new one a file of its own, so the old one can be kept",
            path=certificate,
        )
    issuers = {one.issuer for one in old if one.issuer != one.subject}
    old.sort(key=lambda one: one.subject in issuers)
    copy = config.folder / "earlier-certificates" / f"{old[0].fingerprint(SHA256()).hex()[:16]}.pem"
    earlier = tuple(dict.fromkeys([*[copy] * keep, *config.fsc.earlier_certificates]))
    wanted: dict[str, object] = {
        "signing_certificate": _written(certificate, config),
        "signing_key": _written(place, config),
        "earlier_certificates": [_written(one, config) for one in earlier],
    }
    draft = path.with_name(f".{path.name}.rotated")
    try:
        write_file(draft, _with_settings(read_text(path), wanted), secret=True)
        try:
            changed = load_config(draft).fsc
            as_wanted = [_written(changed.signing_key, config), len(changed.earlier_certificates)]
        except (InputError, InputErrors):
            as_wanted = []
        if as_wanted != [wanted["signing_key"], len(earlier)]:
            raise InputError(
                f"[fsc] is not one setting a line; set these by hand: {json.dumps(wanted)}", path=path
            )
        details = {"from": certificate_thumbprint(old[0]), "to": certificate_thumbprint(new.certificates[0])}
        record_command(config, "keys rotate", details | {"earlier_kept": keep})
        if keep:
            write_file(copy, b"".join(one.public_bytes(Encoding.PEM) for one in old))
        shutil.copymode(path, draft)
        shutil.move(draft, path.resolve())
    finally:
        draft.unlink(missing_ok=True)
    return copy if keep else None


def _require_fit(key: SigningKey, path: Path, config: Config) -> None:
    own = key.certificates[0]
    try:
        oin = Peer.from_certificate(own).oin
    except FscError:
        oin = None
    if oin != config.fsc.oin:
        raise InputError(f"this certificate does not carry the OIN {config.fsc.oin}", path=path)
    if not own.not_valid_before_utc <= datetime.now(UTC) <= own.not_valid_after_utc:
        raise InputError("this certificate has expired, or is not valid yet", path=path)


def _written(place: Location, config: Config) -> str:
    if isinstance(place, TokenUri):
        return str(place)
    whole, folder = place.absolute(), config.folder.absolute()
    return str(whole.relative_to(folder) if whole.is_relative_to(folder) else whole)


def _with_settings(text: str, settings: dict[str, object]) -> str:
    """Only these lines of [fsc] change, so that comments and the rest stay."""
    text = text if text.endswith("\n") else f"{text}\n"
    if not (table := _TABLE.search(text)):
        return text
    lines = table[1]
    for name, value in settings.items():
        line = f"{name} = {json.dumps(value, ensure_ascii=False)}"
        there = re.search(rf"""(?m)^[ \t]*{name}[ \t]*=[ \t]*(\[[^\]]*\]|"[^"\n]*"|'[^'\n]*')""", lines)
        if there:
            lines = lines[: there.start()] + line + lines[there.end() :]
        else:
            # Comments after the table's last blank line belong to the next table.
            filled = re.sub(r"\n\s*\n(?:[ \t]*#.*\n|\s*\n)*\Z", "", lines).rstrip()
            lines = f"{filled}\n{line}{lines[len(filled) :]}"
    return text[: table.start(1)] + lines + text[table.end(1) :]
