import os

import pytest

from replication.simulation.storage import write_atomically

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs links and modes")


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_link_and_its_files_mode_survive(tmp_path, mode):
    link, file = tmp_path / "latest.html", tmp_path / "report.html"
    link.symlink_to(file.name)
    write_atomically(link, b"old")
    file.chmod(mode)
    write_atomically(link, b"new")
    assert link.is_symlink()
    assert (file.read_bytes(), file.stat().st_mode & 0o777) == (b"new", mode)
    assert set(tmp_path.iterdir()) == {link, file}


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_atomically(pipe, b"new")
        assert reader.read() == b"new"


@pytest.mark.parametrize("letter", ["a", "é"])
def test_the_longest_legal_name_can_be_written(tmp_path, letter):
    file = tmp_path / (letter * (os.pathconf(tmp_path, "PC_NAME_MAX") // len(letter.encode())))
    write_atomically(file, b"new")
    assert [(each, each.read_bytes()) for each in tmp_path.iterdir()] == [(file, b"new")]
