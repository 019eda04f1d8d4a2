import os
import subprocess
import sys

import pytest

CALLEE = """
from tspmp_core.jit import inlined

@inlined
def offset():
    return {}
"""
CALLER = """
from callee import offset
from tspmp_core.jit import compiled

@compiled
def shifted(x):
    return x + offset()

print(shifted(1), shifted(1.5))
"""


def start(folder, program, **variables):
    (folder / "caller.py").write_text(program)
    return subprocess.run(
        [sys.executable, "-B", "-c", "import caller"],
        cwd=folder,
        env=os.environ | variables,
        capture_output=True,
        text=True,
        check=True,
    )


def run(folder, program=CALLER, **variables):
    """What the program prints, and whether it compiled."""
    done = start(folder, program, **variables)
    return done.stdout.strip(), done.stderr.count("Compiling")


def test_the_cache_holds_until_a_callee_changes(tmp_path):
    cache = str(tmp_path / "cache")
    (tmp_path / "callee.py").write_text(CALLEE.format(10))
    assert run(tmp_path, NUMBA_CACHE_DIR=cache) == ("11 11.5", 1)
    assert run(tmp_path, NUMBA_CACHE_DIR=cache) == ("11 11.5", 0)
    assert len(list(tmp_path.rglob("*.nbi"))) == 2
    (tmp_path / "callee.py").write_text(CALLEE.format(20))
    assert run(tmp_path, NUMBA_CACHE_DIR=cache) == ("21 21.5", 1)


def test_two_installations_of_the_same_source_share_the_cache(tmp_path):
    for name, compilations in (("one", 1), ("other", 0)):
        (folder := tmp_path / name).mkdir()
        (folder / "callee.py").write_text(CALLEE.format(10))
        assert run(folder, NUMBA_CACHE_DIR=str(tmp_path / "cache")) == ("11 11.5", compilations)


TWO = """
from tspmp_core.jit import compiled

@compiled
def first(x):
    return x + 1

@compiled
def second(x):
    return x + 2
"""
HELPED = """
from tspmp_core.jit import helper
from two import first, second

helper.cores = lambda: 2
with helper.helped_with("second", {!r}):
    print(first(1), second(1), len(second.stats.cache_hits))
"""


@pytest.mark.parametrize(
    ("program", "hits"), [("import two; two.second(1)", 1), ("raise SystemExit(1)", 0)]
)
def test_a_helper_compiles_one_kernel_and_may_fail(tmp_path, program, hits):
    (tmp_path / "two.py").write_text(TWO)
    paths = os.pathsep.join([str(tmp_path), *sys.path])
    found = run(tmp_path, HELPED.format(program), NUMBA_CACHE_DIR=str(tmp_path), PYTHONPATH=paths)
    assert found == (f"2 3 {hits}", 1)


NESTED = """
from typing import NamedTuple
import numpy as np
from tspmp_core.jit import compiled, kernel

class Inner(NamedTuple):
    values: np.ndarray
    scale: float

class Outer(NamedTuple):
    pair: tuple
    flag: bool

@kernel
def total(inner, start=100.0):
    values, scale = inner
    return start + scale * values[0]

@compiled
def both(outer):
    first, second = outer.pair[1], outer.pair[0]
    made = 0.0
    for scale in range(3):
        made += total(Inner(first.values, float(scale)), start=0.0)
    return total(second) + made * outer.flag

print(both(Outer((Inner(np.array([2.0]), 3.0), Inner(np.array([5.0]), 7.0)), True)))
"""


def test_kernels_read_nested_named_tuples_and_those_that_they_make(tmp_path):
    assert run(tmp_path, NESTED, NUMBA_CACHE_DIR=str(tmp_path))[0] == "121.0"


def changed_in_the_middle(content):
    """Still a valid pickle, where the middle is machine code or bitcode."""
    at = len(content) // 2
    return content[:at] + bytes(byte ^ 0x55 for byte in content[at : at + 8]) + content[at + 8 :]


DAMAGE = [
    lambda content: b"",
    lambda content: content[: len(content) // 2],
    lambda content: content[:-1],
    lambda content: bytes(len(content)),
    lambda content: b"garbage",
    changed_in_the_middle,
]
# A kernel for each kind of damage. The program prints how many came from the cache.
MANY = """
import numpy as np
from tspmp_core.jit import compiled

@compiled
def doubled(x):
    return 2 * x

for kind in "bhiqfd":
    assert doubled(np.dtype(kind).type(21)) == 42
print(len(doubled.stats.cache_hits))
"""


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_a_miss_and_is_repaired(tmp_path, suffix):
    cache = str(tmp_path / "cache")
    assert run(tmp_path, MANY, NUMBA_CACHE_DIR=cache) == ("0", 1)
    for path, damage in zip(sorted(tmp_path.rglob(f"*.{suffix}")), DAMAGE, strict=True):
        path.write_bytes(damage(path.read_bytes()))
    assert run(tmp_path, MANY, NUMBA_CACHE_DIR=cache) == ("0", 1)
    assert run(tmp_path, MANY, NUMBA_CACHE_DIR=cache) == (str(len(DAMAGE)), 0)


def test_files_that_are_swapped_or_cannot_be_opened_are_misses(tmp_path):
    cache = str(tmp_path / "cache")
    run(tmp_path, MANY, NUMBA_CACHE_DIR=cache)
    first, second, third, *_ = sorted(tmp_path.rglob("*.nbc"))
    first.write_bytes(second.read_bytes())
    for path in (third, sorted(tmp_path.rglob("*.nbi"))[3]):
        path.unlink()
        path.mkdir()  # Unlike a lack of permission, this stops root too.
    assert run(tmp_path, MANY, NUMBA_CACHE_DIR=cache) == (str(len(DAMAGE) - 3), 1)


def test_a_folder_that_cannot_be_written_is_named_and_the_source_folder_is_spared(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.format(10))
    run(tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    (folder,) = (tmp_path / "cache").iterdir()
    folder.rename(tmp_path / "cache" / "gone")
    folder.touch()
    done = start(tmp_path, CALLER, NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert done.stdout == "11 11.5\n"
    assert done.stderr.count(f"Cannot write to {folder}") == 1
    assert not (tmp_path / "__pycache__").exists()


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.format(10))
    below_a_file = str(tmp_path / "callee.py" / "cache")
    nowhere = dict.fromkeys(
        ["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME", "TSPMP_HOME"], below_a_file
    )
    assert run(tmp_path, **nowhere) == ("11 11.5", 1)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["callee.py", "caller.py"]
