"""Sources are never replaced, writers take turns, and a replaced file keeps what is its own."""

import errno
import fcntl
import multiprocessing
import os
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import neo_oscinfer as oi
from examples.benchmarks.studies import quietly
from neo_oscinfer.store import atomic
from neo_oscinfer.store.nwb_writing import write_simulation
from neo_oscinfer.study import batch
from tests.helpers import coupled, infer, run
from tests.results import result_named


def save_pair(path, seed=0):
    a, b = coupled(300, seed=seed)
    Path(path).parent.mkdir(exist_ok=True)
    np.savetxt(path, np.column_stack([a, b]), "%012.6f", ",", header="a (s),b (s)")
    return Path(path)


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The home and working folder, with a recording in each format and an empty folder."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    write_simulation(oi.simulate.LinearOscillators().generate(300, rng=0), tmp_path / "a.nwb")
    save_pair("a.csv")
    (tmp_path / "elsewhere").mkdir()
    return tmp_path


def assert_protects(result, path, write=oi.write_result):
    before = Path(path).expanduser().read_bytes()
    with pytest.raises(oi.InputError, match="the recording itself"):
        write(result, path, overwrite=True)
    assert Path(path).expanduser().read_bytes() == before


ANALYSES = {
    "infer": infer,
    "trains": lambda path: infer(oi.read_spiketrains(path)),
    "with faults": lambda path: infer(oi.add_faults(path, missed=0.01, rng=0)),
    "scan": oi.scan,
    "time course": lambda path: oi.infer_over_time(path, window=150),
    "network": lambda path: quietly(oi.infer_network, path),
    "compare": lambda path: quietly(oi.compare, infer(coupled(300)), infer(path)),
    "batch": lambda path: oi.infer_many({"dish 1": path}),
    "batch of trains": lambda path: oi.infer_many([oi.read_spiketrains(path)]),
    "groups": lambda path: quietly(oi.compare, *[oi.infer_many({1: path, 2: path})] * 2),
}


@pytest.mark.parametrize("spelling", ["~/a.nwb", "a.nwb", "elsewhere/../a.nwb"])
@pytest.mark.parametrize("name", ANALYSES)
def test_no_result_replaces_its_source_from_any_folder(home, name, spelling):
    result = ANALYSES[name](spelling)
    os.chdir("elsewhere")
    Path("soft.nwb").symlink_to("../a.nwb")
    Path("hard.nwb").hardlink_to("../a.nwb")
    oi.write_result(result, "stored.json")
    for own in (result, pickle.loads(pickle.dumps(result)), oi.read_result("stored.json")):
        for path in ("~/a.nwb", "../a.nwb", "soft.nwb", "hard.nwb"):
            assert_protects(own, path)


def test_a_source_is_known_through_a_folder_that_is_not_there_and_after_a_new_name(home):
    result = infer("a.csv")
    with pytest.raises(oi.InputError, match="the recording itself"):
        oi.write_result(result, "absent/../a.csv", overwrite=True)
    with pytest.raises(oi.InputError, match="exists"):
        oi.write_result(result_named("doubtful"), "absent/../a.csv")
    assert_protects(result, Path("a.csv").rename("b.csv"))


def test_a_result_of_the_first_release_protects_its_source_by_name(home):
    result = infer("~/a.nwb")
    del result.provenance["digests"], result.provenance["stamps"]
    assert_protects(result, "a.nwb")


def test_a_report_a_folder_s_file_and_a_linked_file_are_protected_too(home):
    Path("page.html").symlink_to("a.nwb")
    assert_protects(infer("a.nwb"), "page.html", oi.write_report)
    assert run("infer", "a.nwb", "--report", "page.html", "--overwrite").exit_code == 2
    assert_protects(result := infer(save_pair("dish/pair.csv").parent), "dish/pair.csv")
    for _ in range(2):
        oi.write_result(result, "dish/result.csv", overwrite=True)
    with h5py.File("outer.nwb", "w") as file:
        file.attrs["nwb_version"] = "2.8.0"
        file["units"] = h5py.ExternalLink("a.nwb", "/units")
    assert_protects(infer("outer.nwb"), "a.nwb")


