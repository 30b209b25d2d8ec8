"""Reading text as people save it, and writing files whole or not at all."""

import errno
import os

import pytest

from paretoshop import InputError
from paretoshop.instances.files import read_json, read_text, replacing, require_writable, write_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_usual_encodings(tmp_path, encoding):
    (tmp_path / "a.json").write_bytes('{"name":\r\n"Fräse €"}'.encode(encoding))
    assert read_json(tmp_path / "a.json") == {"name": "Fräse €"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    ["Job\tMachine\tTime\r\n€\tÖl\t38\r\n", "Job;Coût;Durée\nÉÈÀ;ÇÔÛ;½\n", "# coding: cp1252\n1 1 é\n"],
)
def test_short_texts_that_invite_a_wrong_guess(tmp_path, text, encoding):
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "a.csv") == text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"a": [1,', "ends too early"),
        ('{"a": 1,\n}', "comma"),
        ('// mine\n{"a": 1}', "line 1, column 1: not JSON: comments are not allowed"),
        ('{"a":\n 1/3}', 'line 2, column 3: not JSON: .* but found "/3}"'),
    ],
)
def test_usual_slips_in_json(tmp_path, text, cause):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_json(tmp_path / "a.json")


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, failure):
    write_text(tmp_path / "a.txt", "old")
    with pytest.raises((InputError, KeyboardInterrupt)), replacing(tmp_path / "a.txt") as scratch:
        scratch.write_text("half")
        raise failure
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.txt": "old"}


def test_a_write_keeps_links_and_permissions(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link.txt"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real)
    write_text(link, "new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "new", 0o640)


@pytest.mark.parametrize("name", ["folder", "pipe", "missing/a.txt", "x" * 300, "a\0b"])
def test_what_cannot_be_written(tmp_path, name):
    (tmp_path / "folder").mkdir()
    os.mkfifo(tmp_path / "pipe")
    for attempt in (require_writable, lambda path: write_text(path, "text")):
        with pytest.raises(InputError, match="cannot write it"):
            attempt(tmp_path / name)
    assert sorted(os.listdir(tmp_path)) == ["folder", "pipe"]
    assert (tmp_path / "pipe").is_fifo()
