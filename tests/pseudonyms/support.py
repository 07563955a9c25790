import base64
import json
from functools import cache
from pathlib import Path

from bronpoort.pseudonyms.decryption import Decryptor
from bronpoort.pseudonyms.keyfiles import parse_key
from tests.support.outside import shared_data

AUTHORITY_FILE = Path(__file__).with_name("public-test-authority.json")
BSN = "999990019"
BANK = "99999999000000000002"
ADVISER = "99999999000000000003"


@cache
def published():
    return json.loads(shared_data("bsnk/expected.json").read_text())


def published_file(name):
    return shared_data(f"bsnk/{name}")


def b64(value):
    return base64.b64encode(value).decode()


def identity_reader(authority, recipient=BANK, version=1):
    key = parse_key(authority.issue_identity_key(recipient, version))
    return Decryptor([key], authority.identity_scheme_key)


def pseudonym_reader(authority, recipient=BANK, version=1):
    keys = [parse_key(text) for text in authority.issue_pseudonym_keys(recipient, version)]
    return Decryptor(keys, authority.pseudonym_scheme_key)
