"""Other shells, other processors, and the caches and file systems of clusters."""

import errno
import http.server
import os
import shutil
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import pytest
from support import DATA, IS_WINDOWS, cli, posix_only, runs_table

import pastune
from pastune.compiled import jit
from pastune.formats import download
from pastune.formats.catalogue import default_instances
from pastune.results import locks
from pastune.results.folder import Results
from pastune.results.studies import StoredStudy, is_stored_path
from pastune.support import cache, shell
from pastune.support.files import read_text

WORDS = ["a b", "it's", 'say "x"', "50%PATH%", "a&b|c", "C:\\my dir\\", "$HOME", "1,2", "", "--x=1"]


def test_a_suggested_command_gives_the_program_its_words(monkeypatch):
    """In this system's own shell, which on Windows is cmd."""
    monkeypatch.setenv("PROMPT", "$P$G")
    monkeypatch.delenv("MSYSTEM", raising=False)
    Path("my script.py").write_text("import sys; print(ascii(sys.argv[1:]))")
    line = shell.shell_command([sys.executable, "my script.py", *WORDS])
    assert subprocess.check_output(line, shell=True, text=True).strip() == ascii(WORDS)


def test_commands_for_the_shells_of_windows(monkeypatch):
    words = [r"C:\Program Files\python.exe", "-m", "pip", "numba>=0.61", "it's", "2%"]
    monkeypatch.setattr(sys, "platform", "win32")
    for name in ("PROMPT", "MSYSTEM"):
        monkeypatch.delenv(name, raising=False)
    assert shell.shell_command(words) == (
        r"& 'C:\Program Files\python.exe' -m pip 'numba>=0.61' 'it''s' '2%'"
    )
    assert shell.in_turn("a", "b") == "a; b"
    monkeypatch.setenv("PROMPT", "$P$G")
    assert shell.shell_command(words) == (
        '"C:\\Program Files\\python.exe" -m pip "numba>=0.61" "it\'s" "2"%""'
    )


def test_the_compile_cache_goes_by_the_processors_features(monkeypatch):
    features = jit.get_host_cpu_features()
    monkeypatch.setattr(jit, "get_host_cpu_features", lambda: features.replace("+", "-", 1))
    fewer = jit._toolchain.__wrapped__()
    monkeypatch.undo()
    assert fewer != jit._toolchain.__wrapped__()


