"""The limits of configuration, bundles and imports."""

import asyncio
import gzip
import random
import tarfile
import zipfile
from collections import deque
from pathlib import Path

from bronpoort.documents import read_toml, read_yaml
from bronpoort.pdp.packing import pack, read_json, unpack
from bronpoort.pep.sector_list import SectorList
from bronpoort.resolvers.importing.formats import open_reader
from bronpoort.textfiles import read_bytes
from fuzz.register import read_rows
from tests.limits.edge import KIB, MIB, each, edge, of_size, saved


@edge(16 * MIB, "limit of 16 MiB", far=8 << 30)
def bytes_of_a_file(size):
    read_bytes(of_size(size))


@edge(200_000, "limit of 200000 values", slow=True, far=8_000_000)
def values_in_yaml(count):
    read_yaml(saved("a.yaml", "[" + "a," * (count - 1) + "]"))


@edge(40, "limit of 40|maximum nesting depth", far=1_000_000)
def depth_of_yaml(depth):
    read_yaml(saved("a.yaml", "[" * depth + "]" * depth))


@edge(40, "limit of 40", far=600)
def depth_of_yaml_through_aliases(depth):
    read_yaml(saved("a.yaml", "- &a0 []\n" + "".join(f"- &a{n + 1} [*a{n}]\n" for n in range(depth - 2))))


@edge(16, "limit of 16 MiB", far=100_000)
def mebibytes_of_yaml_through_aliases(count):
    read_yaml(saved("a.yaml", f"- &a {'x' * MIB}\n" + "- *a\n" * (count - 1)))


@edge(40, "line 2: .*limit of 40", far=100_000)
def parts_of_a_toml_key(count):
    read_toml(saved("a.toml", "\n" + "a." * (count - 1) + "a = 1"))


@edge(4300, "too many digits")
def digits_of_a_toml_number(count):
    read_toml(saved("a.toml", "a = " + "1" * count))


@edge(2000, "limit of 2000 files", slow=True)
def files_of_a_bundle(count):
    assert len(unpack(pack({str(number): b"" for number in range(count)}))) == count


@edge(64 * MIB, "limit of 64 MiB", slow=True, seconds=120)
def packed_bytes_of_a_bundle(size):
    """A gzip file may end in zeros."""
    unpack(pack({"a": random.Random(0).randbytes(63 * MIB)}).ljust(size, b"\0"))


@edge(256 * MIB, "more than 256 MiB", slow=True, far=8 << 30, mebibytes=768)
def unpacked_bytes_of_a_bundle(size):
    member = tarfile.TarInfo("a")
    member.size = 255 * MIB
    whole, rest = divmod(size - 512, MIB)
    unpack(gzip.compress(member.tobuf()) + gzip.compress(bytes(MIB)) * whole + gzip.compress(bytes(rest)))


@edge(4 * KIB, "limit of 4 KiB", far=8 * MIB)
def bytes_of_a_tar_header(size):
    """Python's tarfile has taken quadratic time over a long run of digits here."""
    header, record = tarfile.TarInfo("header"), f"{size} comment=".encode().ljust(size - 1, b"1") + b"\n"
    header.type, header.size = tarfile.XHDTYPE, size
    unpack(gzip.compress(header.tobuf() + record + bytes(-size % 512) + tarfile.TarInfo("a").tobuf(), 1))


@edge(10_000_000, "limit of 10,000,000", slow=True, far=80_000_000, mebibytes=768)
def values_in_a_bundles_json(count):
    lists, rest = divmod(count - 1, 2)
    read_json("data.json", b"[" + b"[]," * lists + b"0," * rest + b"0]")


def read_all(path):
    assert deque(open_reader(path).records(), 1)


@edge(131_072, "limit of 131,072 characters")
def characters_of_a_csv_cell(count):
    read_all(saved("a.csv", "a;b\n1;" + "é" * count))


@edge(1_048_576, "limit of 1,048,576 characters", far=32 * MIB)
def characters_of_a_csv_row(count):
    read_all(saved("a.csv", "a;b\n" + (("x" * 99_999 + ";") * 10).ljust(count, "x")))


