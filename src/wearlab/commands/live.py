"""Record from phones into a study folder, and with a model, classify them as they move."""

import argparse
import asyncio
import shlex
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import segno
from threadpoolctl import threadpool_limits

from wearlab.errors import WearlabError
from wearlab.live import network
from wearlab.live.feed import Feed, Hub
from wearlab.live.follow import Watcher, replay
from wearlab.live.server import Background, listen, make_app, serve
from wearlab.live.streaming import Verdict
from wearlab.live.takes import Study
from wearlab.model.saved import load
from wearlab.read.file import FileReader

_LOOPBACK = "127.0.0.1"
_NEEDS = {"host": "network", "certificate": "network", "key": "certificate"}


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    add = parser.add_argument
    add("model", nargs="?", type=Path, metavar="MODEL", help="like results/phone/default/model")
    add("--trust", action="append", default=[], metavar="CLASS", help="a class of your own in it")
    add("--watch", type=Path, metavar="FOLDER", help="also follow the newest file there")
    add("--replay", type=Path, metavar="FILE", help="also play a recording as if it were a phone")
    add("--study", type=Path, default="phone_study", metavar="FOLDER", help="default: %(default)s")
    add("--max-study-mb", type=int, default=1000, metavar="MB", help="default: %(default)s")
    add("--port", type=int, default=8765, help="default: %(default)s; 0 takes any free port")
    add = parser.add_argument_group("serving to phones").add_argument
    add("--network", action="store_true", help="serve to the local network, by HTTPS with a token")
    add("--host", metavar="ADDRESS", help="this machine's address or name there; default: found")
    add("--certificate", type=Path, metavar="PEM", help="your own; default: a generated one")
    add("--key", type=Path, metavar="PEM", help="its private key, if that is a file of its own")


def run(arguments: argparse.Namespace) -> int:
    """Serve until Ctrl-C."""
    for option, needed in _NEEDS.items():
        if getattr(arguments, option) and not getattr(arguments, needed):
            raise WearlabError(f"--{option} needs --{needed}.")
    if arguments.host in ("0.0.0.0", "::"):
        raise WearlabError("--host must be the one address that phones reach this machine by.")
    study = Study(arguments.study, arguments.max_study_mb * 1_000_000)
    model = load(arguments.model, arguments.trust) if arguments.model else None
    if model and model.pipeline.level != "tick":
        raise WearlabError("This model gives one outcome for a whole recording. Use `predict`.")
    if model and not model.classes:
        raise WearlabError("This model predicts a number, and live shows classes. Use `predict`.")
    host = (arguments.host or network.own_address()) if arguments.network else _LOOPBACK
    # One window is too little work to share out among threads.
    with threadpool_limits(1), ExitStack() as stack:
        # Closed last: its handlers keep a second SIGHUP from killing us before the token is void.
        runner = stack.enter_context(asyncio.Runner())
        hub = Hub(model)
        background = _background(hub, arguments)
        listener = stack.enter_context(listen(host, arguments.port))
        port, tls, token, authority = listener.getsockname()[1], None, None, None
        if arguments.network:
            if not (certificate := arguments.certificate):
                certificate, authority = network.generated_certificate(host)
            tls = network.tls_context(certificate, arguments.key)
            token = stack.enter_context(network.session_token(port))
        ready = partial(_announce, host, port, token, hub, study)
        runner.run(serve(make_app(hub, study, token, authority), listener, tls, background, ready))
    return 0


def _background(hub: Hub, arguments: argparse.Namespace) -> list[Background]:
    reader = hub.model.pipeline.reader if hub.model else FileReader()
    report = partial(_print_verdicts, hub.model.classes if hub.model else ())
    background: list[Background] = []
    if arguments.watch:
        background.append(Watcher(hub, arguments.watch, reader, report).run)
    if arguments.replay:
        recording = reader.read(arguments.replay)
        if hub.model:
            hub.model.pipeline.pieces(recording)  # Refuse now what the model cannot take.
        background.append(partial(replay, hub, recording, report))
    return background


def _announce(host: str, port: int, token: str | None, hub: Hub, study: Study) -> None:
    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    origin = f"{'https' if token else 'http'}://{address}"
    query = f"?token={token}" if token else ""
    if token:
        segno.make(f"{origin}/{query}").terminal(compact=True)
    print(f"Phone page: {origin}/{query}")
    print(f"Monitor:    {origin}/monitor{query}")
    if not token:
        print("Only this machine can connect; add --network for phones.")
    print(hub.about()["note"])
    print(f"Recordings go to {study.folder}. Train on them with:")
    print(f"  wearlab run experiment=phone data.path={shlex.quote(str(study.folder))}", flush=True)


def _print_verdicts(classes: tuple[str, ...], feed: Feed, verdicts: list[Verdict]) -> None:
    for verdict in verdicts:
        probability, label = max(zip(verdict.probabilities, classes, strict=True))
        span = f"{verdict.start:.2f} to {verdict.end:.2f} s"
        print(f"{feed.title}: {span}: {label} ({probability:.0%})", flush=True)
