"""The names of streams where a recording has several sites.

A stream is a site and a kind, named `ankle/acceleration`; any other channel, such as
`heart_rate`, is a kind of its own. A file's first site goes by the plain names, so that code for
one sensor finds `acceleration` in any recording. A study of several sites spells them all out.
"""

from dataclasses import replace

from wearlab.recording import Recording

BODY_KINDS = ("acceleration", "gyroscope", "magnetometer", "orientation")
_MOTION_KINDS = ("acceleration", "gyroscope", "orientation")
BETWEEN = "<>"  # joins two sites in the name of a feature that relates them


def stream_name(site: str, kind: str) -> str:
    """Return the full name of a stream."""
    return f"{site}/{kind}" if site else kind


def kind_of(name: str) -> str:
    """Return what the stream of this name measures."""
    return name.rpartition("/")[2]


def site_of(name: str) -> str:
    """Return the site that a stream's name spells out, or nothing."""
    return name.rpartition("/")[0]


def sensor_of(column: str) -> tuple[str, str]:
    """Return the site and kind that a learner's column, `<input>/<stream>_...`, comes from.

    The kind is `other` for all that is no body-worn sensor's.
    """
    site, _, rest = column.split("/", 1)[-1].rpartition("/")
    kind = rest.partition("_")[0]
    return site, kind if kind in BODY_KINDS else "other"


def sites_of(recording: Recording) -> list[str]:
    """Return the sites that have a body-worn sensor, in order; one without a name is ""."""
    names = spelt_out(recording).streams
    return list(dict.fromkeys(site_of(name) for name in names if kind_of(name) in BODY_KINDS))


def spelt_out(recording: Recording) -> Recording:
    """Return the recording with every known site in its streams' names."""
    streams = {
        stream_name(site_of(name) or stream.site, kind_of(name)): stream
        for name, stream in recording.streams.items()
    }
    return replace(recording, streams=streams)


def at_site(recording: Recording, site: str) -> Recording:
    """Return one site's streams under the plain names, with the channels that have no site."""
    streams = {
        kind_of(name): stream
        for name, stream in spelt_out(recording).streams.items()
        if site_of(name) == site or not (site_of(name) or name in BODY_KINDS)
    }
    return replace(recording, streams=streams)


def leading_streams(recording: Recording) -> list[str]:
    """Return the streams whose gaps split a recording: the motion sensors that have samples.

    Others, such as a heart rate, come along with the pieces. Without motion sensors, all lead.
    """
    present = [name for name, stream in recording.streams.items() if len(stream)]
    return [name for name in present if kind_of(name) in _MOTION_KINDS] or present
