"""Real parties, whose workers are processes too."""

import ast
import csv
import hashlib
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path
from unittest import mock

import pandas
import pytest
from distributed import Client

from mpyc_tpsi.cli.commands.certs import make_certificates
from mpyc_tpsi.engine.input import read_input
from mpyc_tpsi.errors import InputError
from mpyc_tpsi.files.writing import check_destination
from tests.cluster.conftest import local_cluster
from tests.net.sites import SETS, Sites, error_of, expected_csv, lists  # noqa: F401
from tests.support import plaintext_matches, run_parties, settings_of

SCRIPT = """
import functools
import dask.dataframe, distributed, pandas
from mpyc.runtime import mpc
from mpyc_tpsi import intersect
from mpyc_tpsi.core import params

mpc._loop.create_server = functools.partial(mpc._loop.create_server, host="127.0.0.1")
params.SHARD_ITEMS = 100
items = pandas.Series([k % 250 * (mpc.pid + 2) for k in range(400)])
items = dask.dataframe.from_pandas(items, npartitions=3)

async def main():
    if mpc.pid == 0:  # the other has no client, and so computes its series itself
        options = {"processes": False, "dashboard_address": "127.0.0.1:0"}
        options |= {"host": "127.0.0.1", "protocol": "tcp"}
        options |= {"scheduler_kwargs": {"dashboard": False}}
        client = await distributed.Client(asynchronous=True, **options)
    async with mpc:
        matches = await intersect(items, 2, leaders="all")
    if mpc.pid == 0:
        assert any("shard-" in str(entry[0]) for entry in client.cluster.scheduler.transition_log)
        await client.close()
    print([(match.element, match.holders) for match in matches])

mpc.run(main())
"""


def write_parts(folder, parts):
    for name, text in parts.items():
        Path(folder, name).parent.mkdir(exist_ok=True, parents=True)
        Path(folder, name).write_text(text)


@pytest.mark.slow
def test_a_script_with_a_series():
    sets = [[k * (pid + 2) for k in range(250)] for pid in range(2)]
    for pid, process in enumerate(run_parties(["-c", SCRIPT], 2)):
        assert process.stdout == f"{plaintext_matches(sets, 2, pid)}\n", process.stderr


