"""The Commission's 1.0 rules, with the one faulty rule corrected."""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

from bronpoort.oots.validation.rules import Rules
from tests.support.outside import shared_data

FAULTY = b"count(rim:Slot[@name='PreviewLocation']=1)"
CORRECTED = b"count(rim:Slot[@name='PreviewLocation'])=1"


@cache
def corrected_folder():
    """Shared by all tests: copy it before changing it."""
    shipped, folder = shared_data("eu/oots/edm-1.0"), Path(tempfile.mkdtemp(prefix="oots-rules-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for file in (*shipped.rglob("*.xsd"), *shipped.rglob("*.sch")):
        copy, content = folder / file.relative_to(shipped), file.read_bytes()
        if file.name == "EDM-ERR-C.sch":
            assert content.count(FAULTY) == 1, "R-EDM-ERR-C022 is no longer as it was shipped"
            content = content.replace(FAULTY, CORRECTED)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(content)
    return folder


@cache
def corrected_rules():
    return Rules.load(corrected_folder())


def failures(content):
    """`assert failures(message) == []` shows what is wrong."""
    return [str(finding) for finding in corrected_rules().check(content) if finding.fails]
