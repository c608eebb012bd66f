"""Downloads, against a loopback server. Nothing here shows that the live endpoints still answer."""

import base64
import errno
import gzip
import hashlib
import io
import json
import os
import subprocess
import sys
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import trendcycle.data
from trendcycle.data import load_data
from trendcycle.data.checks import DataWarning
from trendcycle.data.downloads import (
    DATASETS,
    DownloadWarning,
    dataset_files,
    download,
    registry,
    retrievals,
    settings,
    sources,
    transfer,
)
from trendcycle.models.errors import DataError

from support.server import (
    PAPER,
    SURVEY,
    chunked,
    cut_short,
    fred,
    hang_up,
    silence,
    stall,
    status,
    trickle,
    unmeasured,
)

pytestmark = pytest.mark.filterwarnings("error::trendcycle.data.downloads.DownloadWarning")

QUARTERLY = ["GDPC1", "GDPPOT"]
MONTHLY = ["CE16OV", "UNRATE", "EMRATIO", "WTISPLC", "CPIAUCNS", "CPILFENS", "MICH"]
SURVEY_FILE = "median_cpi_level.xlsx"
SURVEY_COLUMNS = ["YEAR", "QUARTER", "CPI1", "CPI2", "CPI3", "CPI4", "CPI5", "CPI6", "CPIA", "CPIB", "CPIC"]
PAPER_FILES = {
    "inflation.xlsx": "data/inflation.xlsx",
    "inflation_global.xlsx": "annex_global_data/data/inflation.xlsx",
    "global.csv": "data/global.csv",
    "gap.csv": "data/gap.csv",
    "potential.csv": "data/potential.csv",
}
PAGE = b"\n<!DOCTYPE html>\n<html><body>Access denied</body></html>\n"


def table(series, value=4.25):
    rows = "".join(f"2020-{month:02}-01,{value}\n" for month in range(1, 13))
    return f"observation_date,{series}\n{rows}".encode()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(rows):
    """The least that makes an xlsx file with one sheet."""

    def cell(value):
        return (
            f'<c t="inlineStr"><is><t>{value}</t></is></c>'
            if isinstance(value, str)
            else f"<c><v>{value}</v></c>"
        )

    cells = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = '<Relationships><Relationship Id="rId1" Type="{}/{}" Target="{}"/></Relationships>'
    return zipped(
        {
            "_rels/.rels": link.format(kinds, "officeDocument", "xl/workbook.xml"),
            "xl/_rels/workbook.xml.rels": link.format(kinds, "worksheet", "worksheets/sheet1.xml"),
            "xl/workbook.xml": f'<workbook xmlns:r="{kinds}"><sheets>'
            '<sheet name="Median_Level" sheetId="1" r:id="rId1"/></sheets></workbook>',
            "xl/worksheets/sheet1.xml": f"<worksheet><sheetData>{cells}</sheetData></worksheet>",
        }
    )


def with_a_flipped_byte(content, position):
    return content[:position] + bytes([content[position] ^ 0xFF]) + content[position + 1 :]


UNRATE = table("UNRATE")
ZIPPED_UNRATE = zipped({"UNRATE.csv": UNRATE})
WORKBOOK = workbook([SURVEY_COLUMNS, [2020, 1, *[2.5] * 9]])
FILES = {f"{series}.csv": table(series) for series in QUARTERLY + MONTHLY} | {SURVEY_FILE: WORKBOOK}


def publish(server, value=4.25):
    for series in QUARTERLY + MONTHLY:
        server.serve(fred(series), table(series, value))
    server.serve(SURVEY, WORKBOOK)


def held_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def place(folder, files, days_ago=0):
    folder.mkdir(parents=True, exist_ok=True)
    moment = (datetime.now(UTC) - timedelta(days=days_ago)).timestamp()
    for name, content in files.items():
        (folder / name).write_bytes(content)
        os.utime(folder / name, (moment, moment))


def refusal(function, name="us-latest"):
    with pytest.raises(DataError) as caught:
        function(name)
    return str(caught.value)


@pytest.fixture
def folder(download_cache):
    return download_cache / "us-latest"


@pytest.fixture
def site(server):
    publish(server)
    return server


@pytest.fixture
def pauses(monkeypatch):
    """Restore the default retries, and note their pauses instead of sitting through them."""
    taken = []
    monkeypatch.delenv("TRENDCYCLE_RETRIES")
    monkeypatch.setattr(transfer, "sleep", taken.append)
    return taken


