import asyncio

import numpy as np
import pytest
from aiohttp import ClientSession, WSCloseCode, WSServerHandshakeError

from wearlab.cli import main
from wearlab.errors import WearlabError
from wearlab.live.sockets import Throttle
from wearlab.live.takes import folder_name
from wearlab.study.folder import StudyFolder

HELLO = {"type": "hello", "take": "0" * 16, "person": "Ann", "activity": "Stairs up"}
STILL = [0, 0, 0, 0, 0, 9.8]


def samples(rows):
    return {"type": "samples", "rows": np.asarray(rows, float).tolist()}


async def say(client, *messages, url="/phone/socket", until=None):
    """Send messages, and return the replies up to one of a type, or to the last."""
    async with client.ws_connect(url) as socket:
        for message in messages:
            await (socket.send_str if isinstance(message, str) else socket.send_json)(message)
        replies = []
        async for frame in socket:
            replies.append(frame.json())
            if replies[-1]["type"] == until:
                break
        return replies


def whole(rows):
    return [HELLO, *(samples(rows[n : n + 300]) for n in range(0, len(rows), 300)), {"type": "end"}]


def ticks(replies):
    found = [tick for reply in replies for tick in reply.get("ticks", [])]
    return np.array([[each["start"], each["end"], *each["probabilities"]] for each in found])


def saved(folder):
    (path,) = folder.rglob("*.csv")
    return path, np.loadtxt(path, delimiter=",", skiprows=1)


def predicted(model_folder, path):
    out = model_folder.parent / "out.csv"
    assert main(["predict", str(model_folder), str(path), "-o", str(out)]) == 0
    return np.loadtxt(out, delimiter=",", skiprows=1, usecols=range(1, 6))


def test_a_take_lands_labelled_and_is_answered_as_predict_does(
    talk, outing, model_folder, tmp_path
):
    replies = talk(lambda client: say(client, *whole(outing)))
    path, rows = saved(tmp_path)
    assert replies[-1] == {"type": "done", "samples": len(outing)}
    assert np.array_equal(rows, outing)
    assert ticks(replies) == pytest.approx(predicted(model_folder, path), abs=1e-5)
    (recording,) = StudyFolder().load(tmp_path / "study").recordings
    assert recording.person == "ann"
    assert recording.annotations["activity"][0].labels.tolist() == ["stairs_up"]


def test_what_is_sent_again_after_a_drop_is_saved_once(talk, outing, tmp_path):
    async def conversation(client):
        replies = await say(client, HELLO, samples(outing[:100]), until="received")
        assert replies[-1]["until"] == outing[99, 0]
        await say(client, *whole(outing[60:400]))

    talk(conversation)
    assert np.array_equal(saved(tmp_path)[1], outing[:400])


def test_a_take_outlives_a_killed_server(launch, outing, model_folder, tmp_path):
    async def visit(address, *messages, until=None):
        async with ClientSession() as client:
            return await say(client, *messages, url=address + "phone/socket", until=until)

    server, address = launch(model_folder)
    before = asyncio.run(visit(address, HELLO, samples(outing[:290]), until="received"))
    server.kill()
    server.wait()
    path, rows = saved(tmp_path)
    assert np.array_equal(rows, outing[:290])
    with path.open("a") as file:
        file.write("4.83,12")
    after = asyncio.run(visit(launch(model_folder)[1], *whole(outing[250:700])))
    assert np.array_equal(saved(tmp_path)[1], outing[:700])
    assert ticks(before + after) == pytest.approx(predicted(model_folder, path), abs=1e-5)


def test_missing_angles_stay_missing_through_a_restart_and_are_counted(
    talk, outing, model_folder, tmp_path
):
    rows = outing[:900].tolist()
    for row in rows[250:450]:
        row[1:4] = [None] * 3
    sent = [{"type": "samples", "rows": rows[n : n + 300]} for n in (0, 300, 600)]
    ping, end = {"type": "ping"}, {"type": "end", "seconds": 20}
    before = talk(lambda client: say(client, HELLO, sent[0], until="received"))
    after = talk(lambda client: say(client, ping, HELLO, *sent, ping, end))
    (path,) = tmp_path.rglob("*.csv")
    assert path.read_text().count(",,,,") == 200
    assert [reply["type"] for reply in after].count("pong") == 2
    assert after[-1]["missing_s"] == {"acceleration": 5.0, "orientation": 8.4}
    assert ticks(before + after) == pytest.approx(predicted(model_folder, path), abs=1e-5)


def test_without_an_activity_nothing_is_saved(talk, outing, tmp_path):
    replies = talk(lambda client: say(client, HELLO | {"activity": None}, *whole(outing[:250])[1:]))
    assert len(ticks(replies)) == 2
    assert not (tmp_path / "study").exists()


