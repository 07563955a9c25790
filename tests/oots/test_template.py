"""An evidence type's template, with lxml as the second reader of what it writes."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from bronpoort.catalog.template import MAX_DEPTH, read_template
from bronpoort.errors import InputError, SourceFailed

XML_TEXT = st.text(
    st.characters(exclude_categories=["Cs", "Cc"], exclude_characters="\ufffe\uffff")
    | st.sampled_from("<>&\"'\r\n\t{}]"),
    max_size=12,
) | st.sampled_from(["{{ v }}", "]]>", "<!--", "&amp;", '" for-each="v', "</a><b/>"])


def rendered(template, data):
    content, filled = read_template(template).render(data)
    etree.fromstring(content)
    return content.decode().partition("\n")[2].strip(), [(one.position, one.text) for one in filled]


@settings(max_examples=150)
@given(XML_TEXT)
def test_a_value_stays_text(value):
    content, filled = read_template('<a b="{{v}}"><![CDATA[<{{ v }}>]]></a>').render({"v": value})
    root = etree.fromstring(content)
    assert (dict(root.attrib), root.text, len(root)) == ({"b": value}, f"<{value}>", 0)
    assert [one.text for one in filled] == [value]


def test_lists_repeat_and_nulls_are_left_out_with_their_line():
    template = """<a>
  <y for-each="j" n="{{ j.n }}">
    <p for-each="j.p">{{ j.p }} of {{ j.n }}</p>
  </y>
</a>"""
    data = {"j": [{"n": 1, "p": [["x"], [None, "y"]]}, None, {"n": 2, "p": None}]}
    text, values = rendered(template, data)
    assert text == '<a>\n  <y n="1">\n    <p>x of 1</p>\n    <p>y of 1</p>\n  </y>\n  <y n="2">\n  </y>\n</a>'
    assert values == [((1,), "1"), ((1, 1, 1), "x"), ((1, 2, 2), "y"), ((3,), "2")]


def test_a_value_that_is_left_out_is_not_shown_either():
    template = '<a><b for-each="o.x">{{ o.x }}{{ o.y }}</b><c>{{ gone.z }}</c></a>'
    assert rendered(template, {"o": {"x": None, "y": "secret"}, "gone": None}) == ("<a><c></c></a>", [])


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (False, "false"),
        (0, "0"),
        ("", ""),
        (1e16, "10000000000000000"),
        (-0.1, "-0.1"),
        ({"k": [1]}, '{"k": [1]}'),
    ],
)
def test_values_are_written_as_xml_schema_reads_them(value, text):
    assert rendered('<a><b for-each="v">{{ v }}</b></a>', {"v": value}) == (
        f"<a><b>{text}</b></a>",
        [((), text)],
    )


def test_namespaces_stay_and_comments_and_a_stale_declaration_go():
    template = '\n<?xml version="1.0" encoding="ISO-8859-1"?><p:a xmlns:p="urn:p" xml:lang="nl"><!-- x -->é<b/></p:a>'
    assert rendered(template, {})[0] == '<p:a xmlns:p="urn:p" xml:lang="nl">é<b/></p:a>'


@pytest.mark.parametrize(
    ("template", "line", "said"),
    [
        ("<a>\n<b>\n</a>", 3, "mismatched tag"),
        ("\n\n<p:a/>", 3, "unbound prefix"),
        ("<a>\nR&D </a>", 2, "Write & as &amp;"),
        ("<a b=\u201cc\u201d/>", 1, "straight quotes"),
        ('<!DOCTYPE a [<!ENTITY e "x">]>\n<a>&e;</a>', 1, "a DTD"),
        ("<a>\n<?run this?></a>", 2, "processing instruction"),
        ('<a for-each="x"/>', 1, "on its root"),
        ('<a xmlns="{{ x }}"/>', 1, "namespace declaration"),
        ("<a>one\ntwo\n{{ x | upper }}</a>", 3, "no code"),
        ('<a><b\n c="d"\n for-each="{{ x }}"/></a>', 3, 'Write for-each="field"'),
        ('<a\n b="{{ x }"/>', 2, "lacks its other half"),
        ("<a>{ x }}</a>", 1, "lacks its other half"),
        ("<{{ x }}/>", 1, "not well-formed"),
        ("<a>\ud800</a>", 1, "not well-formed"),
        ("<a>" * (MAX_DEPTH + 1), 1, "levels of elements"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_a_fault_names_its_line(template, line, said):
    with pytest.raises(InputError, match=said) as caught:
        read_template(template)
    assert caught.value.line == line


@settings(max_examples=200)
@given(
    st.lists(st.sampled_from(["<b>", "</b>", '<b for-each="v">', "{{", "}}", "{{v}}", "v", " ", "\n", "&"]))
)
def test_any_template_is_refused_clearly_or_gives_xml(pieces):
    try:
        template = read_template(f"<a>{''.join(pieces[:8])}</a>")
    except InputError as fault:
        assert fault.line >= 1
    else:
        assert etree.fromstring(template.render({"v": ["<", "&"]})[0]).tag == "a"


@pytest.mark.parametrize("value", ["secret\x00", "secret\x1b", "secret\ud800", "secret\uffff"], ids=ascii)
def test_a_character_that_xml_lacks_fails_without_being_repeated(value):
    with pytest.raises(SourceFailed, match=r"cannot hold, for v$"):
        rendered("<a>{{ v }}</a>", {"v": value})


def test_nested_lists_cannot_multiply_past_the_limit():
    template = f'<a><b for-each="x"><c for-each="y"><d for-each="z">{"text" * 200}</d></c></b></a>'
    with pytest.raises(SourceFailed, match="larger than 1 MiB"):
        rendered(template, dict.fromkeys("xyz", [1] * 10_000))
