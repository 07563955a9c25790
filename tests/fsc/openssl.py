"""Keys and certificates as another program makes them."""

import shutil
import subprocess

from tests.support.outside import missing


def openssl(*arguments, **options):
    program = shutil.which("openssl") or missing("openssl is absent")
    return subprocess.run([program, *map(str, arguments)], capture_output=True, check=True, **options).stdout


def self_signed(folder, kind="P-256", subject="/O=Voorbeeld"):
    certificate, key = folder / "self.pem", folder / "self.key"
    new_key = ["ec", "-pkeyopt", f"ec_paramgen_curve:{kind}"] if kind.startswith(("P-", "secp")) else [kind]
    openssl(
        "req", "-x509", "-nodes", "-subj", subject, "-out", certificate, "-keyout", key, "-newkey", *new_key
    )
    return certificate, key