@pytest.mark.parametrize(
    ("messages", "reason"),
    [
        (["[" * 5000], "Invalid JSON"),
        ([samples([[0, *STILL]])], "hello first"),
        ([HELLO, HELLO], "only once"),
        ([HELLO | {"take": "../../etc/passwd"}], "hello.take"),
        ([HELLO | {"person": ".."}], "needs a letter"),
        ([HELLO | {"person": "x" * 41}], "at most 40"),
        ([HELLO | {"activity": "End"}], "column of the predictions"),
        ([HELLO, samples([[0, 1, 2]])], "samples.rows"),
        ([HELLO, samples([[0, np.nan, *STILL[1:]]])], "finite"),
        ([HELLO, samples([[1, *STILL], [0, *STILL]])], "must increase"),
        (whole([[n / 1000, *STILL] for n in range(600)])[:-1], "up to 500 Hz"),
    ],
)
def test_a_bad_client_is_told_why(talk, messages, reason):
    assert reason in talk(lambda client: say(client, *messages))[-1]["reason"]


def test_an_oversized_message_ends_the_connection(talk):
    async def conversation(client):
        socket = await client.ws_connect("/phone/socket")
        await socket.receive()
        await socket.send_str(" " * 70_000)
        return (await socket.receive()).data

    assert talk(conversation) == WSCloseCode.MESSAGE_TOO_BIG


def test_a_full_study_keeps_what_it_has(talk, outing, tmp_path):
    replies = talk(lambda client: say(client, *whole(outing[:600])[:-1]), max_bytes=35_000)
    assert "--max-study-mb" in replies[-1]["reason"]
    assert np.array_equal(saved(tmp_path)[1], outing[:300])


def test_the_throttle_lets_a_phone_be_and_holds_a_flood_to_the_limits():
    phone = Throttle()
    assert {phone.pause_s(2, now=n / 30) for n in range(1000)} == {0}
    for count, expected_s in [(0, 1000 / 100), (300, 1000 * 300 / 2000)]:
        flood, now = Throttle(), 0
        for _ in range(1000):
            now += flood.pause_s(count, now)
        assert now == pytest.approx(expected_s - 1)


def test_a_take_that_many_others_have_crowded_out_goes_on(talk, hub, outing, tmp_path):
    async def conversation(client):
        await say(client, HELLO, samples(outing[:100]), until="received")
        for number in range(1, 50):
            await say(client, HELLO | {"take": f"{number:016x}", "person": "Bob"}, {"type": "end"})
        assert not any(feed.signal for feed in hub.feeds.values())
        await say(client, *whole(outing[:250]))

    talk(conversation)
    assert len(hub.feeds) <= 32
    assert np.array_equal(saved(tmp_path)[1], outing[:250])


def test_a_silent_phone_is_cut_off_and_too_many_are_turned_away(talk, monkeypatch):
    async def conversation(client):
        first = await client.ws_connect("/phone/socket")
        with pytest.raises(WSServerHandshakeError, match="503"):
            await client.ws_connect("/phone/socket")
        monkeypatch.setattr("wearlab.live.sockets.PATIENCE_S", 0.01)
        await first.send_json(HELLO)
        assert [frame.json()["type"] async for frame in first] == ["about"]
        await client.ws_connect("/phone/socket")

    monkeypatch.setattr("wearlab.live.server.MAX_PHONES", 1)
    talk(conversation)


def test_stalled_clients_hold_up_nobody(talk, outing):
    async def conversation(client):
        mute = await client.ws_connect("/phone/socket")
        await mute.send_json(HELLO | {"take": "1" * 16, "person": "<b>Bob</b>"})
        await mute.send_json(samples(outing[:5]))
        await client.ws_connect("/monitor/socket")
        replies = await say(client, *whole(outing[:250]))
        return replies, (await say(client, url="/monitor/socket", until="feeds"))[-1]["feeds"]

    replies, (bob, ann) = talk(conversation)
    assert bob["title"] == "<b>Bob</b>, recording Stairs up"
    assert (ann["state"], ann["history"]) == ("finished", [[3, 2], [4, 2]])
    assert ann["probabilities"] == ticks(replies)[-1, 2:].tolist()
    shown = np.array(ann["streams"]["acceleration"]["points"])
    assert shown == pytest.approx(outing[:249, [0, 4, 5, 6]], abs=1e-3)


@pytest.mark.parametrize("path", ["/phone/socket", "/monitor/socket"])
@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.invalid"},
        {"Origin": "null"},
        {"Origin": "http://other.invalid", "Host": "other.invalid"},
    ],
)
def test_other_sites_pages_are_refused(talk, path, headers):
    with pytest.raises(WSServerHandshakeError, match="403"):
        talk(lambda client: client.ws_connect(path, headers=headers))


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("Bjørn R.", "bjørn_r"),
        ("../../x", "x"),
        ("C:\\a\0b", "c_a_b"),
        ("=1+1", "1_1"),
        ("NUL", "nul_"),
    ],
)
def test_a_typed_name_is_one_harmless_folder(typed, name):
    assert folder_name(typed) == name


def test_a_name_without_letters_is_refused():
    with pytest.raises(WearlabError, match="needs a letter"):
        folder_name("/.")