@edge(16_384, "limit of 16,384 columns", far=1_000_000)
def columns_of_a_csv_row(count):
    read_all(saved("a.csv", "a;b\n1" + ";" * (count - 1)))


@edge(1_048_576, "limit of 1,048,576 characters", far=32 * MIB)
def characters_of_a_json_line(count):
    read_all(saved("a.jsonl", '{"a": "'.ljust(count - 2, "x") + '"}'))


@edge(16_384, "limit of 16,384 different keys")
def keys_of_json_lines(count):
    read_all(saved("a.jsonl", "{" + each('"k#": 1,', count - 1) + '"a": 1}'))


@edge(50, "bsn")
def rows_up_to_the_headings(count):
    read_rows("a.csv", b"title\n\n" * (count - 1) + b"bsn;naam\n999990019;a\n")


@edge(1_000_000, "limit of 1,000,000 rows", slow=True, seconds=120)
def rows_of_a_sector_list(count):
    path = saved("a.csv", "".join(f"{number:020}\n" for number in range(1, count + 1)))
    assert len(asyncio.run(SectorList(sector="banks", path=path).members())) == count


CELL = "<c><v>1</v></c>"


def workbook(rows=f"<row>{CELL}</row>", *, sheets=1, styles="", texts="", relations="", packed=False):
    kinds = {"s": "worksheet", "f": "styles", "t": "sharedStrings"}
    relations += "".join(
        f'<Relationship Id="{k}" Type="/{kind}" Target="{k}.xml"/>' for k, kind in kinds.items()
    )
    hidden = each('<sheet name="h#" state="hidden" r:id="s"/>', sheets - 1)
    parts = {
        "_rels/.rels": '<Relationship Id="w" Type="/officeDocument" Target="w.xml"/>',
        "_rels/w.xml.rels": relations,
        "w.xml": '<sheet name="a" r:id="s"/>' + hidden,
        "s.xml": rows,
        "f.xml": f"<cellXfs>{styles}</cellXfs>",
        "t.xml": texts,
    }
    with zipfile.ZipFile("a.xlsx", "w", zipfile.ZIP_DEFLATED if packed else zipfile.ZIP_STORED) as archive:
        for name, content in parts.items():
            archive.writestr(name, f"<a>{content}</a>")
    read_all(Path("a.xlsx"))


def text_cell(count):
    return f'<c t="str"><v>{"x" * count}</v></c>'


@edge(16_384, "limit of 16,384 columns")
def columns_of_a_sheet(count):
    workbook(f"<row>{'<c/>' * (count - 1)}{CELL}</row>")


@edge(1_048_576, "limit of 1,048,576 characters")
def characters_of_a_sheets_row(count):
    workbook(f"<row>{text_cell(1000)}{text_cell(count - 1000)}</row>")


@edge(64, "limit of 64 levels", far=1_000_000)
def depth_of_a_part(depth):
    workbook(f"<row>{CELL}</row>" + "<a>" * (depth - 1) + "</a>" * (depth - 1))


@edge(4 * MIB, "limit of 200 times its size", slow=True)
def bytes_of_a_tightly_packed_part(size):
    workbook((f"<row>{CELL}</row>" + (" " * 1000 + "<a/>") * 4000).ljust(size - 7), packed=True)


@edge(256 * MIB, "limit of 256 MiB", slow=True, mebibytes=1536, seconds=120)
def bytes_of_shared_texts(size):
    """Each text counts four bytes more, and so does their list."""
    whole, rest = divmod(size - 8, MIB)
    workbook(texts=f"<si><t>{'x' * (MIB - 4)}</t></si>" * whole + f"<si><t>{'x' * rest}</t></si>")


@edge(1000, "limit of 1,000 sheets")
def sheets_of_a_workbook(count):
    workbook(sheets=count)


@edge(500_000, "limit of 500,000", slow=True)
def styles_of_a_workbook(count):
    workbook(styles="<xf/>" * count)


@edge(500_000, "limit of 500,000", slow=True, mebibytes=512)
def relations_of_a_workbook(count):
    workbook(relations=each('<Relationship Id="r#" Type="a" Target="a"/>', count - 3))
