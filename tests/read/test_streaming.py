"""NWB at an address, from a server of the test's own on the loopback address."""

import threading
import traceback
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

import neo_oscinfer as oi
from neo_oscinfer.store.nwb_writing import write_simulation
from tests.helpers import coupled, infer, library, run
from tests.read.test_other_sources import A, B, assert_trains, segment_of


@dataclass
class Archive:
    """`files` go by their whole address. After `n_answers` requests, each gets the `fault`."""

    address: str = ""
    files: dict = field(default_factory=dict)
    sent: list = field(default_factory=list)
    n_answers: float = np.inf
    fault: int | None = None


@pytest.fixture
def archive(monkeypatch):
    library("remfile")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("remfile.RemFile._num_request_retries", 0)
    held = Archive()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            content = held.files.get(self.path)
            status, body = (200 if "whole" in self.path else 404), b""
            if len(held.sent) >= held.n_answers:
                if not (status := held.fault):
                    return
            elif content:
                first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
                status, body = 206, content[first : last + 1]
            self.send_response(status)
            if status == 206:
                self.send_header("Content-Range", f"bytes {first}-{last}/{len(content)}")
                self.send_header("ETag", str(hash(content)))
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            held.sent.append(len(body))
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        held.address = f"http://127.0.0.1:{http.server_port}"
        yield held
        http.shutdown()


def content_of(folder, *trains):
    write_simulation(segment_of(*trains), folder / "file.nwb", overwrite=True)
    return (folder / "file.nwb").read_bytes()


@pytest.fixture
def probe(archive, tmp_path):
    filler = [np.arange(100_000.0)] * 30
    archive.files["/probe.nwb?token=s3cr3t"] = content_of(tmp_path, *filler, A, B, *filler)
    return f"{archive.address}/probe.nwb?token=s3cr3t"


def test_streaming_fetches_only_the_units_asked_for(archive, probe):
    trains = oi.read_spiketrains(probe, unit_ids=[30, 31])
    assert_trains(trains, ["30", "31"])
    (content,) = archive.files.values()
    assert sum(archive.sent) < 0.1 * len(content)  # one of the twelve chunks of spike times
    assert infer(trains).provenance["sources"] == [f"{archive.address}/probe.nwb"]
    for name, message in (("absent.nwb", "status 404"), ("whole.nwb", "ignores Range")):
        with pytest.raises(oi.InputError, match=message):
            oi.read_spiketrains(f"{archive.address}/{name}")


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize(
    ("fault", "cause"), [(403, "403.*expired"), (503, "503.*later"), (None, "network")]
)
def test_a_fault_at_any_request_is_named_without_the_query(archive, probe, fault, cause):
    oi.read_spiketrains(probe, unit_ids=[30, 31])
    archive.fault = fault
    for n_answers in range(len(archive.sent)):
        archive.n_answers = n_answers
        archive.sent.clear()
        with pytest.raises(oi.InputError, match=cause) as caught:
            oi.read_spiketrains(probe, unit_ids=[30, 31])
        assert "damaged" not in str(caught.value)
        assert "s3cr3t" not in "".join(traceback.format_exception(caught.value))


def test_no_query_reaches_a_batch_s_table_or_the_terminal(archive, probe, tmp_path):
    archive.n_answers, archive.fault = 2, 403
    output = tmp_path / "table.csv"
    texts = [run("batch", probe, "--output", output).output, output.read_text("utf-8")]
    texts += [run("infer", *files).output for files in ([probe, probe], [probe, "--output", probe])]
    texts.append(oi.infer_many({probe: probe}).to_csv())
    assert "403" in texts[1]
    assert not any("s3cr3t" in text for text in texts)


def test_a_resumed_batch_tells_addresses_and_versions_apart(archive, tmp_path):
    def n_cycles(*queries):
        addresses = [f"{archive.address}/file?id={query}" for query in queries]
        return oi.infer_many(addresses, output=tmp_path / "table.csv")["n_cycles"].tolist()

    archive.files = {f"/file?id={n}": content_of(tmp_path, *coupled(n)) for n in (100, 200)}
    assert (n_cycles(100), n_cycles(200), n_cycles(200, 100)) == ([100], [200], [200, 100])
    archive.files["/file?id=200"] = content_of(tmp_path, *coupled(300))
    assert n_cycles(200, 100) == [300, 100]
    archive.sent.clear()
    assert (n_cycles(200, 100), archive.sent) == ([300, 100], [8, 8])
