import subprocess
import sys
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bronpoort.xmldoc.document import Rejected, parse, read_instant, serialise, text
from tests.support.saml import assertion

REFUSED = [
    (b"<!DOCTYPE a><a/>", "DTD"),
    (b'<!DOCTYPE a [<!ENTITY e "x">]><a b="&e;">&e;</a>', "DTD"),
    ('<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>'.encode("utf-16"), "DTD"),
    (b"<a>&e;</a>", "well-formed"),
    (b"<a>&e;".ljust(8192) + b'<!DOCTYPE b [<!ENTITY e "x">]><b>&e;</b>', "well-formed"),
    (b"", "well-formed"),
    (b"<a>x<?split?>y</a>", "processing instruction"),
    (b"<a>" * 41 + b"</a>" * 41, "deeper"),
    (b"<a>" + b"<b/>" * 6000 + b"</a>", "elements"),
    (b"<a>" + b" " * 256 * 1024 + b"</a>", "larger"),
    (b"<a %s/>" % b" ".join(b'a%d=""' % n for n in range(41)), "attributes"),
    (b"<a %s/>" % b" ".join(b'xmlns:a%d="urn:a"' % n for n in range(41)), "namespaces"),
    (b'<a ID="x"><b Id="x"/></a>', "twice"),
    (b'<a ID="x"><b xml:id="x"/></a>', "twice"),
]


@pytest.mark.parametrize(("content", "reason"), REFUSED, ids=[reason for _, reason in REFUSED])
def test_refused(content, reason):
    with pytest.raises(Rejected, match=reason):
        parse(content)


def test_a_file_named_by_a_dtd_is_not_read(tmp_path):
    (tmp_path / "broken.dtd").write_text("<!not a declaration")
    with pytest.raises(Rejected, match="DTD"):
        parse(f'<!DOCTYPE a SYSTEM "{tmp_path}/broken.dtd"><a/>'.encode())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_value_is_whole_around_comments_and_cdata(encoding):
    assert text(parse("<a> zoë<!-- -->.ex<![CDATA[am]]>ple </a>".encode(encoding))) == "zoë.example"


def test_an_element_cannot_split_a_value():
    with pytest.raises(Rejected, match="only text"):
        text(parse(b"<a>x<b/>y</a>"))


@given(st.integers(0, 900), st.binary(max_size=6))
def test_damage_is_refused_or_gives_a_document(place, junk):
    whole = serialise(assertion())
    with suppress(Rejected):
        assert parse(whole[:place] + junk + whole[place + 1 :]).tag.endswith("Assertion")


@pytest.mark.parametrize("value", [None, "", "2026-01-01", "Tomorrow", "0001-01-01T00:00:00+10:00"])
def test_no_time(value):
    with pytest.raises(Rejected, match="not a time"):
        read_instant(value, "IssueInstant")


def test_the_command_line_and_the_demo_load_only_its_settings_and_pysaml2_gives_only_its_model():
    script = """
import importlib, pkgutil, sys
import bronpoort.cli, bronpoort.demo
for package in (bronpoort.cli, bronpoort.demo):
    for module in pkgutil.iter_modules(package.__path__, package.__name__ + "."):
        if module.name not in ("bronpoort.demo.logins", "bronpoort.demo.borders"):  # Only for --serve.
            importlib.import_module(module.name)
    assert package is bronpoort.demo or "lxml.etree" not in sys.modules  # The tour sends OOTS messages.
assert not {"saml2", "xmlsec"} & set(sys.modules)
import bronpoort.saml.etd.entity
assert not {"saml2.sigver", "saml2.cryptography", "saml2.mdstore", "OpenSSL"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)
