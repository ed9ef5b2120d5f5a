import pytest

from cases.errors import InputError
from cases.text import read_text

TEXT = 'title = "650 °C, 5 µm"\nvalue = 1\n'


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_way_of_saving_gives_the_same_text(tmp_path, encoding, line_end):
    path = tmp_path / "case.toml"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(path, 1000) == TEXT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"a" * 1001, "larger than the limit"),
        (TEXT.encode("utf-16")[:-1], "cut short"),
    ],
)
def test_unreadable_content_is_refused(tmp_path, content, message):
    path = tmp_path / "case.toml"
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"case.toml: .*{message}"):
        read_text(path, 1000)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match="absent: there is no such file"):
        read_text(tmp_path / "absent", 1000)
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path, 1000)


def test_a_windows_letter_is_seen_however_late_it_comes(tmp_path):
    path = tmp_path / "data.csv"
    path.write_bytes(("1,2\n" * 200_000 + "650 °C").encode("cp1252"))
    assert read_text(path, 10**6).endswith("650 °C")
