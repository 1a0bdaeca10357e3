import errno
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import ModuleType

import numba
import numpy as np
import pytest
from numba.core.registry import cpu_target

import undecided_mesa
from undecided_mesa import rules
from undecided_mesa.compiler.encounter import Variant
from undecided_mesa.core import cache, jit
from undecided_mesa.definition.inspection import take_snapshot
from undecided_mesa.runtime.encounter import placeholder
from undecided_mesa.runtime.operands import Operands

SOURCE = '''
from typing import NamedTuple
from undecided_mesa.core.jit import compiled, internal, on_demand, shared, types

SCALE = 2

class Pair(NamedTuple):
    first: int
    second: int

@shared
def scaled(number):
    """Scale a number."""
    return SCALE * number

@on_demand(types.int64)
def rare(number):
    return number - 7

@internal
def unrelated(number):
    return number + 100

@compiled
def kernel(pair):
    return scaled(pair.first) + 1 if pair.first >= 0 else rare(pair.second)
'''


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return lambda: sorted(cache.folder().glob("*"))


@pytest.fixture
def run(monkeypatch):
    """Import a source afresh, as a new process would. Give its answer, and if that was loaded."""

    def answer(source=SOURCE, pair=(5, 6), path="here.py"):
        module = ModuleType("undecided_mesa.example")
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(compile(source, path, "exec"), vars(module))
        return module.kernel(module.Pair(*pair)), bool(module.kernel.stats.cache_hits)

    return answer


def test_paths_lines_remarks_and_unrelated_code_do_not_count(run):
    assert run() == (11, False)
    edited = "\n\n# A comment.\n" + SOURCE.replace("Scale a", "Multiply a").replace("100", "200")
    assert run(edited, path="elsewhere.py") == (11, True)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("SCALE = 2", "SCALE = 3", 16),
        ("SCALE * number", "SCALE + number", 8),
        ("+ 1 if", "+ 2 if", 12),
        ("first: int\n    second", "second: int\n    first", 13),
        ("@shared", "@internal", 11),
    ],
)
def test_an_edit_to_what_a_kernel_reaches_recompiles_it(run, old, new, expected):
    run()
    assert run(SOURCE.replace(old, new)) == (expected, False)


def test_an_edit_to_a_part_compiled_on_demand_recompiles_only_that(run):
    assert run(pair=(-1, 10)) == (3, False)
    assert run(SOURCE.replace("- 7", "- 8"), pair=(-1, 10)) == (2, True)


def test_unlike_processors_and_versions_keep_their_own_code(run, files, monkeypatch):
    run()
    codegen = type(cpu_target.target_context.codegen())
    with monkeypatch.context() as patch:
        patch.setattr(codegen, "magic_tuple", lambda self: ("another", "processor", "+sse2"))
        assert run() == (11, False)
    with monkeypatch.context() as patch:
        patch.setattr(numba, "__version__", "0.1")
        assert run() == (11, False)
    assert run() == (11, True)
    assert len(files()) == 3


def one_bit_changed(content):
    return content[:900] + bytes([content[900] ^ 1]) + content[901:]


@pytest.mark.parametrize(
    "damage", [lambda content: b"", lambda content: content[:-100], one_bit_changed]
)
def test_a_damaged_file_is_compiled_again_and_replaced(run, files, damage):
    run()
    (file,) = files()
    file.write_bytes(damage(file.read_bytes()))
    assert [run(), run()] == [(11, False), (11, True)]


def test_a_file_under_the_wrong_name_is_not_loaded(run, files):
    run()
    (first,) = files()
    run(edited := SOURCE.replace("SCALE = 2", "SCALE = 3"))
    (second,) = set(files()) - {first}
    shutil.copy(first, second)
    assert run(edited) == (16, False)


def test_a_full_disk_costs_a_compilation_and_leaves_nothing(run, files, monkeypatch):
    def write_a_little(path, content):
        with open(path, "wb") as file:
            file.write(content[:10])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", write_a_little)
    assert [run(), run()] == [(11, False), (11, False)]
    assert not files()


def test_it_runs_where_no_folder_can_be_made(run, tmp_path):
    (tmp_path / "cache").touch()  # Permissions would not stop root.
    assert run() == (11, False)


def test_the_files_unused_the_longest_go_when_the_cache_is_full(files, monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 3500)
    for age, name in enumerate("abc"):
        cache.write(f"{name}.nbc", bytes(1000))
        os.utime(cache.folder() / f"{name}.nbc", (age, age))
    (cache.folder() / "not-ours.txt").touch()
    assert cache.read("a.nbc") == bytes(1000)
    cache.write("d.nbc", bytes(1000))
    assert [file.name for file in files()] == ["a.nbc", "c.nbc", "d.nbc", "not-ours.txt"]


def test_racing_writers_and_trimmers_never_show_a_reader_a_wrong_file(files, monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 250_000)

    def work(number):
        name, content = f"{number % 3}.nbc", bytes([number % 3]) * 100_000
        cache.write(name, content)
        found = cache.read(name)
        assert found in (content, None)
        return found is not None

    with ThreadPoolExecutor(6) as threads:
        assert any(list(threads.map(work, range(300))))
    assert {file.name for file in files()} <= {"0.nbc", "1.nbc", "2.nbc"}


def test_a_rules_loop_has_one_name_whatever_ran_before():
    variant = Variant(take_snapshot(rules.voter), Operands(("conviction",), (), (), ()))
    before = variant.specialised(placeholder).__qualname__
    assert variant.operands.names  # which it now remembers
    assert variant.specialised(placeholder).__qualname__ == before


def test_functions_made_at_run_time_are_told_apart_by_their_content():
    def made(number):
        def constant():
            return number

        cache.name_by_content(constant, number)
        return jit.c_function(constant, numba.int64())

    functions = [made(1), made(2), made(1)]
    assert [(one.ctypes(), one.cache_hits) for one in functions] == [(1, 0), (2, 0), (1, 1)]


SCRIPT = """
import undecided_mesa as u
model = u.UndecidedModel(rng=1, n_agents=25_000)
model.step()
print(u.__file__, model.convictions.sum())
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="knows where Linux keeps caches")
def test_processes_race_for_a_users_cache_and_leave_the_install_untouched(tmp_path):
    package = Path(undecided_mesa.__file__).parent
    copy = shutil.copytree(package, tmp_path / package.name, ignore=lambda *_: ["__pycache__"])
    installed, home = set(copy.rglob("*")), tmp_path / "home"
    environment = os.environ | {"XDG_CACHE_HOME": str(home), "PYTHONDONTWRITEBYTECODE": "1"}
    environment.pop("NUMBA_CACHE_DIR", None)

    def process(_=None):
        command = [sys.executable, "-c", SCRIPT]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr
        return done

    with ThreadPoolExecutor(2) as threads:
        racers = list(threads.map(process, range(2)))
    written = {file.name for file in home.glob("undecided-mesa/*")}
    later = process()

    model = undecided_mesa.UndecidedModel(rng=1, n_agents=25_000)
    model.step()
    expected = [str(copy / "__init__.py"), str(np.sum(model.convictions))]
    assert all(done.stdout.decode().split() == expected for done in [*racers, later])
    assert any(name.startswith("schedule.") for name in written)
    assert written == {file.name for file in home.glob("undecided-mesa/*")}
    assert set(copy.rglob("*")) == installed