def test_a_batch_s_table_replaces_none_of_its_inputs(home):
    before, journal = Path("a.csv").read_bytes(), save_pair("t.json.partial.csv")
    for recordings, output in [
        (["~/a.csv"], "a.csv"),
        ({"x": ["a.nwb", "a.csv"]}, "~/a.csv"),
        ([oi.read_spiketrains("a.csv")], "a.csv"),
        ([journal], "t.json"),
    ]:
        with pytest.raises(oi.InputError, match="the recording itself"):
            oi.infer_many(recordings, output=output, overwrite=True)
    assert run("batch", "*.csv", "--output", "a.csv", "--overwrite").exit_code == 2
    assert Path("a.csv").read_bytes() == journal.read_bytes() == before
    oi.infer_many({"named": "a.csv", "failed": "a.nwb"}, output="table.csv", unit_ids="a")
    for path in ("a.csv", "a.nwb"):
        assert_protects(oi.read_result("table.csv"), path)
    assert_protects(pd.concat([oi.infer_many(["a.csv"]), oi.infer_many(["a.nwb"])]), "a.csv")


def append_when_all_are_ready(barrier, result, path):
    barrier.wait()
    oi.write_result(result, path, append=True)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_processes_that_append_at_once_lose_nothing(home):
    Path("elsewhere/b.nwb").symlink_to("../a.nwb")
    context, results = (
        multiprocessing.get_context("fork"),
        [infer(coupled(100 + n)) for n in range(4)],
    )
    barrier, paths = context.Barrier(4), ["a.nwb", "elsewhere/b.nwb"] * 2
    writers = [
        context.Process(target=append_when_all_are_ready, args=(barrier, *own))
        for own in zip(results, paths, strict=True)
    ]
    for action in ("start", "join"):
        for writer in writers:
            getattr(writer, action)()
    names = ["oscinfer", "oscinfer_2", "oscinfer_3", "oscinfer_4"]
    for path in paths[:2]:
        found = {oi.read_result(path, name=name).cycles.n_cycles for name in names}
        assert found == {100, 101, 102, 103}
    assert not list(home.rglob(".oscinfer*"))


def test_of_writers_that_race_for_a_new_name_one_wins(home):
    def write(number):
        try:
            with atomic.replacing(Path("new.txt"), overwrite=False) as scratch:
                scratch.write_text(str(number))
        except oi.InputError:
            return None
        return str(number)

    with ThreadPoolExecutor(8) as pool:
        assert list(filter(None, pool.map(write, range(8)))) == [Path("new.txt").read_text()]


@pytest.mark.parametrize("output", ["table.csv", "table.xlsx"])
def test_a_second_writer_of_a_running_batch_s_table_is_refused(home, monkeypatch, output):
    work, refusals = batch._row, []
    monkeypatch.setattr(atomic, "PATIENCE", 0.1)

    def intrude():
        for write in (
            lambda: oi.infer_many(["a.nwb"], output=output, overwrite=True),
            lambda: oi.write_result(result_named("faulty"), output, overwrite=True),
        ):
            with pytest.raises(oi.InputError, match="being written by another") as refusal:
                write()
            refusals.append(refusal)

    def work_with_an_intruder(*arguments):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(intrude).result()
        with pytest.warns(oi.OscinferWarning, match="incomplete"):
            assert oi.read_result(next(home.glob("table*"))).empty
        return work(*arguments)

    monkeypatch.setattr(batch, "_row", work_with_an_intruder)
    oi.infer_many(["a.csv"], output=output)
    assert (len(refusals), list(oi.read_result(output).index)) == (2, ["a.csv"])


