"""An export replaces and removes only what an earlier one wrote."""

import json
from pathlib import Path

import pytest
from exporting import contents

from kfspec.compiler.export import project
from kfspec.compiler.export.folder import MANIFEST, Folder
from kfspec.errors import UsageError

FIRST = {"README.md": b"1", "src/a.c": b"1", "src/b.c": b"1", "src/c.c": b"1"}


def test_only_its_own_files_change(tmp_path):
    Folder(tmp_path).write(FIRST)
    (tmp_path / "src/mine.c").write_bytes(b"mine")
    (tmp_path / "src/c.c").write_bytes(b"edited")
    changes = Folder(tmp_path).write({"README.md": b"1", "src/a.c": b"2"})
    assert (changes.written, changes.removed, changes.kept) == (
        ["src/a.c"],
        ["src/b.c"],
        ["src/c.c"],
    )
    found = contents(tmp_path)
    assert set(json.loads(found.pop(MANIFEST))["sha256"]) == {"README.md", "src/a.c"}
    assert found == {
        "README.md": b"1",
        "src/a.c": b"2",
        "src/c.c": b"edited",
        "src/mine.c": b"mine",
    }


def link_a_folder(folder):
    (folder / "src").rename(folder / "elsewhere")
    (folder / "src").symlink_to("elsewhere")


@pytest.mark.parametrize(
    ("meddle", "named"),
    [
        (lambda folder: (folder / "src/a.c").write_text("edited"), "src/a.c"),
        (lambda folder: (folder / "new.h").write_text("mine"), "new.h"),
        (lambda folder: (folder / "new.h").mkdir(), "new.h"),
        (lambda folder: (folder / "new.h").symlink_to("nowhere"), "new.h"),
        (lambda folder: (folder / "test").write_text("mine"), "test/replay.c"),
        (link_a_folder, "src/a.c"),
        (lambda folder: (folder / MANIFEST).unlink(), "README.md"),
        (lambda folder: (folder / MANIFEST).write_text("[]"), MANIFEST),
        (lambda folder: (folder / MANIFEST).write_text('{"sha256": {"../a": []}}'), MANIFEST),
    ],
)
def test_anything_else_in_the_way_stops_all_of_it(tmp_path, meddle, named):
    Folder(tmp_path).write(FIRST)
    meddle(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(UsageError, match=named):
        Folder(tmp_path).write(dict.fromkeys([*FIRST, "new.h", "test/replay.c"], b"2"))
    assert contents(tmp_path) == before


def test_a_file_that_happens_to_be_equal_stays_the_users(tmp_path):
    (tmp_path / "README.md").write_bytes(b"1")
    Folder(tmp_path).write(FIRST)
    Folder(tmp_path).write({"src/a.c": b"1"})
    assert (tmp_path / "README.md").exists()


def test_an_export_that_was_cut_short_can_be_repeated(tmp_path, monkeypatch):
    Folder(tmp_path).write(FIRST)
    replace = Path.replace

    def until_the_disk_is_full(draft, file):
        if file.name == "b.c":
            raise OSError("no space left")
        return replace(draft, file)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="no space"):
        patch.setattr(Path, "replace", until_the_disk_is_full)
        Folder(tmp_path).write(dict.fromkeys(FIRST, b"2"))
    Folder(tmp_path).write(dict.fromkeys(FIRST, b"3"))
    assert contents(tmp_path) | {MANIFEST: b"3"} == dict.fromkeys([*FIRST, MANIFEST], b"3")


def test_a_file_is_no_folder(write):
    with pytest.raises(UsageError, match="is not a folder"):
        Folder(write("") / "below")


@pytest.mark.parametrize(
    ("file", "prefix"),
    [("Pick & place", "pick_place"), ("2d", "spec_2d"), ("kf", "spec_kf"), ("歩く", "spec")],
)
def test_any_file_name_gives_a_prefix(file, prefix):
    assert project.prefix_for(Path(f"{file}.yaml")) == prefix
