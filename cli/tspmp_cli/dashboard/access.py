"""Who may look: this machine's users on loopback, and elsewhere those with the password."""

import hmac
import ipaddress
import os
import re
from pathlib import Path
from typing import NamedTuple

from flask import Request, Response

from tspmp_core.errors import notify
from tspmp_worker import settings

_HOST = re.compile(r"(?:\[(?P<v6>[0-9a-f:]+)\]|(?P<name>[^:]+))(?::\d+)?")


class Gate(NamedTuple):
    """The terms of a dashboard that listens on `loopback` or not."""

    loopback: bool
    password: str | None

    def refusal(self, request: Request) -> Response | None:
        """The answer to a request that may not go on."""
        # A foreign site can point its own name at 127.0.0.1, and a browser then lets it read us.
        if self.loopback and not _names_loopback(request.headers.get("Host", "")):
            return _refuse(403, "This dashboard answers only as localhost, 127.0.0.1 or [::1].")
        if self.password:
            login = request.authorization
            given = (login and login.type == "basic" and login.password) or ""
            if not hmac.compare_digest(given.encode(), os.fsencode(self.password)):
                challenge = {"WWW-Authenticate": 'Basic realm="tspmp", charset="UTF-8"'}
                return _refuse(401, "Give the dashboard's password, with any name.", challenge)
        if request.method not in ("GET", "HEAD"):
            return _refuse(405, "This dashboard only reads.", {"Allow": "GET, HEAD"})
        return None


def access_at(address: str, password_file: Path | None) -> Gate:
    """The terms at an IP address. Any but a loopback one gets a password if none is given.

    It is never the server's own, which allows writing, while a browser sends this one unencrypted.
    """
    loopback = ipaddress.ip_address(address).is_loopback
    if password_file:
        return Gate(loopback, settings.password(password_file))
    if (password := os.environ.get("TSPMP_DASHBOARD_PASSWORD")) or loopback:
        return Gate(loopback, password or None)
    from tspmp_worker.server.embedded import secret

    file = settings.home() / "dashboard-password"
    file.parent.mkdir(parents=True, exist_ok=True)
    notify(f"The password is in {file}. Any user name goes with it.")
    return Gate(loopback, secret(file))


def _names_loopback(host: str) -> bool:
    """Any port will do, as an SSH tunnel may have another."""
    if not (found := _HOST.fullmatch(host.lower())):
        return False
    try:
        return ipaddress.ip_address(found["v6"] or found["name"]).is_loopback
    except ValueError:
        return found["name"] == "localhost"


def _refuse(code: int, reason: str, headers: dict[str, str] | None = None) -> Response:
    return Response(f"{reason}\n", code, headers, mimetype="text/plain")
