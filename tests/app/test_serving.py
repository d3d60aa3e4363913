"""The app serves its own page on this machine, and nobody else's."""

import http.client
import sys
from unittest import mock

import pytest

from support import command

SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def ask(server, path="/", method="GET", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
    connection.request(method, path, headers=headers)
    return connection.getresponse()


@pytest.mark.parametrize(
    ("path", "usual", "status"), [("/", {}, 200), ("/websocket/", SOCKET, 101)]
)
def test_only_its_own_host_and_origin_are_served(server, path, usual, status):
    own = f"127.0.0.1:{server.port}"
    assert ask(server, path, **usual, Origin=f"http://{own}").status == status
    assert ask(server, path, **usual, Host=f"localhost:{server.port}").status == status
    for foreign in (
        {"Host": f"example.org:{server.port}"},
        {"Host": f"example.org:{server.port}", "Origin": f"http://example.org:{server.port}"},
        {"Origin": "http://example.org"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ):
        assert ask(server, path, **usual, **foreign).status == 403, foreign


def test_the_browser_may_load_nothing_from_elsewhere(server):
    policy = ask(server).getheader("Content-Security-Policy")
    assert policy.startswith("default-src 'self' data:;")
    assert "frame-ancestors 'none'" in policy


def test_an_upload_past_the_limit_is_refused_before_it_is_sent(server):
    answer = ask(server, "/session/a/upload/b", "POST", **{"Content-Length": "50000001"})
    assert (answer.status, answer.read()) == (413, b"A file may have at most 50 MB.")


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's table of sockets")
def test_it_listens_on_the_loopback_address_alone(server):
    with open("/proc/net/tcp") as table:  # noqa: PTH123
        rows = [line.split() for line in table]
    listening = [
        row[1] for row in rows if row[1].endswith(f":{server.port:04X}") and row[3] == "0A"
    ]
    assert listening == [f"0100007F:{server.port:04X}"]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # as Python does; Shiny's imports warn
def test_a_port_in_use(server):
    assert "choose another with --port" in command("app", "--port", server.port).error()


def test_without_the_extra_it_gives_the_install_line():
    with mock.patch.dict(sys.modules, shiny=None):
        assert "pip install 'epartition[app]'" in command("app").error()
