"""Days of PV power and house load: measured ones from files, or generated ones."""

import csv
import io
import math
import random
from bisect import bisect_right
from dataclasses import dataclass
from pathlib import Path

DAY_S = 86400
PEAK_W = 10_000.0
_MAX_FILE_BYTES = 20_000_000

type Series = list[tuple[float, float]]


class DataError(ValueError):
    """A file that cannot be read. The message names the place and the cause."""


@dataclass(frozen=True)
class Day:
    """One value for each second from midnight."""

    name: str
    pv_w: list[float]
    load_w: list[float]


def read_table(path: Path, columns: tuple[str, ...]) -> list[tuple[int, list[str]]]:
    """Return (line number, cells of the named columns) for each row of a CSV file."""
    try:
        if path.stat().st_size > _MAX_FILE_BYTES:
            raise DataError(f"{path}: larger than {_MAX_FILE_BYTES // 1_000_000} MB")
        raw = path.read_bytes()
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}") from error
    encoding = "utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    text = raw.decode(encoding, errors="replace")
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error as error:
            raise DataError(f"{path}, line {reader.line_num}: {error}") from error
        for index, (_, header) in enumerate(rows):
            names = [cell.lower() for cell in header]
            if all(column in names for column in columns):
                places = [names.index(column) for column in columns]
                if not (filled := [row for row in rows[index + 1 :] if any(row[1])]):
                    raise DataError(f"{path}: no rows below the header")
                return [_cells(path, row, places, len(names)) for row in filled]
    raise DataError(f"{path}: no header line with the columns {', '.join(columns)}")


def _cells(
    path: Path, row: tuple[int, list[str]], places: list[int], width: int
) -> tuple[int, list[str]]:
    line, cells = row
    if len(cells) <= max(places) or any(cells[width:]):
        raise DataError(f"{path}, line {line}: {len(cells)} cells, but the header has {width}")
    for place in places:
        if not cells[place]:
            raise DataError(f"{path}, line {line}: column {place + 1} is empty")
        if "\N{REPLACEMENT CHARACTER}" in cells[place]:
            raise DataError(f"{path}, line {line}: unreadable characters; save the file as UTF-8")
    return line, [cells[place] for place in places]


def parse_number(path: Path, line: int, cell: str) -> float:
    try:
        if math.isfinite(value := float(cell)):
            return value
    except ValueError:
        pass
    raise DataError(f"{path}, line {line}: {cell!r} is not a number; write it like 1234.5")


def read_series(path: Path) -> Series:
    series: Series = []
    for line, cells in read_table(path, ("seconds", "watts")):
        second, watts = (parse_number(path, line, cell) for cell in cells)
        if not 0 <= second <= DAY_S or (series and second <= series[-1][0]):
            raise DataError(f"{path}, line {line}: seconds must rise from 0 to at most {DAY_S}")
        series.append((second, watts))
    if len(series) < 2:
        raise DataError(f"{path}: fewer than two rows")
    return series


def read_pv(path: Path) -> list[float]:
    """Interpolate a PV file. If `index.csv` beside it gives its rated peak, scale it to 10 kW."""
    series, peak_w = read_series(path), _rated_peak_w(path)
    values = _interpolate(series)
    if peak_w is None:
        return values
    return [min(watts * PEAK_W / peak_w, PEAK_W) for watts in values]


def _rated_peak_w(path: Path) -> float | None:
    index = path.with_name("index.csv")
    if index.exists():
        for line, (name, peak) in read_table(index, ("file", "rated_peak_w")):
            if name == path.name:
                if (peak_w := parse_number(index, line, peak)) <= 0:
                    raise DataError(f"{index}, line {line}: the rated peak must be above 0")
                return peak_w
    return None


def read_load(path: Path) -> list[float]:
    """Hold each value of a load file until the next."""
    series = read_series(path)
    seconds = [second for second, _ in series]
    return [series[max(bisect_right(seconds, now) - 1, 0)][1] for now in range(DAY_S)]


def _interpolate(series: Series) -> list[float]:
    seconds = [second for second, _ in series]
    values = []
    for now in range(DAY_S):
        index = min(max(bisect_right(seconds, now), 1), len(series) - 1)
        (start_s, start_w), (end_s, end_w) = series[index - 1], series[index]
        share = min(max((now - start_s) / (end_s - start_s), 0.0), 1.0)
        values.append(start_w + share * (end_w - start_w))
    return values


def generate_day(seed: int, cloudiness: float = 0.35) -> Day:
    """A summer day with cloud edges of a few seconds, a fridge, and now and then a kettle."""
    rng = random.Random(seed)
    shade: Series = [(0.0, 1.0)]
    while shade[-1][0] < DAY_S:
        level = rng.uniform(0.2, 0.6) if rng.random() < cloudiness else rng.uniform(0.95, 1.05)
        edge_s = shade[-1][0] + rng.uniform(8, 60)
        shade += [(edge_s, level), (edge_s + rng.expovariate(1 / 240) + 1, level)]
    pv_w = [
        min(
            PEAK_W,
            0.95 * PEAK_W * factor * max(math.sin(math.pi * (now / 3600 - 5.5) / 14), 0) ** 1.4,
        )
        for now, factor in enumerate(_interpolate(shade))
    ]
    load_w = [220.0 + 90.0 * (now % 2700 < 900) + rng.uniform(-8, 8) for now in range(DAY_S)]
    for _ in range(14):
        start_s, watts = rng.randrange(6 * 3600, 22 * 3600), rng.choice((800, 1200, 2000, 2800))
        for now in range(start_s, start_s + rng.choice((90, 180, 300, 1200))):
            load_w[now] += watts
    return Day(f"generated day {seed}", pv_w, load_w)
