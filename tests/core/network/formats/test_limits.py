"""Files that are too large or too deep, or that would have the reader fetch or run something."""

import gzip
import io

import numpy as np
import pytest
import scipy.io

from h2swarm import InputError
from h2swarm.core.network.formats.limits import Limit
from h2swarm.core.network.formats.reading import read
from support.cases import SAMPLES

NETWORKS = SAMPLES / "networks"


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(Limit.BYTES.most + 1)
    with pytest.raises(InputError, match="more than 1,073,741,824 bytes"):
        read(tmp_path / "huge.csv")


def test_the_size_limit_holds_after_decompression(refusal, monkeypatch):
    monkeypatch.setattr(Limit.BYTES, "most", 10**5)
    assert "once decompressed" in refusal(gzip.compress(b"a,b\n" * 10**5))
    file = io.BytesIO()
    scipy.io.savemat(file, {"A": np.zeros((300, 300))}, do_compression=True)
    assert "once decompressed" in refusal(file.getvalue(), "m.mat")


@pytest.mark.parametrize("limit", [Limit.NODES, Limit.EDGES])
@pytest.mark.parametrize("path", sorted(NETWORKS.iterdir()), ids=lambda path: path.name)
def test_every_format_keeps_to_the_limits(monkeypatch, path, limit):
    monkeypatch.setattr(limit, "most", 3)
    has_positions = path.stem.startswith(("positions", "crazyswarm"))
    with pytest.raises(InputError, match=f"more than 3 {limit.unit}"):
        read(path, radius=0.5 if has_positions else None)


@pytest.mark.parametrize(
    "text",
    [
        "*Vertices 999999999999\n*Edges",
        "%%MatrixMarket matrix coordinate real general\n999999999999 999999999999 0",
        "%%MatrixMarket matrix array real general\n999999 999999",
    ],
)
def test_a_declared_size_is_checked_before_anything_is_made(refusal, text):
    assert "which is the limit" in refusal(text, "network")


@pytest.mark.parametrize(
    ("name", "start", "level"),
    [
        ("n.json", "", "["),
        ("n.gml", "graph [", " a ["),
        ("n.graphml", "<graphml>", "<a>"),
        ("n.yaml", "robots:\n", "- "),
    ],
)
def test_deep_nesting_is_refused(refusal, name, start, level):
    assert "levels of nesting" in refusal(start + level * 200_000, name)


@pytest.mark.parametrize("codec", ["utf-8", "utf-16"])
def test_xml_entities_are_refused(refusal, tmp_path, codec):
    (tmp_path / "private").write_text("a")
    for entity in ('"aaaa"', f'SYSTEM "{(tmp_path / "private").as_uri()}"'):
        text = f"<!DOCTYPE graphml [<!ENTITY e {entity}>]><graphml><graph>&e;</graph></graphml>"
        assert "entities" in refusal(text.encode(codec), "n.graphml")


def test_an_external_dtd_is_not_read(refusal, tmp_path):
    (dtd := tmp_path / "own.dtd").write_text('<!ENTITY e "a">')
    text = f'<!DOCTYPE graphml SYSTEM "{dtd.as_uri()}"><graphml><graph>&e;</graph></graphml>'
    assert "undefined entity" in refusal(text, "n.graphml")


def test_yaml_tags_and_matlab_code_are_not_run(opened, refusal, tmp_path):
    mark = tmp_path / "ran"
    assert "tag" in refusal(f"robots: !!python/object/apply:os.mkdir ['{mark}']", "c.yaml")
    case = (NETWORKS / "case5.m").read_text(encoding="utf-8") + f"mkdir('{mark}');"
    assert len(opened(case, "c.m", inputs=[1]).edges) == 6
    assert not mark.exists()


def test_yaml_aliases_are_never_expanded(opened, refusal):
    text = "a0: &a0 {k: v}\n"
    text += "".join(f"a{i + 1}: &a{i + 1} {{<<: [*a{i}, *a{i}]}}\n" for i in range(60))
    plain = text + "robots: {cf: {initial_position: [0, 0, 0]}}"
    assert opened(plain, "c.yaml", inputs="cf", radius=1).followers == ("cf",)
    assert "keys" in refusal(text + "robots: {cf: *a60}", "c.yaml", radius=1)
    assert "keys" in refusal("robots: {cf: &self {<<: *self}}", "c.yaml", radius=1)
