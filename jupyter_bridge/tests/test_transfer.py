"""Moving files, sign-in tickets, and bodies that are sent as differences."""

import json

import pytest
import requests

from .server import PATIENCE, PREFIX, Server, error_of, sha


def put(server: Server, name: str, data: bytes, **options: object) -> requests.Response:
    query = {"path": name, "upload": "u1", "offset": 0, "last": sha(data), **options}
    return server.jupyter("PUT", PREFIX + "file", params=query, data=data)


@pytest.mark.parametrize("name", ["../outside.txt", "a/../../outside.txt", "link/outside.txt"])
def test_no_transfer_leaves_the_root(server: Server, name: str) -> None:
    outside, link = server.home / "outside.txt", server.root / "link"
    outside.write_bytes(b"old")
    if not link.is_symlink():
        link.symlink_to(server.home)
    assert put(server, name, b"new", keep="").status_code in (400, 403)
    assert server.get("file", params={"path": name}).status_code in (400, 403)
    reply = server.ok("compare", files={name: sha(b"old")}, remove={name: sha(b"old")})
    assert isinstance(reply["differs"][name], str)
    assert (reply["removed"], outside.read_bytes()) == ({}, b"old")


def test_an_upload_replaces_only_what_it_names_and_only_whole(server: Server) -> None:
    assert put(server, "up/a.bin", b"one").json() == {"revision": sha(b"one")}
    assert error_of(put(server, "up/a.bin", b"two")) == (409, "conflict")
    assert put(server, "up/a.bin", b"tw", last=sha(b"two"), over=sha(b"one")).status_code == 409
    assert {each.name: each.read_bytes() for each in (server.root / "up").iterdir()} == {
        "a.bin": b"one"
    }
    assert put(server, "up/a.bin", b"two", over=sha(b"one")).ok
    assert server.get("file", params={"path": "up/a.bin"}).content == b"two"


@pytest.mark.parametrize(
    "page", ["//elsewhere.invalid", "/\\elsewhere.invalid", "http://e.invalid"]
)
def test_a_ticket_leads_only_to_this_server_and_is_not_logged(server: Server, page: str) -> None:
    code = server.ok("tickets", next=page)["code"]
    url = f"{server.url}{PREFIX}sign-in?code={code}"
    reply = requests.get(url, allow_redirects=False, timeout=PATIENCE)
    assert reply.headers["Location"] == "/base/" + page.lstrip("/\\")
    assert requests.get(url, allow_redirects=False, timeout=PATIENCE).status_code == 403
    assert code not in server.log.read_text()


def test_a_difference_from_an_unknown_body_is_asked_for_whole(server: Server, path: str) -> None:
    def states(names: str, body: str) -> requests.Response:
        headers = {"Jupyter-Bridge-Delta": names}
        return server.jupyter("POST", PREFIX + "states", data=body, headers=headers)

    whole = json.dumps({"path": path})
    assert states("as=b request=a", json.dumps([[0, len(whole)]])).json()["resend"] == "body"
    expected = states("as=a", whole).json()
    assert states("as=b request=a", json.dumps([[0, len(whole)]])).json() == expected
    for delta in ("[[0]]", "[1]", "7", '[["a", "b"]]', "{"):
        assert error_of(states("as=c request=a", delta)) == (400, "bad_request")
