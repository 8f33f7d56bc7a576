"""Nothing that is written or printed holds more of a path than the user typed, or a secret."""

import os
import shutil
import socket
import zipfile
from pathlib import Path

import pynwb
import pytest

import neo_oscinfer as oi
from examples.benchmarks.studies import quietly
from neo_oscinfer.data.places import without_secrets
from tests.helpers import infer, run
from tests.store.test_frozen import FROZEN
from tests.store.test_nothing_is_lost import save_pair

PRIVATE = "patient-smith"
STUDY = ["study", "design.csv", "--condition", "drug", "--subject", "dish", "--no-drive"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (folder := tmp_path / PRIVATE / "lab").mkdir(parents=True)
    monkeypatch.chdir(folder)
    monkeypatch.setenv("HOME", str(folder.parent))
    rows = [f"{save_pair(f'{n}.csv', n)},{n // 2},{('control', 'drug')[n % 2]}" for n in range(4)]
    Path("bad.csv").write_text("hello\nworld\n")
    Path("bad.nwb").write_text("hello")
    Path("design.csv").write_text("\n".join(["file,dish,drug", *rows, "bad.csv,9,drug"]))
    return folder


def assert_kept(secret, folder, *texts):
    for path in (path for path in folder.iterdir() if path.is_file() and path.stem != "design"):
        content = path.read_bytes()
        if path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as archive:
                content = b"".join(map(archive.read, archive.namelist()))
        assert secret.encode() not in content, path.name
    assert not [text for text in texts if secret in text]


def test_commands_keep_the_working_folder_to_themselves(folder):
    commands = [
        [*STUDY, "--report", "s.html", "--output", "s.xlsx", "--figure", "s.svg"],
        ["batch", "0.csv", "bad.csv", "bad.nwb", "../lab/1.csv", "--output", "b.nwb", "--json"],
        ["batch", "0.csv", "--output", "b.nwb"],
        ["compare", "0.csv", "1.csv", "--output", "c.json", "--report", "c.html"],
        ["infer", "0.csv", "--json", "--output", "i.csv"],
        ["infer", "~/lab/bad.csv"],
        ["infer", "0.csv", "--output", "~/absent/i.csv"],
    ]
    said = [run(*words).output for words in commands]
    assert "bad.csv" in said[1]
    assert len(list(folder.glob("[sbci].*"))) == 8
    assert_kept(PRIVATE, folder, *said)


def test_workers_elsewhere_and_open_files_keep_it_too(folder, tmp_path):
    class Elsewhere:
        def execute(self, work, jobs):
            jobs = list(jobs)
            os.chdir(tmp_path)
            return list(map(work, jobs))

    oi.write_spiketrains("0.csv", "events.nwb")
    with pynwb.NWBHDF5IO("events.nwb") as reader:
        oi.write_result(result := infer(reader.read()), "open.json")
    assert result.provenance["sources"] == ["events.nwb"]
    with pytest.raises(oi.InputError, match="the recording itself"):
        oi.write_result(result, "events.nwb", overwrite=True)
    table = oi.infer_many(["bad.csv", "0.csv"], executor=Elsewhere(), output="t.csv")
    assert "in bad.csv:" in table.loc["bad.csv", "reason"]
    assert_kept(PRIVATE, folder)


def test_the_paths_in_an_older_result_still_protect_and_are_not_passed_on(folder):
    old = oi.read_result(FROZEN / "v2" / "wander.json")
    old.provenance["paths"] = [str(folder / "0.csv")]
    oi.write_result(comparison := quietly(oi.compare, old, old), "new.json")
    assert_kept(PRIVATE, folder)
    Path("link.json").symlink_to("0.csv")
    for result in (old, comparison):
        with pytest.raises(oi.InputError, match="the recording itself"):
            oi.write_result(result, "link.json", overwrite=True)


@pytest.mark.parametrize("password", ["SECRET", "SE#CRET", "SE/CRET?", "SE@CRET"])
def test_no_password_or_query_is_shown(password):
    address = f"https://me:{password}@example.org:8080/a@b.nwb?key=SECRET@x"
    assert without_secrets(address) == "https://example.org:8080/a@b.nwb"


@pytest.mark.parametrize("n_listed", [1, 2])
def test_an_address_in_a_sheet_keeps_its_secrets(folder, n_listed):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"http://me:SECRET@127.0.0.1:{closed.getsockname()[1]}/a.nwb?key=SECRET"
        with Path("design.csv").open("a") as sheet:
            sheet.write(f"\n{address},9,control" * n_listed)
        said = run(*STUDY, "--output", "s.json", "--report", "s.html").output
    assert "/a.nwb" in said
    assert_kept("SECRET", folder, said)


def test_a_study_that_may_overwrite_never_asks_for_that(folder):
    words = [*STUDY, "--output", "s.json", "--overwrite"]
    assert run(*words).exit_code == 0
    rows = Path("s.recordings.csv")
    rows.write_text(rows.read_text("utf-8-sig").replace("\n", ",edited\n"), "utf-8")
    assert run(*words).exit_code == 0
    shutil.copy("0.csv", rows)
    refusal = run(*words)
    assert (refusal.exit_code, "--overwrite" in refusal.output) == (2, False)
    assert rows.read_bytes() == Path("0.csv").read_bytes()
