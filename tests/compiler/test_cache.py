"""What is compiled when, and what happens when the cache or the compiler is not as it should be."""

import os
import shlex
import shutil
import subprocess
import sys
import warnings

import pytest
from machines import CART, spec_file
from support import ROOT

import kfspec
from kfspec.cli.main import main

GO = "behaviors: {go: {attract: joints(rail), to: 1, stiffness: 100}}"


class Compiler:
    """A script in front of a real compiler, which notes each file that it is given."""

    def __init__(self, folder):
        self.path, self.log = folder / "noting cc", folder / "compiled.txt"
        self.install("")

    def install(self, before):
        note = f'case "$*" in *" -c "*) echo "$*" >> {shlex.quote(str(self.log))};; esac'
        self.path.write_text(f'#!/bin/sh\n{before}\n{note}\nexec cc "$@" -O0\n')
        self.path.chmod(0o755)

    def count(self):
        """Of the files compiled since the last call."""
        lines = self.log.read_text().splitlines() if self.log.exists() else []
        self.log.unlink(missing_ok=True)
        return len(lines)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("KFSPEC_CACHE", str(tmp_path / "mémoire cache"))
    return tmp_path / "mémoire cache"


@pytest.fixture
def compiler(tmp_path, monkeypatch, cache):
    noting = Compiler(tmp_path)
    monkeypatch.setenv("CC", str(noting.path))
    return noting


def force(path):
    """That which a compiled controller gives the 2 kg cart at rest."""
    controller = kfspec.compile(path)
    assert controller.compiled
    return pytest.approx(controller.step(0, [0], [0])[0])


def test_only_what_changed_is_compiled(write, compiler):
    assert force(spec_file(write, CART, GO)) == 200
    everything = compiler.count()
    assert force(spec_file(write, CART, GO)) == 200
    assert force(spec_file(write, CART, GO.replace("100", "30").replace("to: 1", "to: 2"))) == 120
    assert compiler.count() == 0
    assert force(spec_file(write, CART, GO.replace("joints(rail)", "4 * pos(cart).x"))) == 50
    assert compiler.count() == 1
    assert force(spec_file(write, CART.replace('mass="2"', 'mass="3"'), GO)) == 300
    assert 0 < compiler.count() <= everything


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('axis="1 0 0"', 'axis="0 0 1"', 200 + 2 * 9.81),
        ('axis="1 0 0"', 'axis="1 0 0" armature="1"', 300),
        ('axis="1 0 0"', 'axis="1 0 0" stiffness="5" springref="2"', 190),
        ('<motor joint="rail"', '<motor joint="rail" gear="4"', 50),
        ('<motor joint="rail"', '<motor joint="rail" ctrlrange="-7 7"', 7),
    ],
)
def test_a_changed_model_does_not_get_the_old_ones_code(write, old, new, expected):
    assert force(spec_file(write, CART, GO)) == 200
    assert force(spec_file(write, CART.replace(old, new), GO)) == expected


def test_a_large_kernel_is_not_compiled_again_for_another_map(write, compiler):
    waves = " + ".join(f"sin({k} * pos(cart).x)^3" for k in range(1, 60))
    text = f"behaviors:\n  large: {{limit: {waves}, upper: 1000}}\n  go: "
    assert force(spec_file(write, CART, text + "{attract: joints(rail), to: 1}")) == 200
    compiler.count()
    sources = compiler.path.with_name("sources.txt")
    compiler.install(
        f'for a; do case "$a" in *.c) cat "$a" >> {shlex.quote(str(sources))};; esac; done'
    )
    assert force(spec_file(write, CART, text + "{attract: 4 * pos(cart).x, to: 1}")) == 50
    assert compiler.count() == 1
    assert "sin(" not in sources.read_text()


def test_damaged_entries_are_built_again(write, compiler, cache):
    path = spec_file(write, CART, GO)
    assert main(["compile", str(path)]) == 0
    compiler.count()
    (library,), objects = cache.glob("*.so"), sorted(cache.glob("*.o"))
    library.write_bytes(library.read_bytes()[:1000])
    objects[0].write_bytes(b"")
    objects[1].write_bytes(objects[2].read_bytes())
    objects[3].write_bytes(objects[3].read_bytes().replace(b"ELF", b"FLE") + b"\0")
    assert force(path) == 200
    assert compiler.count() == 3


