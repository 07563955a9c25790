import asyncio
import gzip
import io
import json
import tarfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bronpoort.errors import InputError, InputErrors
from bronpoort.pdp import packing
from bronpoort.pdp.archive import load_bundle, read_archive
from bronpoort.pdp.packing import unpack
from bronpoort.pdp.publisher_keys import load_public_key
from bronpoort.pdp.signatures import verified_bundle
from bronpoort.pdp.wasm import WasmEngine
from tests.bundles.support import AWKWARD, changed

STORED = Path(__file__).parent / "stored"


def test_a_bundle_reads_back_as_it_was_written(bundle):
    bundle = replace(bundle, edition=7)
    back = read_archive(bundle.archive())
    assert back.catalog.services == bundle.catalog.services
    assert back.catalog.services["aankoop-woning"].purpose.nl == AWKWARD
    assert replace(back, catalog=bundle.catalog) == bundle
    assert back.archive() == bundle.archive()


def test_a_fault_in_a_bundle_names_its_service_and_keys(file):
    fault = load_bundle(file).catalog.origins["aankoop-woning"].fault(("scopes", "uwv:inkomen"), "wrong")
    assert str(fault) == f"{file}/catalog/aankoop-woning: scopes > uwv:inkomen: wrong"


def test_a_bundle_of_format_1_opens_and_decides_without_opa(monkeypatch):
    """The stored files are never made again. If this fails, users' bundles and histories no longer open."""
    monkeypatch.setenv("BRONPOORT_OPA", "/nowhere")
    trusted = {"old": load_public_key(STORED / "format-1.pub")}
    old = verified_bundle((STORED / "format-1.tar.gz").read_bytes(), trusted)
    assert (old.revision, old.edition) == ("b62f634c022ea18a63df81b3fca42d8d", 3)
    assert "rules/house.rego" in old.rego

    async def decide():
        engine = WasmEngine(old)
        try:
            return await engine.decide({})
        finally:
            await engine.close()

    decision = asyncio.run(decide())
    assert (decision.allowed, decision.revision) == (False, old.revision)


@pytest.mark.parametrize(
    ("name", "old", "new", "problem"),
    [
        ("data.json", b'"bsn":"never"', b'"bsn":"allowed"', "does not say what"),
        ("data.json", b'\\"bsn\\":\\"never\\"', b'\\"bsn\\":\\"allowed\\"', "does not say what"),
        ("data.json", b":true", b":1", "does not say what"),
        ("data.json", b'\\"bsn\\":\\"never\\"', b'\\"bsn\\":\\"soms\\"', "aankoop-woning: bsn: this should"),
        ("data.json", b'{"catalog":', b'{"house":{},"catalog":', "data beside the catalog"),
        ("data.json", b'"catalog_text":', b'"catalog_text"', "not valid JSON"),
        ("data.json", b'"vocabulary"', b'"words"', "lacks the catalog's text"),
        (".manifest", b'"format":1', b'"format":2', "a newer Bronpoort"),
        (".manifest", b'"edition":0', b'"edition":-1', "not a whole number"),
        (".manifest", b'"edition":0', b'"edition":true', "not a whole number"),
        (".manifest", b'"metadata"', b'"other"', "lacks Bronpoort's metadata"),
        ("patch.json", b"", b"{}", "delta bundle"),
        ("house/data.yaml", b"", b"deny: []", "data beside the catalog"),
        ("../outside.rego", b"", b"package x", "not a name"),
        ("rate.rego", b"package", b"\xff", "not UTF-8"),
    ],
)
def test_what_is_not_a_sound_bundle_is_refused(bundle, name, old, new, problem):
    content = bundle.archive()
    text = unpack(content).get(name, b"")
    assert old in text
    with pytest.raises((InputError, InputErrors), match=problem):
        read_archive(changed(content, name, text.replace(old, new, 1)))


def test_changed_rego_has_another_revision_and_loses_the_module(bundle):
    back = read_archive(changed(bundle.archive(), "rate.rego", b"package bronpoort.rate\n"))
    assert back.revision == back.data["catalog"]["revision"] != bundle.revision
    assert back.module is None


def tar_of(*members):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        for name, kind in members:
            member = tarfile.TarInfo(name)
            member.type = kind
            archive.addfile(member)
    return packed.getvalue()


def test_the_archive_is_bounded_and_holds_plain_files_only(bundle, monkeypatch):
    monkeypatch.setattr(packing, "MAX_UNPACKED_BYTES", 2 << 20)
    monkeypatch.setattr(packing, "MAX_PACKED_BYTES", 1 << 20)
    for content, problem in [
        (b"", "not a bundle"),
        (b"<html>", "not a bundle"),
        (bundle.archive()[:-20], "not a bundle"),
        (bytes(2 << 20), "larger than the limit"),
        (gzip.compress(bytes(3 << 20)), "unpacks to more than"),
        (tar_of(("a.rego", tarfile.SYMTYPE)), "not a plain file"),
        (tar_of(("/a.rego", tarfile.REGTYPE), ("a.rego", tarfile.REGTYPE)), "twice"),
        (tar_of(*[("folder", tarfile.DIRTYPE)] * 2001), "limit of 2000 files"),
    ]:
        with pytest.raises(InputError, match=problem):
            read_archive(content)


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)


@settings(max_examples=25)
@given(part=st.sampled_from(["vocabulary", "services", "aankoop-woning"]), value=JSON, as_text=st.booleans())
def test_any_text_gives_an_error_or_the_same_services(bundle, part, value, as_text):
    content = replace(bundle, module=None).archive()
    data = json.loads(unpack(content)["data.json"])
    text = data["catalog_text"]
    (text if part in text else text["services"])[part] = json.dumps(value) if as_text else value
    with suppress(InputError, InputErrors):
        back = read_archive(changed(content, "data.json", json.dumps(data).encode()))
        assert back.catalog.services == bundle.catalog.services