@pytest.mark.slow
def test_a_folder_s_rows_on_a_local_cluster_over_tls(tmp_path, monkeypatch):
    first, second, third = SETS[0][3:]
    parts = {
        "part-10.csv": f"mail,seen\n{first.upper()},late\n{second},late\n",
        "part-9.csv": f"mail,seen\n{third},early\nown@example.org,early\n{first},early\n",
        "more/empty.csv": "mail,seen\n",
        "_SUCCESS": "",
    }
    write_parts("parts", parts)
    make_certificates(3)
    Path("scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "scratch"))
    sites = Sites("--ssl", "--publish", "--leaders=all", "--pad-to=450")
    own = sites.command(0, "--cluster=local", "-W2", "--column=mail", "--rows", file="parts")
    own = ["-m", "mpyc_tpsi", *own[2:]]  # not rigged, since each worker imports the main module
    done = sites.run({0: own})
    assert list(csv.reader(done[0].stdout.splitlines())) == [
        ["mail", "seen", "count", "holders"],
        [third, "early", "3", "0;1;2"],
        [first, "early", "2", "0;1"],
        [first.upper(), "late", "2", "0;1"],
        [second, "late", "3", "0;1;2"],
    ], done[0].stderr
    assert "parts: 4 items (1 duplicate and 0 empty rows dropped); 3 parts on 2 w" in done[0].stderr
    assert all(line.startswith("mpyc-tpsi: ") for line in done[0].stderr.splitlines())
    assert "warning" not in done[0].stderr and not os.listdir("scratch")


def die_in_the_second_shard(log):
    """At a worker, note each shard that sends anything, and die in shard 1 after a message."""
    from mpyc_tpsi.engine.dask.relay import _Channel

    real, seen = _Channel.send, set()

    async def send(channel, array):
        await real(channel, array)
        if (shard := channel.name.partition("/")[0]) not in seen:
            seen.add(shard)
            with open(log, "a") as file:
                print(shard, file=file)
        if shard == "shard 1":
            os.kill(os.getpid(), signal.SIGKILL)

    _Channel.send = send


@pytest.mark.slow
def test_a_worker_that_is_killed_in_a_shard_drops_its_party_and_the_shard_is_not_run_again():
    log = Path("shards").absolute()
    with local_cluster(processes=True) as cluster, Client(cluster) as client:
        client.register_worker_callbacks(lambda: die_in_the_second_shard(log))  # at new ones too
        sites = Sites("--pad-to=450", "--min-parties=2", shard=100)
        done = sites.run({2: sites.command(2, f"--cluster={cluster.scheduler_address}")})
        client.wait_for_workers(2)
        client.submit(int).result()
    assert error_of(done[2], 1).startswith("this party's cluster has lost ")
    assert (done[0].returncode, done[0].stdout) == (0, expected_csv([*SETS[:2], []]))
    started = log.read_text().splitlines()
    assert "shard 1" in started and len(set(started)) == len(started)


def read(client, path, *more, with_shapes=False):
    cluster = [f"--cluster={client.scheduler.address}"]
    with mock.patch("distributed.Client", return_value=client):  # it would leave its own open
        return read_input(
            settings_of(path, "-t2", "-M2", "-I0", *cluster, *more), path, True, with_shapes
        )


def test_the_shapes_of_all_parts_are_counted_only_on_request(client):
    write_parts("parts", {"a.txt": "ann\n17\n", "b.txt": "bob\n"})
    assert read(client, "parts", with_shapes=True).shapes == {("", "a"): 2, ("", "9"): 1}
    assert not read(client, "parts").shapes


def test_what_is_said_of_a_folder(client):
    parts = {"a.txt": "x\nNULL\n", "b.txt": "x\nNULL\n", "c.json": '["y"]', "_tmp/d.txt": "z"}
    write_parts("parts", parts)
    warnings = read(client, "parts").warnings
    warnings = list(map(str, warnings))
    assert len(warnings) == 3
    assert "c.json: its layout or header is not that of the first part" in warnings[1]
    assert warnings[2].endswith("a part's name, or its folder's, cannot start with . or _")


def test_a_table_whose_header_is_only_in_its_first_part(client, caplog):
    write_parts("parts", {"0.csv": "id,n\na,1\n", "1.csv": "private,x\nc,3\n"})
    with pytest.raises(InputError, match="give every part the same header"):
        read(client, "parts", "--column=id")
    assert "private" not in caplog.text
    (warning,) = read(client, "parts", "--column=1", "--header-row=1").warnings
    assert "1.csv: its layout or header is not that of the first part" in str(warning)
    write_parts("parts", {"1.csv": "id,n\nprivate,x\nc,3\n"})
    items = read(client, "parts", "--column=id")
    assert (items.size, items.warnings) == (3, [])


@pytest.mark.parametrize(
    ("path", "more", "words"),
    [
        ("parts", ["--normalize=ip"], r"b\.txt, line 2: .*skip_invalid"),
        ("parts", ["--min-items=3"], "it has 2 items, fewer than 3"),
        ("absent", [], "every worker needs it under that path"),
        ("empty", [], "has no part files"),
        ("-", [], "workers cannot read standard input"),
    ],
)
def test_what_is_refused(client, path, more, words):
    write_parts("parts", {"a.txt": "192.0.2.1\n", "b.txt": "192.0.2.1\nprivate\n"})
    Path("empty").mkdir()
    with pytest.raises(InputError, match=words):
        read(client, path, *more)


def test_a_folder_without_a_cluster_and_a_cluster_without_a_scheduler():
    sites = Sites()
    with pytest.raises(InputError, match="it is a folder; name a file, or add cluster="):
        read_input(settings_of(".", ".", "-t2"), ".", True)
    settings = settings_of(*[".", ".", "-t2", "--timeout=1", f"--cluster=127.0.0.1:{sites.base}"])
    with pytest.raises(InputError, match="cannot connect to a Dask scheduler at 127"):
        read_input(settings, ".", True)


def test_no_output_goes_into_the_folder_of_parts():
    Path("parts").mkdir()
    output = settings_of("parts", "-t2", "-M2", "-I0", "-o", "parts/out.csv").output
    with pytest.raises(InputError, match="the next run would read it as a part of parts"):
        check_destination(output, [0], ["parts"])


def test_parquet_parts_whose_columns_differ_in_order(client):
    Path("parts").mkdir()
    table = pandas.DataFrame({"id": ["x1"], "city": ["Ulm"]})
    table.to_parquet("parts/0.parquet")
    table[["city", "id"]].to_parquet("parts/1.parquet")
    (warning,) = read(client, "parts", "--column=1").warnings
    assert "not that of the first part" in str(warning)
    items = read(client, "parts", "--column=id")
    assert (items.size, items.warnings) == (1, [])


@pytest.mark.parametrize(
    ("log", "kind"),
    [
        ("_delta_log/0.json", "Delta"),
        (".hoodie/a", "Hudi"),
        ("metadata/snap-1.avro", "Iceberg"),
    ],
)
def test_tables_that_keep_deleted_rows(client, log, kind):
    write_parts("lake/table", {log: "{}", "day=1/a.txt": "x\n"})
    for path in "lake", "lake/table", "lake/table/day=1":
        with pytest.raises(InputError, match=f"{kind} table .* export its current rows"):
            read(client, path)


def test_a_manifest_is_no_part(client):
    manifest = '{"entries": [{"url": "s3://b/0_part"}]}'
    write_parts("parts", {"0_part": "x\n", "manifest": manifest, "ship-manifest.txt": "y\n"})
    items = read(client, "parts")
    (warning,) = items.warnings
    assert items.size == 2 and ": manifest is left out" in warning


def test_a_column_that_is_only_a_folder_s_name(client):
    write_parts("parts", {"bank=b1/0.csv": "id,n\nx1,1\n"})
    with pytest.raises(InputError, match="bank= is a folder's name"):
        read(client, "parts", "--column=bank", "--column=id")
    write_parts("parts", {"bank=b1/0.csv": "id,bank\nx1,b1\n"})
    assert read(client, "parts", "--column=bank", "--column=id").size == 1


@pytest.mark.skipif(not shutil.which("sha256sum"), reason="needs sha256sum")
def test_the_advice_for_the_hashes_of_a_folder_s_files():
    write_parts("my case", {"a, b.txt": "x", "c/d\\e": "y"})
    with pytest.raises(InputError) as caught:
        read_input(settings_of("my case", "-t2", "-M2", "-I0"), "my case", True)
    subprocess.run(["sh", "-c", re.search("`(.*)`", str(caught.value))[1]], check=True)
    extract = ast.literal_eval(str(caught.value).rpartition("extract=")[2])
    items = read_input(
        settings_of("hashes.txt", "-t2", "-M2", "-I0", "--extract", extract), "hashes.txt", True
    )
    assert set(items.keys) == {hashlib.sha256(data).hexdigest() for data in (b"x", b"y")}
