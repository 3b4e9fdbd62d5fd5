"""One known motion, to be written in many ways."""

import numpy as np

from wearlab.read.file import FileReader

G = 9.80665
HEADER = ["time (s)", "acc x (m/s^2)", "acc y (m/s^2)", "acc z (m/s^2)"]


def acceleration(times):
    """A sensor that rocks about its x axis, in m/s^2 with gravity."""
    angle = 0.3 + 0.6 * np.sin(3 * times)
    return np.column_stack([0.5 * np.cos(11 * times) - 1, G * np.sin(angle), G * np.cos(angle)])


def gyroscope(times):
    """The turn rates of that motion, in rad/s."""
    return np.column_stack([1.8 * np.cos(3 * times), 0.02 * np.sin(times), -0.01 * np.cos(times)])


TIMES = np.arange(200) / 50
ACC, GYRO = acceleration(TIMES), gyroscope(TIMES)


def table(header, *columns, separator=",", before=""):
    """Return delimited text; a column may be an array of several."""
    cells = [each for column in columns for each in np.atleast_2d(np.asarray(column).T).tolist()]
    lines = [header] * bool(header) + [map(str, row) for row in zip(*cells, strict=True)]
    return before + "".join(separator.join(line) + "\n" for line in lines)


def names(*patterns, axes="xyz"):
    return [p.format(a=a, A=a.upper()) for p in patterns for a in (axes if "{" in p else "-")]


def read(text, **options):
    return FileReader().read_bytes("run.csv", text.encode(), **options)


def dates(pattern, start="2024-03-14 13:59:58", times=TIMES):
    """Return the times as text; `%L` is milliseconds."""
    moments = np.datetime64(start) + (times * 1e6).round().astype("timedelta64[us]")
    return [
        each.strftime(pattern.replace("%L", f"{each.microsecond // 1000:03d}"))
        for each in moments.tolist()
    ]


def assert_is_the_motion(recording, with_gyroscope=False):
    stream = recording.streams["acceleration"]
    np.testing.assert_allclose(stream.times, TIMES, atol=2e-6)
    np.testing.assert_allclose(stream.values, ACC, atol=1e-6)
    assert (stream.rate_hz, stream.unit, stream.gravity) == (50, "m/s^2", True)
    assert ("gyroscope" in recording.streams) == with_gyroscope
    if with_gyroscope:
        np.testing.assert_allclose(recording.streams["gyroscope"].values, GYRO, atol=1e-6)


CLEAN = table(HEADER, TIMES, ACC)