@pytest.fixture
def pinned(server, monkeypatch):
    """The path of the one file of "toy", a dataset at a pinned commit."""
    file = sources.Repository("someone/study", "c0ffee").file("in/a.csv", hashlib.sha256(UNRATE).hexdigest())
    monkeypatch.setitem(registry.REGISTRY, "toy", registry.Dataset("Made up", (file,)))
    path = "/raw.githubusercontent.com/someone/study/c0ffee/in/a.csv"
    server.serve(path, UNRATE)
    return path


class TestCache:
    def test_files_arrive_unchanged_with_one_request_each(self, site, folder):
        paths = dataset_files("us-latest")
        assert paths == [folder / name for name in FILES]
        assert {path.name: path.read_bytes() for path in paths} == FILES
        assert set(held_in(folder)) == {*FILES, "sources.json"}
        assert list(site.asked.values()) == [1] * 10

    def test_source_hash_and_date_are_recorded(self, site):
        record = json.loads((download("us-latest") / "sources.json").read_text())
        assert set(record) == set(FILES)
        retrieved = datetime.fromisoformat(record["UNRATE.csv"].pop("retrieved"))
        assert timedelta(0) <= datetime.now(UTC) - retrieved < timedelta(minutes=5)
        assert record["UNRATE.csv"] == {
            "url": "https://fred.stlouisfed.org/graph/fredgraph.csv?id=UNRATE",
            "sha256": hashlib.sha256(UNRATE).hexdigest(),
            "by_hand": False,
            "mirror": site.url,
        }
        assert retrievals("us-latest")["UNRATE.csv"].retrieved == retrieved

    def test_only_a_refresh_replaces_files(self, site, folder):
        download("us-latest")
        before = held_in(folder)
        publish(site, 9.5)
        dataset_files("us-latest")
        assert download("us-latest", refresh=False) == folder
        assert held_in(folder) == before
        assert site.asked.total() == 10
        download("us-latest")
        assert all(held_in(folder)[f"{series}.csv"] == table(series, 9.5) for series in QUARTERLY + MONTHLY)
        assert not retrievals("us-latest")["MICH.csv"].by_hand

    def test_an_absent_file_alone_is_fetched(self, site, folder):
        download("us-latest")
        (folder / "MICH.csv").unlink()
        site.asked.clear()
        assert all(path.exists() for path in dataset_files("us-latest"))
        assert site.asked == {fred("MICH"): 1}

    @pytest.mark.parametrize("path", [fred("GDPC1"), fred("UNRATE"), SURVEY], ids=["first", "middle", "last"])
    def test_a_failed_refresh_leaves_the_earlier_copy_whole(self, site, folder, path):
        before = held_in(download("us-latest"))
        publish(site, 9.5)
        site.serve(path, PAGE)
        assert "earlier copy is unchanged" in refusal(download)
        assert held_in(folder) == before
        assert len(dataset_files("us-latest")) == 10

    @pytest.mark.parametrize(
        ("accident", "raised"),
        [(OSError(errno.ENOSPC, "No space left"), DataError), (KeyboardInterrupt(), KeyboardInterrupt)],
    )
    def test_so_does_an_accident_while_files_move_in(self, site, folder, monkeypatch, accident, raised):
        before = held_in(download("us-latest"))
        publish(site, 9.5)
        replace, accidents = os.replace, [accident]

        def replace_until_halfway(source, target):
            if Path(target) == folder / "MICH.csv" and accidents:
                raise accidents.pop()
            replace(source, target)

        monkeypatch.setattr(os, "replace", replace_until_halfway)
        with pytest.raises(raised):
            download("us-latest")
        assert held_in(folder) == before

    def test_two_first_uses_at_once_share_one_download(self, site):
        together = threading.Barrier(2)

        def use(_):
            together.wait()
            return dataset_files("us-latest")

        with ThreadPoolExecutor(2) as pool:
            first, second = pool.map(use, range(2))
        assert first == second
        assert site.asked.total() == 10

    @pytest.mark.parametrize(
        "damage", [b"", b"[1]", b'{"MICH.csv": {}}', b'{"MICH.csv": {"retrieved": 3}}', b"\xff"]
    )
    def test_a_damaged_record_is_written_again(self, folder, damage):
        place(folder, FILES | {"sources.json": damage})
        dataset_files("us-latest")
        assert set(json.loads((folder / "sources.json").read_text())) == set(FILES)

    def test_a_read_only_cache_can_be_read(self, folder, monkeypatch):
        place(folder, FILES)

        def deny(*arguments, **options):
            raise PermissionError(errno.EACCES, "Permission denied")

        # Permission bits would not stop root, who runs the tests in many containers.
        monkeypatch.setattr(Path, "mkdir", deny)
        assert len(dataset_files("us-latest")) == 10
        assert "Permission denied. Set TRENDCYCLE_CACHE" in refusal(download)

    def test_a_cache_that_cannot_be_made_is_reported_before_any_request(self, site, download_cache):
        download_cache.write_text("a file")
        assert "Set TRENDCYCLE_CACHE" in refusal(dataset_files)
        assert not site.asked

    def test_asking_what_is_cached_fetches_nothing(self, site, download_cache):
        assert retrievals("us-latest") == {}
        assert not site.asked
        assert not download_cache.exists()

    @pytest.mark.parametrize("function", [download, dataset_files, retrievals])
    def test_an_unknown_name_draws_a_suggestion(self, function):
        assert "Did you mean 'us-latest'?" in refusal(function, "us_latest")


