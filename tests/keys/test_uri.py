from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bronpoort.errors import InputError
from bronpoort.keys.uri import TokenUri, location

names = st.none() | st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0"))


@given(names, names, st.none() | st.binary(), st.none() | st.integers(0, 1 << 60))
def test_a_uri_reads_back_what_it_writes(token, label, identifier, slot):
    uri = TokenUri(token=token, object=label, id=identifier, slot_id=slot, module_path=Path("/a b/c&d.so"))
    assert TokenUri.parse(str(uri)) == uri


@given(st.lists(st.sampled_from([*"?;&=%a0 ", "token=", "pin-value=GEHEIM", "object=", "%ff", "slot-id="])))
def test_no_text_crashes_it_or_shows_a_pin(parts):
    text = "pkcs11:" + "".join(f";{part}" if "=" in part[1:] and len(parts) % 2 else part for part in parts)
    try:
        shown = repr(TokenUri.parse(text))
    except InputError as error:
        shown = str(error)
    assert "GEHEIM" not in shown


def test_files_in_a_uri_are_beside_the_configuration(tmp_path, monkeypatch):
    (tmp_path / "pin").write_bytes(b"\xef\xbb\xbf12 34\r\n")
    uri = location("PKCS11:token=A%20b;object=k;type=private?pin-source=file:pin", tmp_path)
    assert (uri.token, uri.object, uri.pin(), uri.named("x").object) == ("A b", "k", "12 34", "x")
    assert location("a.key", tmp_path) == tmp_path / "a.key"
    monkeypatch.delenv("BRONPOORT_PKCS11_MODULE", raising=False)
    with pytest.raises(InputError, match="module-path"):
        uri.module()
    monkeypatch.setenv("BRONPOORT_PKCS11_MODULE", "/lib.so")
    monkeypatch.setenv("BRONPOORT_PKCS11_PIN", "5678")
    assert (uri.module(), TokenUri().pin()) == (Path("/lib.so"), "5678")
