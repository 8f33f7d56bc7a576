import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import neo_oscinfer as oi

CLEAN = "unit,time_s\nb,0.5\né,0.75\nb,1234.5\né,2000\n"
EXPECTED = {"b": [0.5, 1234.5], "é": [0.75, 2000]}


def read(folder, content, **options):
    path = folder / "spikes.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return {train.name: train.magnitude.tolist() for train in oi.read_spiketrains(path, **options)}


VARIANTS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "cp1252")},
    **{f"newline {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n")},
    **{f"separator {mark!r}": CLEAN.replace(",", mark) for mark in (";", "\t", " ", ", ")},
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands marks": CLEAN.replace("1234.5", '"1,234.5"'),
    "a title": "Culture 3, day 7\n\n" + CLEAN + ",\n",
    "other words": CLEAN.replace("unit,time_s", "Cell ID,Spike Time (S)"),
    "milliseconds": "time_ms,depth,unit\n500,1,b\n750,1,é\n1234500,1,b\n2e6,1,é",
}


@pytest.mark.parametrize("name", VARIANTS)
def test_ordinary_variants_give_the_same_trains(tmp_path, name):
    assert read(tmp_path, VARIANTS[name]) == EXPECTED


def test_time_unit_serves_a_header_without_one(tmp_path):
    assert read(tmp_path, "unit,time\n007,250\n8,500", time_unit="ms") == {
        "007": [0.25],
        "8": [0.5],
    }


@pytest.mark.parametrize("encoding", ["shift_jis", "gbk", "utf-16-be", "utf-32"])
def test_an_unusual_encoding_is_refused_and_read_once_it_is_named(tmp_path, encoding):
    rows = [f"{name},{time}.5" for name in ("左心室", "右心室") for time in range(20)]
    content = "\n".join(["unit,time_s", *rows]).encode(encoding)
    with pytest.raises(oi.InputError, match="--encoding"):
        read(tmp_path, content)
    assert list(read(tmp_path, content, encoding=encoding)) == ["左心室", "右心室"]
    with pytest.raises(oi.InputError, match="no encoding rot13"):
        read(tmp_path, content, encoding="rot13")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("unit,time_s\n", {}, "no spike trains"),
        ("name,age\nx,3\n", {}, "no unit of time"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r", {}, "neither NWB nor a text table"),
        ("unit,time\na,1\n", {}, "no unit of time.*--time-unit"),
        ("unit,time_s,time_ms\na,1,1000\n", {}, "Several columns"),
        (CLEAN, {"time_unit": "ms"}, "says otherwise"),
        (CLEAN, {"unit_ids": [3]}, "no unit 3.*b, é"),
        (CLEAN + "b,3000,5\n", {}, "line 6.*decimal mark"),
        ("a,b\n#DIV/0!,1.5\n2.5,2.5\n3.5,3.5", {"time_unit": "s"}, "'#DIV/0!' on line 2"),
        ("a (s),b (s)\n1.5 s,1.5\n2.5 s,2.5\n3.5 s,3.5", {}, "'1.5 s' on line 2"),
        (CLEAN.replace("0.5", "about 0.5"), {"time_unit": "s"}, "'about 0.5' on line 2"),
        (CLEAN + "b,soon\n", {}, "'soon' on line 6"),
        (CLEAN + "b,NaN\nb,3000\n", {}, "NaN.*line 6"),
        (CLEAN + "b,1\n", {}, "unit b run backwards at line 6"),
        ("unit\ttime_ms\na\t1,250\n", {}, "decimals or thousands"),
    ],
)
def test_a_bad_table_names_the_place(tmp_path, content, options, message):
    with pytest.raises(oi.InputError, match=message):
        read(tmp_path, content, **options)


def test_a_folder_is_not_a_file(tmp_path):
    with pytest.raises(oi.InputError, match="neither a recording nor"):
        oi.read_spiketrains(tmp_path)


@settings(max_examples=500)
@given(st.integers(0, len(CLEAN)), st.text('\n\r\t ,;."-+e019naNif#\0é−', max_size=8) | st.binary())
def test_any_damage_gives_trains_or_an_input_error(tmp_path_factory, place, damage):
    damage = damage if isinstance(damage, bytes) else damage.encode()
    content, trains = CLEAN[:place].encode() + damage + CLEAN[place:].encode(), {"refused": [0]}
    with contextlib.suppress(oi.InputError):
        trains = read(tmp_path_factory.getbasetemp(), content)
    assert all(times == sorted(times) for times in trains.values())