def test_an_entry_that_cannot_be_replaced_does_not_stop_a_build(write, compiler, cache):
    path = spec_file(write, CART, GO)
    assert main(["compile", str(path)]) == 0
    (library,) = cache.glob("*.so")
    library.unlink()
    library.mkdir()
    with pytest.warns(RuntimeWarning, match="cannot write"):
        assert force(path) == 200


def test_a_cache_that_cannot_be_written_is_done_without(write, compiler, monkeypatch):
    monkeypatch.setenv("KFSPEC_CACHE", str(write("", "a file") / "cache"))
    with pytest.warns(RuntimeWarning, match="cannot write .* set KFSPEC_CACHE"):
        assert force(spec_file(write, CART, GO)) == 200


def test_concurrent_builds_all_succeed(write, compiler, cache, tmp_path):
    write(CART, "déjà vu/model.xml")
    path = write(f"kfspec: 1\nrobot: {{model: model.xml}}\n{GO}", "déjà vu/a spec.yaml")
    script = "import kfspec, sys; print(round(kfspec.compile(sys.argv[1]).step(0, [0], [0])[0]))"
    settings = {**os.environ, "TMPDIR": str(path.parent), "PYTHONPATH": str(ROOT)}
    builds = [
        subprocess.Popen([sys.executable, "-c", script, path], stdout=subprocess.PIPE, env=settings)
        for _ in range(3)
    ]
    assert [build.communicate()[0] for build in builds] == [b"200\n"] * 3
    assert {entry.suffix for entry in cache.iterdir()} == {".o", ".so"}
    compiler.count()
    assert force(path) == 200
    assert compiler.count() == 0


def test_another_version_of_the_compiler_builds_anew(write, compiler, monkeypatch):
    path = spec_file(write, CART, GO)
    assert force(path) == 200
    everything = compiler.count()
    compiler.install('set -- "$@" -DAN_UPGRADE')
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}{os.pathsep}")  # as in a new process
    assert force(path) == 200
    assert compiler.count() == everything


@pytest.mark.parametrize("name", ["gcc", "clang"])
def test_the_c_is_free_of_warnings(write, monkeypatch, name):
    if not shutil.which(name):
        pytest.skip(f"{name} is not installed")
    monkeypatch.setenv("CC", f"{name} -Wall -Wextra -Wpedantic -Werror")
    assert force(spec_file(write, CART, GO)) == 200
    compiled, plain = (
        kfspec.compile(ROOT / "specs/cassie/squat.yaml", interpreted=interpreted)
        for interpreted in (False, True)
    )
    state = plain.initial_state()
    assert compiled.step(0, *state) == pytest.approx(plain.step(0, *state), abs=1e-7)


def test_without_a_compiler_it_says_so_once_and_runs_interpreted(write, tmp_path):
    path = spec_file(write, CART, GO)
    script = (
        "import kfspec, sys, warnings; warnings.simplefilter('always')\n"
        "for controller in map(kfspec.compile, sys.argv[1:]):\n"
        "    print(controller.compiled, round(controller.step(0, [0], [0])[0]))"
    )
    settings = {**os.environ, "PATH": str(tmp_path), "CC": "", "PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, "-c", script, path, path], capture_output=True, text=True, env=settings
    )
    assert done.stdout == "False 200\n" * 2
    assert done.stderr.count("no C compiler") == 1


@pytest.mark.parametrize(
    ("behavior", "message"),
    [
        ("echo out of ink >&2; exit 3", "failed with status 3:\nout of ink"),
        ("exit 0", "wrote nothing"),
    ],
)
def test_a_compiler_that_fails_is_reported_and_caches_nothing(
    write, compiler, cache, capsys, behavior, message
):
    compiler.install(f'case "$*" in *" -c "*) {behavior};; esac')
    path = spec_file(write, CART, GO)
    with warnings.catch_warnings(action="error"), pytest.raises(kfspec.BuildError, match=message):
        kfspec.compile(path)
    assert main(["compile", str(path)]) == 1
    assert message in capsys.readouterr().err
    assert not list(cache.iterdir())
