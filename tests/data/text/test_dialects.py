"""Seeded properties: any dialect reads back equal, and any damage gets a message."""

import contextlib
import io
import random

import numpy as np
import pandas as pd
import pytest

from hydroarena import InputError
from hydroarena.data.csv_export import to_csv

DAY_FORMS = ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d/%m/%y", "%m/%d/%y"]
DAY_FORMS += ["%Y%m%d", "%d-%b-%Y", "%d-%b-%y", "%d %B %Y", "%b %d, %Y", "%Y-%m-%d 09:00:00"]
PARTS = {"%Y|%m|%d": "Year|Month|Day", "%d|%b|%Y": "DD|MM|YYYY", "%Y|%j": "year|doy"}
PERSIAN_DIGITS = str.maketrans("0123456789", "۰۱۲۳۴۵۶۷۸۹")


def known_frame(rng):
    freq = rng.choice(["D", "7D", "MS"])
    dates = pd.date_range(
        f"{rng.randint(1950, 2005)}-{rng.randint(1, 12)}", periods=rng.randint(45, 130), freq=freq
    )
    numbers = np.random.default_rng(rng.getrandbits(32))
    values = numbers.normal(size=(len(dates), 2)) * rng.choice([1, 10]) + rng.choice([0, 40, 3000])
    frame = pd.DataFrame(values.round(rng.choice([1, 2, 4])), dates, ["débit", "level"])
    frame.iloc[1:-1] = frame.iloc[1:-1].mask(numbers.random((len(dates) - 2, 2)) < 0.1)
    return frame


def in_a_dialect(frame, rng):
    separator = rng.choice([",", ";", "\t", "|", " ", "   "])
    spaced = not separator.strip(" ")
    form = rng.choice(DAY_FORMS + list(PARTS))
    decimal, flagged = rng.choice(".,"), rng.random() < 0.3
    missing = rng.choice(["NA", "-999", "-9999", "---", "NaN"] + [""] * (not spaced))
    quote_all = rng.random() < 0.2

    def line(cells):
        quoted = [f'"{c}"' if quote_all or separator in c else c for c in cells]
        return separator.join(quoted)

    def cell(value):
        mark = "*" if rng.random() < 0.03 else ""
        return missing if np.isnan(value) else repr(value).replace(".", decimal) + mark

    body = [
        line([*date.strftime(form).split("|"), *map(cell, values), *[rng.choice("AEP")] * flagged])
        for date, values in zip(frame.index, frame.to_numpy().tolist(), strict=True)
        if not np.isnan(values).all()
    ]
    rng.choice([len, list.reverse, rng.shuffle])(body)
    times = PARTS.get(form, "Date").split("|")
    head = [
        line(
            [
                rng.choice([str.upper, str.title, str])(n)
                for n in [*times, *frame, *["flag"] * flagged]
            ]
        )
    ]
    if rng.random() < 0.3:
        head.append(line(["-"] * len(times) + ["m3/s", "m"] + ["-"] * flagged))
    above = rng.choice([[], ["Mill Creek, daily report", ""], ["# id: 12", line(["Area", "31.5"])]])
    below = rng.choice([[], ["", "Source: the water board, 2020"], [line(["Total", "12", "13"])]])
    text = rng.choice(["\n", "\r\n", "\r"]).join(above + head + body + below)
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    if encoding == "utf-8" and rng.random() < 0.5:
        text = text.translate(PERSIAN_DIGITS)
    return text.encode(encoding)


def assert_holds(station, frame):
    assert len(station.columns) == 2
    for name in frame:
        assert station.column(name).dropna().to_dict() == frame[name].dropna().to_dict()
    assert list(station.frame.index) == list(frame.index)


@pytest.mark.parametrize("seed", range(150))
def test_a_known_series_reads_back_equal_from_a_random_dialect(read, seed):
    rng = random.Random(seed)
    frame = known_frame(rng)
    [station] = read(in_a_dialect(frame, rng))
    assert_holds(station, frame)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e18])
def test_our_own_csv_reads_back_equal(read, scale):
    frame = known_frame(random.Random(0)).set_axis(["=a, b", 'c "d"'], axis=1) / 7 * scale
    [station] = read(to_csv(frame.rename_axis("date").reset_index()))
    assert_holds(station, frame)


def mangled(content, rng):
    damaged = bytearray(content)
    for _ in range(rng.choice([1, 3, 30])):
        at = rng.randrange(len(damaged) + 1)
        junk = rng.choice([b"", b'"', b"\n", b",", b"9" * 25, b"-", b"\xc2\xb2", rng.randbytes(3)])
        damaged[at : at + rng.choice([0, 1, 8, 200])] = junk
    return bytes(damaged[: rng.choice([None, None, None, 40, 300])])


@pytest.mark.parametrize("seed", range(15))
def test_a_mangled_file_is_read_or_refused_and_nothing_else(read, seed):
    rng = random.Random(seed)
    frame = known_frame(rng)
    book = io.BytesIO()
    frame.to_excel(book)
    sound = [in_a_dialect(frame, rng) for _ in range(6)] + [book.getvalue(), frame.to_parquet()]
    refusals = []
    for content in sound * 2:
        try:
            stations = read(mangled(content, rng))
        except InputError as refusal:
            refusals.append(str(refusal))
            continue
        for station in stations:
            for name in station.columns:
                with contextlib.suppress(InputError):
                    assert not np.isinf(station.column(name)).any()
    assert refusals
    assert all("flow.csv" in refusal and len(refusal) < 1000 for refusal in refusals)


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\n\n",
        b"date,q\n",
        b"1\n2\n3\n",
        b"a,b\n1,2\n5,9\n",
        b"<html>",
        b"\0\1\2" * 99,
        b"PAR1",
        b"  \n  s\n0 2 e at 2(C)\nVG A re2 t  0 e",
    ],
)
def test_a_file_without_a_record_is_refused(read, content):
    with pytest.raises(InputError, match=r"flow\.csv"):
        read(content)
