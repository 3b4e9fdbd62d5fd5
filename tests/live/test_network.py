import asyncio
import signal
import socket
import ssl
import time

import pytest
from aiohttp import ClientSession, WSServerHandshakeError
from yarl import URL

from wearlab.cli import main
from wearlab.live import network

NETWORK = ("--network", "--host", "127.0.0.1")


@pytest.fixture(autouse=True)
def state(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


def test_network_mode_needs_https_and_the_token(launch):
    url = URL(launch(*NETWORK)[1])
    key_file, authority = network.generated_certificate("127.0.0.1")
    trusting = ssl.create_default_context(cadata=authority)
    trusting.verify_flags |= ssl.VERIFY_X509_STRICT

    async def visit():
        async with ClientSession(url.origin()) as client:
            for path in ("/", "/monitor", "/wearlab.cer"):
                for query, status in [({}, 403), ({"token": "é"}, 403), (url.query, 200)]:
                    response = await client.get(path, params=query, ssl=trusting)
                    assert response.status == status
            assert await response.read() == authority
            assert "default-src 'self'" in response.headers["Content-Security-Policy"]
            for path in ("/phone/socket", "/monitor/socket"):
                with pytest.raises(WSServerHandshakeError, match="403"):
                    await client.ws_connect(path, ssl=trusting)
                options = {"params": url.query, "origin": str(url.origin()), "ssl": trusting}
                async with client.ws_connect(path, **options) as link:
                    assert (await link.receive_json())["type"] == "about"

    asyncio.run(visit())
    assert url.scheme == "https"
    assert len(url.query["token"]) >= 22
    assert key_file.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGHUP])
def test_a_token_outlives_a_killed_server_only(launch, stop):
    own = ("--certificate", network.generated_certificate("localhost")[0])
    server, first = launch(*NETWORK, *own)
    server.kill()
    server.wait()
    server, second = launch(*NETWORK, *own, port=URL(first).port)
    server.send_signal(stop)
    assert (server.wait(), second) == (0, first)
    with network.session_token(URL(first).port) as token:
        assert token not in first


def test_a_closed_terminal_voids_the_token_however_often_it_says_so(launch):
    server, address = launch(*NETWORK)
    while server.poll() is None:
        server.send_signal(signal.SIGHUP)
        time.sleep(0.001)
    with network.session_token(URL(address).port) as token:
        assert token not in address


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--host", "127.0.0.1"], "--host needs --network"),
        ([*NETWORK, "--certificate", __file__], "Give a PEM certificate"),
        (["--port", "70000"], "Choose another --port"),
        (["--watch", __file__], "is no folder"),
        (["--study", __file__], "is a file"),
        (["nowhere"], "is no wearlab model"),
    ],
)
def test_mistakes_are_explained(words, message, capsys):
    assert main(["live", "--port", "0", *words]) == 2
    assert message in capsys.readouterr().err


def test_a_port_in_use_is_explained(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["live", "--port", str(taken.getsockname()[1])]) == 2
    assert "already in use" in capsys.readouterr().err