def test_a_drive_without_locks_is_read_and_written(home, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    def open_unless_locking(original):
        def opened(self, name, *arguments, **options):
            if isinstance(name, str | Path) and options.get("locking") is not False:
                refuse()
            original(self, name, *arguments, **options)

        return opened

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(h5py.File, "__init__", open_unless_locking(h5py.File.__init__))
    oi.write_result(result := infer("a.nwb"), "a.nwb", append=True)
    assert oi.read_result("a.nwb").coupling == result.coupling
    assert not list(home.glob(".oscinfer*"))


@pytest.mark.parametrize("is_linked", [False, True])
@pytest.mark.parametrize("name", ["r.json", "r.csv", "r.html", "a.nwb"])
def test_a_replaced_file_keeps_its_mode_and_owner_and_its_hard_links_stay_as_they_were(
    home, name, is_linked
):
    (path := Path(name)).touch()
    path.chmod(0o664)
    if os.geteuid() == 0:
        os.chown(path, 1234, 5678)
    try:
        os.setxattr(path, "user.lab", b"kept")
    except (OSError, AttributeError):
        attributes = None
    else:
        attributes = b"kept"
    (soft := Path("elsewhere", name)).symlink_to(home / name)
    if is_linked:
        Path("hard").hardlink_to(path)
    before, content = path.stat(), path.read_bytes()
    write = oi.write_report if name.endswith("html") else oi.write_result
    write(result_named("doubtful"), soft, **{"append" if name == "a.nwb" else "overwrite": True})
    assert soft.is_symlink()
    assert len(path.read_bytes()) > len(content)
    for field in ("st_mode", "st_uid", "st_gid"):
        assert getattr(path.stat(), field) == getattr(before, field)
    assert attributes is None or os.getxattr(path, "user.lab") == attributes
    assert not is_linked or Path("hard").read_bytes() == content


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_a_file_that_would_change_its_owner_is_not_replaced(home, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EPERM, "")

    Path("theirs.json").write_text("old")
    os.chown("theirs.json", 1234, 5678)
    monkeypatch.setattr(os, "chown", refuse)
    with pytest.raises(oi.InputError, match="belongs to another user"):
        oi.write_result(result_named("doubtful"), "theirs.json", overwrite=True)
    assert Path("theirs.json").read_text() == "old"
    assert not list(home.glob(".oscinfer*"))


def test_a_new_file_has_the_mode_that_the_user_s_others_get(home):
    oi.write_result(result_named("doubtful"), "new.json")
    assert Path("new.json").stat().st_mode == Path("a.csv").stat().st_mode


def test_a_resumed_batch_notices_another_file_of_the_same_name_size_and_date(home):
    def coupling():
        return oi.infer_many(["pair.csv"], output="~/table.csv")["coupling"].item()

    shutil.copystat(save_pair("pair.csv", 1), save_pair("elsewhere/pair.csv", 2))
    first = coupling()
    os.chdir("elsewhere")
    assert coupling() == infer("pair.csv").coupling.value != first
    shutil.copy2("../pair.csv", "pair.csv")
    assert coupling() == first


def test_workers_in_another_folder_read_the_caller_s_files(home):
    save_pair("elsewhere/a.csv", 1)
    save_pair("elsewhere/b.csv", 2)

    class Elsewhere:
        def execute(self, work, jobs):
            os.chdir("elsewhere")
            return list(map(work, jobs))

    table = oi.infer_many(["a.csv", "b.csv"], executor=Elsewhere())
    assert table.loc["a.csv", "coupling"] == infer(home / "a.csv").coupling.value
    assert table.loc["b.csv", "reason"] == "There is no file b.csv. Check the path."


def test_a_batch_that_the_first_release_left_unfinished_is_resumed(home):
    """The sample has the first of these recordings, and part of a row for the second."""
    shutil.copy(Path(__file__).parents[1] / "frozen" / "v1" / "unfinished" / "journal.csv", home)
    recordings = {"first": [[0, 1, 2]], "second": "a.csv"}
    table = oi.infer_many(recordings, output="journal.csv", time_unit="s")
    assert table["n_cycles"].tolist() == [3, 300]
    assert table.attrs["provenance"]["seed"] == 7