BAD_TABLES = {
    "page": (PAGE, "web page"),
    "page with a byte-order mark": (b"\xef\xbb\xbf" + PAGE, "web page"),
    "empty": (b"", "is empty"),
    "JSON error": (b'{"error": "busy"}\n', "its header is"),
    "binary": (b"\x89\xff\x00\n", "not a CSV file"),
    "another series": (table("PAYEMS"), "its header is 'observation_date,PAYEMS'"),
    "another unit": (table("UNRATE_PC1"), "its header is 'observation_date,UNRATE_PC1'"),
    "header alone": (b"observation_date,UNRATE\n", "no observations"),
    "all missing": (b"DATE,UNRATE\n2020-01-01,.\n2020-02-01,\n", "no observations"),
    "infinite": (UNRATE + b"2021-01-01,inf\n", "line 14"),
    "page after the table": (UNRATE + PAGE, "line 15"),
    "ends within a date": (UNRATE[:-9], "line 13"),
    "ends within a number": (UNRATE[:-2], "middle of a line"),
    "shorter than stated": (cut_short(UNRATE), "broke before the end"),
    "no last chunk": (chunked(UNRATE, finish=False), "broke before the end"),
    "partial content": (status(206, UNRATE), "only part"),
    "half an archive": (ZIPPED_UNRATE[:-30], "incomplete or damaged"),
    "damaged archive": (with_a_flipped_byte(ZIPPED_UNRATE, 60), "incomplete or damaged"),
    "archive of another series": (zipped({"UNRATE.csv": table("PAYEMS")}), "no table of UNRATE"),
    "archive without a table": (zipped({"README.txt": "Nothing"}), "no table of UNRATE"),
    "wrongly encoded": (status(200, UNRATE, Content_Encoding="gzip"), "request failed"),
    "no answer": (hang_up, "could not be reached"),
    "not found": (status(404), "HTTP 404"),
    "good table, bad status": (status(500, UNRATE), "HTTP 500"),
    "redirect loop": (status(302, Location=fred("UNRATE")), "redirects without end"),
}
BAD_WORKBOOKS = {
    "page": (PAGE, "web page"),
    "text": (UNRATE, "not an xlsx workbook"),
    "another archive": (ZIPPED_UNRATE, "not an xlsx workbook"),
    "half": (WORKBOOK[: len(WORKBOOK) // 2], "incomplete or damaged"),
    "damaged": (with_a_flipped_byte(WORKBOOK, 60), "damaged"),
    "another variable": (
        workbook([["YEAR", "QUARTER", "RGDP1"], [2020, 1, 2.0]]),
        "columns YEAR, QUARTER, CPI3",
    ),
    "header alone": (workbook([SURVEY_COLUMNS]), "no table"),
    "blank": (workbook([]), "no table"),
}
OLD_LAYOUT = b"DATE,UNRATE\r\n2020-01-01,.\r\n2020-02-01,3.5\r\n"
GOOD_TABLES = {
    "old layout": (OLD_LAYOUT, OLD_LAYOUT),
    "zipped": (ZIPPED_UNRATE, UNRATE),
    "zipped among others": (
        zipped({"README.txt": "Notes", "quarterly.csv": table("GDPC1"), "series/monthly.csv": UNRATE}),
        UNRATE,
    ),
    "compressed in transit": (status(200, gzip.compress(UNRATE), Content_Encoding="gzip"), UNRATE),
    "chunked": (chunked(UNRATE), UNRATE),
    "of unstated length": (unmeasured(UNRATE), UNRATE),
}


class TestReplies:
    @pytest.mark.parametrize(("reply", "reason"), BAD_TABLES.values(), ids=BAD_TABLES)
    def test_a_bad_table_is_never_cached(self, site, folder, reply, reason):
        site.serve(fred("UNRATE"), reply)
        diagnosis = refusal(dataset_files).splitlines()[1]
        assert "UNRATE.csv" in diagnosis
        assert reason in diagnosis
        assert held_in(folder) == {}

    @pytest.mark.parametrize(("reply", "reason"), BAD_WORKBOOKS.values(), ids=BAD_WORKBOOKS)
    def test_a_bad_workbook_is_never_cached(self, site, folder, reply, reason):
        site.serve(SURVEY, reply)
        assert reason in refusal(dataset_files)
        assert held_in(folder) == {}

    @pytest.mark.parametrize(("reply", "expected"), GOOD_TABLES.values(), ids=GOOD_TABLES)
    def test_a_good_table_is_cached_as_plain_csv(self, site, reply, expected):
        site.serve(fred("UNRATE"), reply)
        assert held_in(download("us-latest"))["UNRATE.csv"] == expected

    def test_a_cut_between_lines_is_noticed_without_a_stated_length(self, site, folder):
        site.serve(fred("UNRATE"), unmeasured(UNRATE.partition(b"2020-07")[0]), unmeasured(UNRATE))
        assert "one was incomplete" in refusal(download)
        assert held_in(folder) == {}

    def test_a_moved_file_is_followed(self, site):
        site.serve(SURVEY, status(301, Location="/moved.xlsx"))
        site.serve("/moved.xlsx", WORKBOOK)
        assert held_in(download("us-latest"))[SURVEY_FILE] == WORKBOOK

    @pytest.mark.parametrize(
        "reply", [b"0" * 20_000, zipped({"UNRATE.csv": b"0" * 20_000})], ids=["plain", "zipped"]
    )
    def test_size_is_limited(self, site, monkeypatch, reply):
        monkeypatch.setattr(sources, "MAX_BYTES", 10_000)
        site.serve(fred("UNRATE"), reply)
        assert "more than 0.01 MB" in refusal(download)


class TestRetries:
    def test_passing_faults_are_outlasted_with_growing_pauses(self, site, pauses, caplog):
        site.serve(fred("UNRATE"), status(503), cut_short(UNRATE), PAGE, UNRATE)
        assert held_in(download("us-latest"))["UNRATE.csv"] == UNRATE
        assert pauses == [1, 2, 4]
        assert caplog.messages[0] == "UNRATE.csv: the server answered HTTP 503. Trying again in 1 s."

    @pytest.mark.parametrize(
        ("code", "requests"), [(403, 1), (404, 1), (408, 4), (429, 4), (500, 4), (503, 4)]
    )
    def test_only_faults_that_may_pass_are_retried(self, site, pauses, code, requests):
        site.serve(SURVEY, status(code))
        assert f"HTTP {code}" in refusal(download)
        assert (site.asked[SURVEY], len(pauses)) == (requests, requests - 1)

    @pytest.mark.parametrize(("wish", "pause"), [(7, 7), (86400, 60), ("soon", 1)])
    def test_a_request_to_wait_is_honoured_within_reason(self, site, pauses, wish, pause):
        site.serve(fred("MICH"), status(429, Retry_After=wish), table("MICH"))
        download("us-latest")
        assert pauses == [pause]

    @pytest.mark.parametrize("reply", [silence, stall])
    def test_a_silent_server_times_out(self, server, pinned, pauses, monkeypatch, reply):
        monkeypatch.setenv("TRENDCYCLE_TIMEOUT", "0.05")
        monkeypatch.setenv("TRENDCYCLE_RETRIES", "1")
        server.serve(pinned, reply)
        assert "silent for 0.05 s" in refusal(download, "toy")
        assert pauses == [1]

    def test_an_endless_reply_times_out(self, server, pinned, monkeypatch):
        monkeypatch.setattr(transfer, "_TIMEOUTS_PER_REPLY", 0.01)
        server.serve(pinned, trickle)
        assert "too slowly" in refusal(download, "toy")

    def test_a_host_that_is_down_is_tried_for_one_file_only(self, pauses):
        refusal(download)
        assert pauses == [1, 2, 4] * 2


class TestByHand:
    def test_offline_the_message_says_what_to_fetch_and_where_to_put_it(self, folder):
        message = refusal(dataset_files)
        rows = [line.split() for line in message.splitlines()]
        assert "could not be reached" in message
        assert str(folder) in message
        assert all([f"{series}.csv", f"https:/{fred(series)}"] in rows for series in QUARTERLY + MONTHLY)
        assert [SURVEY_FILE, f"https:/{SURVEY}"] in rows
        assert "earlier copy" not in message
        assert folder.is_dir()

    def test_the_message_lists_only_what_is_lacking(self, folder):
        place(folder, {name: content for name, content in FILES.items() if name != "MICH.csv"})
        message = refusal(dataset_files)
        assert [name for name in FILES if name in message] == ["MICH.csv"]

    def test_files_are_accepted_and_recorded(self, folder):
        place(folder, FILES | {"UNRATE.csv": UNRATE.strip()}, days_ago=30)
        assert dataset_files("us-latest") == [folder / name for name in FILES]
        entry = json.loads((folder / "sources.json").read_text())["GDPC1.csv"]
        assert entry["by_hand"]
        assert (datetime.now(UTC) - datetime.fromisoformat(entry["retrieved"])).days == 30

    def test_letter_case_of_a_name_does_not_matter(self, site, folder):
        place(folder, {"Median_CPI_Level.xlsx": WORKBOOK})
        assert dataset_files("us-latest")[-1].read_bytes() == WORKBOOK
        assert SURVEY not in site.asked

    @pytest.mark.parametrize(
        ("content", "reason"),
        [(PAGE, "web page"), (table("PAYEMS"), "PAYEMS"), (ZIPPED_UNRATE, "zip archive"), (b"", "empty")],
        ids=["page", "another series", "zipped", "empty"],
    )
    def test_a_wrong_file_is_refused_and_kept_until_a_refresh(self, site, folder, content, reason):
        place(folder, FILES | {"UNRATE.csv": content})
        message = refusal(dataset_files)
        assert str(folder / "UNRATE.csv") in message
        assert reason in message
        assert "trendcycle data download us-latest" in message
        assert held_in(folder)["UNRATE.csv"] == content
        assert held_in(download("us-latest"))["UNRATE.csv"] == UNRATE

    def test_a_wrong_file_is_named_when_it_cannot_be_replaced(self, site, folder):
        place(folder, {SURVEY_FILE: PAGE})
        site.serve(SURVEY, status(404))
        assert "copy in the folder is no use, because it is a web page" in refusal(download)

    def test_a_replaced_file_loses_its_record_of_download(self, site, folder):
        download("us-latest")
        place(folder, {"UNRATE.csv": table("UNRATE", 9.5)})
        assert [name for name, entry in retrievals("us-latest").items() if entry.by_hand] == ["UNRATE.csv"]

    def test_following_the_advice_lets_the_download_finish(self, site, folder):
        site.serve(SURVEY, status(404))
        refusal(download)
        place(folder, {SURVEY_FILE: WORKBOOK})
        with pytest.warns(DownloadWarning, match=f"Could not download {SURVEY_FILE}"):
            download("us-latest")
        assert set(retrievals("us-latest")) == set(FILES)

    def test_an_old_file_does_not_stand_in_during_a_refresh(self, site, folder):
        place(folder, FILES, days_ago=30)
        publish(site, 9.5)
        site.serve(SURVEY, status(404))
        assert "earlier copy is unchanged" in refusal(download)
        assert held_in(folder) == FILES

    def test_files_of_different_days_draw_a_warning(self, site, folder):
        place(folder, {"GDPC1.csv": table("GDPC1")}, days_ago=30)
        with pytest.warns(DownloadWarning, match=r"different days \(GDPC1.csv on "):
            dataset_files("us-latest")


class TestPinned:
    def test_a_good_copy_is_not_fetched_twice(self, server, pinned):
        download("toy")
        assert held_in(download("toy"))["a.csv"] == UNRATE
        assert server.asked == {pinned: 1}

    def test_a_wrong_hash_is_never_cached(self, server, pinned, download_cache):
        server.serve(pinned, table("UNRATE", 4.26))
        assert f"not {hashlib.sha256(UNRATE).hexdigest()}" in refusal(download, "toy")
        assert held_in(download_cache / "toy") == {}

    def test_an_altered_copy_is_refused_until_downloaded_again(self, pinned):
        place(download("toy"), {"a.csv": table("UNRATE", 4.26)})
        assert "SHA-256" in refusal(dataset_files, "toy")
        assert held_in(download("toy"))["a.csv"] == UNRATE

    def test_the_papers_files_are_sought_at_the_pinned_commit(self, server):
        refusal(download, "paper-extended")
        assert set(server.asked) == {f"{PAPER}/{path}" for path in PAPER_FILES.values()}

    @pytest.mark.parametrize("name", DATASETS)
    def test_registry_entries_are_well_formed(self, name):
        files = registry.REGISTRY[name].sources
        assert len({file.name.lower() for file in files} - {"sources.json"}) == len(files) > 0
        assert all(file.url.startswith("https://") for file in files)
        assert all(len(bytes.fromhex(file.sha256)) == 32 for file in files if file.pinned)
        assert len(DATASETS[name].splitlines()) == 1


class TestSettings:
    def test_the_suite_is_kept_from_the_publishers(self, download_cache):
        assert settings.cache_home() == download_cache
        for dataset in registry.REGISTRY.values():
            assert all(settings.address(file.url).startswith("http://127.0.0.1:") for file in dataset.sources)

    def test_defaults(self, monkeypatch):
        for variable in ("CACHE", "MIRROR", "TIMEOUT", "RETRIES"):
            monkeypatch.setenv(f"TRENDCYCLE_{variable}", "")
        assert "trendcycle" in settings.cache_home().parts
        assert settings.address("https://host.invalid/a?b=c") == "https://host.invalid/a?b=c"
        assert (settings.timeout(), settings.retries()) == (20, 3)

    def test_a_mirror_may_have_a_path(self, server, pinned, monkeypatch):
        monkeypatch.setenv("TRENDCYCLE_MIRROR", f"{server.url}/economics/")
        server.serve(f"/economics{pinned}", UNRATE)
        download("toy")
        assert server.asked == {f"/economics{pinned}": 1}

    def test_a_mirrors_password_is_sent_but_never_shown(self, server, pinned, pauses, monkeypatch, caplog):
        def admit(request):
            known = request.headers["Authorization"] == f"Basic {base64.b64encode(b'ann:sesame').decode()}"
            (status(200, UNRATE) if known else status(401))(request)

        monkeypatch.setenv("TRENDCYCLE_MIRROR", server.url.replace("//", "//ann:sesame@"))
        server.serve(pinned, status(500), status(404), admit)
        shown = refusal(download, "toy") + caplog.text + (download("toy") / "sources.json").read_text()
        assert server.url in shown
        assert "sesame" not in shown

    @pytest.mark.parametrize(
        ("variable", "value", "read"),
        [
            *[
                ("TRENDCYCLE_MIRROR", value, settings.mirror)
                for value in ("mirror", "file:///data", "http://", "http://[", "http://a:b", "http://a/?b")
            ],
            *[("TRENDCYCLE_TIMEOUT", value, settings.timeout) for value in ("soon", "0", "nan", "inf")],
            *[("TRENDCYCLE_RETRIES", value, settings.retries) for value in ("-1", "1.5")],
        ],
    )
    def test_a_bad_setting_is_named(self, monkeypatch, variable, value, read):
        monkeypatch.setenv(variable, value)
        with pytest.raises(DataError, match=f"{variable} must be"):
            read()

    def test_cached_files_are_read_without_importing_the_network_libraries(self, folder):
        place(folder, FILES)
        script = (
            "import sys; from trendcycle.data.downloads import dataset_files; dataset_files('us-latest');"
            "print({'pooch', 'requests', 'pymc'} & set(sys.modules))"
        )
        assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.fixture
def paper_site(server, reference_data):
    for name, path in PAPER_FILES.items():
        server.serve(f"{PAPER}/{path}", (reference_data / "quarterly/raw" / name).read_bytes())
    return server


class TestRealSamples:
    @pytest.mark.parametrize(
        ("name", "files"), [("paper", ["inflation.xlsx"]), ("paper-extended", [*PAPER_FILES])]
    )
    def test_the_authors_files_have_the_pinned_hashes(self, paper_site, name, files):
        assert [path.name for path in dataset_files(name)] == files

    def test_both_fred_layouts_and_the_survey_are_accepted(self, site, reference_data):
        raw = reference_data / "monthly/raw"
        for series in ("GDPC1", "UNRATE", "EMRATIO"):
            site.serve(fred(series), (raw / f"{series}.csv").read_bytes())
        site.serve(SURVEY, (raw / "Median_CPI_Level.xlsx").read_bytes())
        held = held_in(download("us-latest"))
        assert held["EMRATIO.csv"] == (raw / "EMRATIO.csv").read_bytes()
        assert held[SURVEY_FILE] == (raw / "Median_CPI_Level.xlsx").read_bytes()

    def test_the_survey_of_another_variable_is_refused(self, site, reference_data):
        site.serve(SURVEY, (reference_data / "monthly/raw/Median_RGDP_Growth.xlsx").read_bytes())
        assert "no table with the columns" in refusal(download)


BUNDLED = Path(trendcycle.data.__file__).parent / "bundled"
EIGHT = ["gdp", "employment", "unemployment", "oil", "cpi", "core", "uom", "spf"]


def read_tidy(path, frequency):
    frame = pd.read_csv(path, index_col="date")
    return frame.set_axis(pd.PeriodIndex(frame.index, freq=frequency))


def read_us(folder):
    return read_tidy(folder / "us_monthly.csv", "M"), read_tidy(folder / "us_quarterly.csv", "Q")


def serve_as_fred(server, monthly, quarterly):
    """Serve each column as FRED would, taking its two layouts in turn and zipping every third."""
    for number, series in enumerate(QUARTERLY + MONTHLY):
        values = (quarterly if series in QUARTERLY else monthly)[series]
        values = values.loc[values.first_valid_index() : values.last_valid_index()]
        header, gap = ("DATE", ".") if number % 2 else ("observation_date", "")
        text = values.to_timestamp().to_csv(index_label=header, na_rep=gap).encode()
        server.serve(fred(series), text if number % 3 else zipped({"README.txt": "Notes", "data.csv": text}))


def assert_agree(found, expected, columns, atol=1e-9, rtol=0.0):
    for column in columns:
        np.testing.assert_allclose(
            found.loc[expected.index, column], expected[column], atol=atol, rtol=rtol, err_msg=column
        )


@pytest.fixture
def bundled_site(server):
    """The bundled series, and a made-up survey whose year-ahead forecast is always 3%."""
    serve_as_fred(server, *read_us(BUNDLED))
    surveys = [
        [date.year, date.quarter, 9, 9, 3, 3, 3, 3, 9, 9, 9]
        for date in pd.period_range("1981Q3", "2022Q3", freq="Q")
    ]
    server.serve(SURVEY, workbook([SURVEY_COLUMNS, [1981, 2, *["#N/A"] * 9], *surveys]))
    return server


@pytest.fixture
def real_site(server, reference_data):
    """The publishers' own files where there is a sample, and the tidy series in their layout elsewhere."""
    raw = reference_data / "monthly/raw"
    serve_as_fred(server, *read_us(raw.parent))
    for series in ("GDPC1", "UNRATE"):
        server.serve(fred(series), (raw / f"{series}.csv").read_bytes())
    server.serve(SURVEY, (raw / "Median_CPI_Level.xlsx").read_bytes())
    return server


class TestTables:
    def test_eight_series_are_built(self, bundled_site):
        found = load_data("us-latest", start="1984Q1", end="2022Q3")
        monthly, quarterly = read_us(BUNDLED)
        means = monthly.groupby(monthly.index.asfreq("Q")).mean()
        rates = 100 * (means / means.shift(4) - 1)
        series = [
            quarterly.GDPC1,
            means.CE16OV,
            means.UNRATE,
            means.WTISPLC,
            rates.CPIAUCNS,
            rates.CPILFENS,
            means.MICH,
            3.0,
        ]
        expected = pd.DataFrame(dict(zip(EIGHT, series, strict=True))).loc["1984Q1":]
        assert found.index.equals(expected.index)
        assert_agree(found, expected, EIGHT)

    def test_a_blank_october_2025_is_reported_and_shifts_nothing(self, bundled_site):
        # Five years on, the bundled data run well past the quarter whose rate starts from the blank.
        monthly, quarterly = read_us(BUNDLED)
        monthly, quarterly = monthly.set_axis(monthly.index + 60), quarterly.set_axis(quarterly.index + 20)
        monthly.loc["2025-10", ["CE16OV", "UNRATE", "CPIAUCNS", "CPILFENS"]] = np.nan
        serve_as_fred(bundled_site, monthly, quarterly)
        with pytest.warns(DataWarning) as caught:
            found = load_data("us-latest")
        expected = load_data("us")
        expected.index += 20
        expected.loc["2025Q4", ["employment", "unemployment", "cpi", "core"]] = np.nan
        expected.loc["2026Q4", ["cpi", "core"]] = np.nan
        assert_agree(found, expected, EIGHT[:-1])
        reported = {str(warning.message).split()[0] for warning in caught if "2025Q4" in str(warning.message)}
        assert reported == {"employment", "unemployment", "cpi", "core"}

    def test_real_files_give_the_reference_table(self, real_site, reference_data):
        expected = read_tidy(reference_data / "monthly/us_recent_quarterly.csv", "Q")
        found = load_data("us-latest", start="1984Q1", end="2024Q4")
        assert found.index.equals(expected.index)
        assert_agree(found, expected, EIGHT, atol=1e-4)  # the reference has four decimals

    def test_bundled_series_give_it_up_to_revisions(self, real_site, reference_data):
        serve_as_fred(real_site, *read_us(BUNDLED))
        expected = read_tidy(reference_data / "monthly/us_recent_quarterly.csv", "Q").loc[:"2022Q3"]
        found = load_data("us-latest", start="1984Q1", end="2022Q3")
        assert_agree(found, expected, ["cpi", "core", "uom", "spf"], atol=1e-4)
        assert_agree(found, expected, ["unemployment"], atol=0.1)
        assert_agree(found, expected, ["employment", "oil"], rtol=0.005)
        # The two vintages of GDP have different base years, and 2022 has since been revised up by 2.5%.
        assert_agree(found / found.mean(), expected / expected.mean(), ["gdp"], rtol=0.03)

    def test_the_real_october_2025_is_reported_and_shifts_nothing(self, real_site, reference_data):
        with pytest.warns(DataWarning) as caught:
            found = load_data("us-latest", start="2025Q1")
        assert any("cpi" in str(warning.message) and "2025Q4" in str(warning.message) for warning in caught)
        assert found.loc["2025Q4", ["employment", "unemployment", "cpi", "core"]].isna().all()
        index = read_us(reference_data / "monthly")[0].CPIAUCNS
        rate = 100 * (index["2026-01":"2026-03"].mean() / index["2025-01":"2025-03"].mean() - 1)
        assert found.loc["2026Q1", "cpi"] == pytest.approx(rate)

    @pytest.mark.parametrize(
        ("name", "file"), [("paper", "paper.csv"), ("paper-extended", "paper_extended.csv")]
    )
    def test_the_authors_files_give_the_papers_tables(self, paper_site, reference_data, name, file):
        expected = read_tidy(reference_data / "quarterly" / file, "Q")
        found = load_data(name)
        assert found.index.equals(expected.index)
        assert_agree(found, expected, expected.columns, atol=1e-4)


class TestCommand:
    def test_it_writes_the_quarterly_and_monthly_tables(self, bundled_site, command, folder):
        outcome = command("data", "download", "us-latest", "--out", "tables")
        assert outcome.code == 0
        assert str(folder) in outcome.out
        assert read_tidy("tables/us-latest_quarterly.csv", "Q").loc["1984Q1":, EIGHT].notna().all(axis=None)
        found, (monthly, quarterly) = read_tidy("tables/us-latest_monthly.csv", "M"), read_us(BUNDLED)
        expected = pd.DataFrame(
            {
                "unemployment": monthly.UNRATE,
                "cpi": 100 * (monthly.CPIAUCNS / monthly.CPIAUCNS.shift(12) - 1),
                "gdp": quarterly.GDPC1.set_axis(quarterly.index.asfreq("M", "end")),
            }
        )
        assert_agree(found, expected, expected.columns)
        assert bundled_site.asked.total() == 10

    def test_real_files_give_the_monthly_table_with_its_gap(self, real_site, command, reference_data):
        outcome = command("data", "download", "us-latest", "--out", "tables")
        assert outcome.code == 0
        assert "2025Q4" in outcome.err
        found, monthly = (
            read_tidy("tables/us-latest_monthly.csv", "M"),
            read_us(reference_data / "monthly")[0],
        )
        expected = monthly.rename(
            columns={"CE16OV": "employment", "UNRATE": "unemployment", "WTISPLC": "oil", "MICH": "uom"}
        )
        expected[["cpi", "core"]] = 100 * (monthly / monthly.shift(12) - 1)[["CPIAUCNS", "CPILFENS"]]
        assert_agree(found, expected, EIGHT[1:-1])
        assert found.loc["2025-09":"2025-11", "cpi"].isna().tolist() == [False, True, False]

    def test_it_refreshes_and_other_commands_do_not(self, bundled_site, command):
        serve_as_fred(bundled_site, *(frame.loc["2020":] for frame in read_us(BUNDLED)))
        assert command("data", "download", "us-latest").code == 0
        assert command("data", "show", "us-latest").code == 0
        assert bundled_site.asked.total() == 10
        assert command("data", "download", "us-latest").code == 0
        assert bundled_site.asked.total() == 20

    @pytest.mark.parametrize("verb", ["download", "show"])
    def test_offline_it_exits_with_advice(self, command, download_cache, verb):
        outcome = command("data", verb, "paper")
        assert (outcome.code, outcome.out) == (2, "")
        assert f"https:/{PAPER}/data/inflation.xlsx" in outcome.err
        assert str(download_cache / "paper") in outcome.err

    def test_offline_it_accepts_the_papers_file_placed_by_hand(self, command, download_cache, reference_data):
        content = (reference_data / "quarterly/raw/inflation.xlsx").read_bytes()
        place(download_cache / "paper", {"inflation.xlsx": content}, days_ago=900)
        outcome = command("data", "download", "paper")
        assert outcome.code == 0
        assert "1984Q1 to 2018Q2" in outcome.out
