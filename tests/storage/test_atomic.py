import errno
import os

import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.storage.atomic import atomic_write


@pytest.fixture
def earlier(tmp_path):
    (path := tmp_path / "r.json").write_bytes(b"earlier")
    return path


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(errno.ENOSPC, "full"), fd.InvalidInputError), (KeyboardInterrupt,) * 2],
)
def test_a_failed_write_leaves_the_earlier_file_and_nothing_else(earlier, fault, raised):
    with pytest.raises(raised), atomic_write(earlier) as stream:
        stream.write(b"half")
        raise fault
    assert [path.read_bytes() for path in earlier.parent.iterdir()] == [b"earlier"]


@pytest.mark.skipif(os.name != "posix", reason="links and modes")
def test_a_link_and_a_mode_outlive_the_write(earlier):
    earlier.chmod(0o600)
    (link := earlier.with_name("link.json")).symlink_to(earlier)
    with atomic_write(link) as stream:
        stream.write(b"new")
    assert link.is_symlink() and earlier.read_bytes() == b"new"
    assert earlier.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("name", "remedy"), [("", "Name a file"), ("gone/r.json", "create the folder")]
)
def test_a_place_that_cannot_be_written_is_refused_first(tmp_path, name, remedy):
    with pytest.raises(fd.InvalidInputError, match=remedy), atomic_write(tmp_path / name):
        pytest.fail("the work began")
