import os
import shutil
import sys

import pytest

from mbsim.compiled import cache
from mbsim.compiled.cache import Entry

posix = pytest.mark.skipif(sys.platform == "win32", reason="it needs limits and users as POSIX has them")


@pytest.fixture
def folders(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "folders", lambda: [tmp_path / "first", tmp_path / "second"])
    return cache.folders()


def test_a_change_to_a_callee_in_another_file_is_noticed(package):
    assert [package.run(), package.run()] == ["3.0 True", "3.0 False"]
    package.set_factor(5)
    assert package.run() == "6.0 True"


def test_code_that_was_imported_before_an_edit_is_not_saved_as_the_new(package):
    edit = "import pathlib; path = pathlib.Path('mbsim/callee.py'); path.write_text(path.read_text().replace('2', '5'))"
    assert [package.run(edit), package.run()] == ["3.0 True", "6.0 True"]


@posix
def test_a_write_that_fails_leaves_no_old_code_in_use(package):
    package.run()
    package.set_factor(5)
    assert package.run("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))") == "6.0 True"
    assert "NUMBA_CACHE_DIR" in package.errors
    assert [path.suffix for path in package.cache.iterdir()] == [".bin"]
    assert package.run() == "6.0 True"


def test_a_damaged_cache_is_mended(package):
    package.run()
    (path,) = package.cache.iterdir()
    content = path.read_bytes()
    path.write_bytes(content[:90] + bytes(100) + content[190:])
    assert [package.run(), package.run()] == ["3.0 True", "3.0 False"]


def test_no_changed_cut_or_renamed_file_is_read(folders):
    entry, other = Entry("kernel", "target", "a"), Entry("kernel", "target", "b")
    entry.write(b"machine code")
    (path,) = folders[0].iterdir()
    content = path.read_bytes()
    path.with_stem(other.name).write_bytes(content)
    assert (entry.read(), other.read()) == (b"machine code", None)
    for at in range(len(content)):
        for damaged in content[:at], content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]:
            path.write_bytes(damaged)
            assert entry.read() is None


def test_a_warm_cache_that_cannot_be_written_is_used(package):
    package.run()
    refuse_writing = """
import os, sys
def refuse(event, details):  # Permissions would not stop root.
    if event in ("os.mkdir", "os.rename") or (event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR)):
        raise PermissionError
sys.addaudithook(refuse)
"""
    assert package.run(refuse_writing, NUMBA_CACHE_DIR=str(package.root / "empty")) == "3.0 False"
    assert package.errors == ""


def test_the_first_folder_that_can_be_written_is_filled(folders):
    folders[0].touch()  # A file in the way stops even root.
    Entry("kernel", "target", "a").write(b"code")
    assert Entry("kernel", "target", "a").read() == b"code"


def test_it_works_and_warns_where_no_folder_can_be_written(package):
    for name in "mbsim/__pycache__", "home":
        (package.root / name).touch()
    assert [package.run(), package.run()] == ["3.0 True"] * 2
    assert package.errors.count("set NUMBA_CACHE_DIR") == 1
    filling = package.start("-m", "mbsim.compiled")
    assert "set NUMBA_CACHE_DIR" in filling.communicate()[1]
    assert filling.returncode == 1


@pytest.mark.parametrize("other", [{"NUMBA_CPU_NAME": "generic"}, {"NUMBA_BOUNDSCHECK": "1"}, {"NUMBA_OPT": "1"}])
def test_each_processor_and_setting_has_files_of_its_own(package, other):
    assert [package.run(), package.run(**other), package.run()] == ["3.0 True", "3.0 True", "3.0 False"]


def test_only_old_versions_for_the_same_target_and_abandoned_drafts_are_removed(folders):
    foreign, versions = Entry("kernel", "other", "0"), [Entry("kernel", "target", str(k)) for k in range(12)]
    for age, entry in enumerate([foreign, *versions]):
        entry.write(b"code")
        os.utime(folders[0] / f"{entry.name}.bin", (age, age))
    for name in "busy.draft", "old.draft":
        (folders[0] / name).touch()
    os.utime(folders[0] / "old.draft", (0, 0))
    versions[-1].write(b"code")
    assert [bool(entry.read()) for entry in [foreign, *versions]] == [True] + [False] * 4 + [True] * 8
    assert [path.name for path in folders[0].glob("*.draft")] == ["busy.draft"]


def test_processes_that_need_a_kernel_together_compile_it_once(package):
    meet_and_count = """
import os, pathlib, time
from mbsim.compiled import machine_code
def meet():
    pathlib.Path(f"{os.getpid()}.here").touch()
    while len(list(pathlib.Path().glob("*.here"))) < 3:
        time.sleep(0.01)
compilation_listeners.append(meet)
emit = machine_code.emit
machine_code.emit = lambda module: print("emitted") or emit(module)
"""
    processes = [package.start(*package.script(meet_and_count)) for _ in range(3)]
    outputs = "".join(process.communicate()[0] for process in processes)
    assert (outputs.count("emitted"), outputs.count("3.0")) == (1, 3)


def test_only_what_is_needed_is_compiled_unless_all_is_asked_for(package):
    (package.path / "other.py").write_text("from mbsim.callee import inner\n\nUSED = inner\n")
    package.run()
    assert len(list(package.cache.iterdir())) == 1
    shutil.rmtree(package.cache)
    assert package.start("-m", "mbsim.compiled").communicate() == ("2 kernels are in the cache\n", "")
    assert package.run("from mbsim.callee import inner; inner(1.0)") == "3.0 False"


def test_a_kernel_that_only_kernels_call_gets_no_code_of_its_own(package):
    package.start("-m", "mbsim.compiled").communicate()
    assert [path.name.split("-")[0] for path in package.cache.iterdir()] == ["mbsim.caller.outer"]


def test_kernels_are_compiled_though_numbas_jit_is_off(package):
    still_off = "outer(1.0); import numba; assert numba.config.DISABLE_JIT"
    assert package.run(still_off, NUMBA_DISABLE_JIT="1") == "3.0 True"
