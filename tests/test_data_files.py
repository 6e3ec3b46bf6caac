"""The files that the demo and the benchmark read, as people save them."""

import pytest

from simulator.days import DataError, read_series, read_table


@pytest.mark.parametrize(
    "content",
    [
        b"\xef\xbb\xbfseconds,watts\r\n0,1.5\r\n60,2\r\n\r\n",
        "Seconds\tWatts\n0\t1.5\n60\t2".encode("utf-16"),
        "Zähler\n\nwatts;note;seconds\n1.5;früh;0\n2;;60\n".encode("cp1252"),
    ],
)
def test_other_ways_to_save_a_file_give_the_same_values(tmp_path, content):
    (path := tmp_path / "day.csv").write_bytes(content)
    assert read_series(path) == [(0, 1.5), (60, 2)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"user,kwh\n", "no rows"),
        (b"user,kwh\n,3\n", "line 2: column 1 is empty"),
        (b"user,kwh\na,3,5\n", "line 2: 3 cells"),
        ("user,kwh\nä,3\n".encode("cp1252"), "line 2: .* UTF-8"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(tmp_path, content, cause):
    (path := tmp_path / "sessions.csv").write_bytes(content)
    with pytest.raises(DataError, match=cause):
        read_table(path, ("user", "kwh"))