def test_a_read_only_cache_is_read(monkeypatch, caplog):
    root, access = Path("cache").absolute(), os.access
    monkeypatch.setenv("PASTUNE_CACHE", str(root))
    for number in range(1, 7):
        download.cached_path(f"testdata0{number}").touch()
    cache.write_cached(cache.cache_entry("compiled", "key") / "inner/file.json", "kept")
    Path("temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(Path("temporary").absolute()))
    monkeypatch.setattr(
        os, "access", lambda p, mode: root not in Path(p).parents and access(p, mode)
    )
    assert default_instances()[0] == "testdata01"
    assert cache.read_cached(cache.cache_entry("compiled", "key") / "inner/file.json") == "kept"
    assert cache.cache_entry("bounds", "new.json").is_relative_to(Path("temporary").absolute())
    assert caplog.text.count("cannot be written, so new entries go to") == 1


@contextmanager
def without_locks(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    with monkeypatch.context() as patch:
        patch.setattr("fcntl.lockf", refuse)
        patch.setattr(locks, "_why_no_locks", locks._why_no_locks.__wrapped__)
        yield


@posix_only("file systems without locks")
def test_a_folder_that_was_begun_without_locks_is_locked_so_by_all(small_file, monkeypatch, caplog):
    options = {"operators": ["swap"], "runs": 1, "proposals": 50, "report": False, "alphas": [0.1]}
    out = Path("a?b #c").absolute()
    with without_locks(monkeypatch):
        pastune.final(instances=[small_file], out=out, **options)
    assert len(runs_table(out)) == 1
    assert caplog.text.count("its file system has no locks (No locks available)") == 1
    (out / "store.sqlite.lock").mkdir()  # as another command has it, or a killed one leaves it
    monkeypatch.setattr("pastune.results.store._WAIT_SECONDS", 1)
    with pytest.raises(pastune.PastuneError, match=r"remove .*store\.sqlite\.lock"):
        pastune.final(instances=[small_file], out=out, **options)


@posix_only("file systems without locks")
def test_a_machine_without_locks_does_not_enter_a_folder_that_has_them(monkeypatch):
    with Results(Path("out"), writable=True), without_locks(monkeypatch):
        with pytest.raises(pastune.InputError, match="create the empty file out/store"):
            Results(Path("out"))
        Path("out/store.sqlite.lock-by-folder").touch()
        with Results(Path("out")) as results:
            assert results.finals.series() == []
        shutil.copytree(DATA / "format-5", "earlier")
        with Results(Path("earlier")) as results:
            assert results.finals.series()


@pytest.mark.parametrize("headers", [{"Content-Length": 900}, {"Transfer-Encoding": "chunked"}, {}])
def test_a_download_that_is_cut_short_is_called_that(headers):
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(b"ff\r\n" * ("Transfer-Encoding" in headers) + b"ARTICLE and no more")

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            with pytest.raises(pastune.InputError, match="was cut short after 19 bytes; try again"):
                download.download("testdata01", f"http://127.0.0.1:{server.server_port}")
        finally:
            server.shutdown()


@pytest.mark.skipif(not IS_WINDOWS, reason="only Windows lets a program hold a file")
@pytest.mark.parametrize("others_may_read", [True, False])
def test_a_workbook_that_is_held_open_gets_the_advice_to_close_it(ward_file, others_may_read):
    import _winapi

    solve = "solve", ward_file, "--proposals", 9, "--out", "plan.xlsx"
    cli(*solve)
    before = Path("plan.xlsx").read_bytes()
    access = _winapi.GENERIC_READ | _winapi.GENERIC_WRITE
    handle = _winapi.CreateFile(
        "plan.xlsx", access, others_may_read, 0, _winapi.OPEN_EXISTING, 0, 0
    )
    try:
        assert "close it if it is open in Excel" in cli(*solve, status=2).stderr
        if not others_may_read:
            with pytest.raises(pastune.InputError, match="close it if it is open in Excel"):
                read_text(Path("plan.xlsx"))
    finally:
        _winapi.CloseHandle(handle)
    assert Path("plan.xlsx").read_bytes() == before


def test_the_demo_tunes_and_then_runs_the_finals_of_its_study(monkeypatch):
    class FinalsError(Exception):
        pass

    def final(study, **options):
        raise FinalsError(study, options["out"])

    tune = mock.Mock()
    monkeypatch.setattr(pastune, "tune", tune, raising=False)
    monkeypatch.setattr(pastune, "final", final, raising=False)
    monkeypatch.setattr("pastune.cli.studies._show_tuning", mock.Mock())
    with pytest.raises(FinalsError) as reached:
        cli("demo", "--out", "here")
    assert reached.value.args == (tune.call_args.args[0], Path("here"))
    assert "[tuning]" in reached.value.args[0].read_text()


@pytest.mark.parametrize("project", ["/home/me/project/", "C:\\Users\\me\\project\\"])
@pytest.mark.parametrize("knows_its_home", [True, False])
def test_a_project_from_another_system_finds_its_files(project, knows_its_home):
    Path("wards").mkdir()
    Path("wards/east.txt").touch()
    study = StoredStudy({}, f"{project}out" if knows_its_home else None)
    file = project + project[-1].join(["wards", "east.txt"])
    assert is_stored_path(file) and not is_stored_path("testdata01")
    assert Path(study.locate(file, Path("out"))) == Path("wards/east.txt").absolute()
    assert study.locate(f"{project}gone.txt", Path("out")) == f"{project}gone.txt"
