import os

import pytest

from superlevel import InputError
from superlevel.basics.atomic import replacing


def write(path, text, then=None):
    with replacing(path) as temporary:
        temporary.write_text(text)
        if then:
            raise then


def test_a_new_file_has_ordinary_permissions(tmp_path):
    (tmp_path / "ordinary").touch()
    write(tmp_path / "new.json", "new")
    assert (tmp_path / "new.json").read_text() == "new"
    assert (tmp_path / "new.json").stat().st_mode == (tmp_path / "ordinary").stat().st_mode


def test_a_private_file_stays_private_and_a_link_stays_a_link(tmp_path):
    (tmp_path / "private").touch(mode=0o600)
    (tmp_path / "link").symlink_to("private")
    write(tmp_path / "link", "new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "private").read_text() == "new"
    assert (tmp_path / "private").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), InputError)],
)
def test_a_failure_keeps_the_old_file_and_leaves_nothing(tmp_path, failure, raised):
    (tmp_path / "old").write_text("old")
    with pytest.raises(raised):
        write(tmp_path / "old", "half", then=failure)
    assert os.listdir(tmp_path) == ["old"]
    assert (tmp_path / "old").read_text() == "old"


def test_a_missing_folder_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"no folder .*absent"):
        write(tmp_path / "absent" / "file", "")
    with pytest.raises(InputError, match="is a folder"):
        write(tmp_path, "")
    assert os.listdir(tmp_path) == []
