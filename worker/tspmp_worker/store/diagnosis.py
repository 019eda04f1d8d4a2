"""What an error of redis-py means: its cause in plain words, and whether waiting can help."""

from redis import exceptions

from tspmp_core.errors import TspmpError
from tspmp_worker.address import Address
from tspmp_worker.errors import Changed, NotReady, Refused, ServerFull, UnknownCampaign, Unreachable

_REPLICA = "is a replica, and takes no writes. Unless a failover is under way, use its primary."
_NOT_READY = {
    "READONLY": _REPLICA,
    "UNBLOCKED": _REPLICA,  # What a waiting worker is told when its server is demoted.
    "MASTERDOWN": "is a replica that has lost its primary.",
    "NOREPLICAS": "takes no writes until its replicas are back.",
    "BUSY": "is busy with another application's script.",
    "LOADING": "is loading its data.",
}
"""The error codes with which a server turns a command down for the time being."""


def diagnose(error: BaseException, address: Address) -> TspmpError:
    """The error to show for `error`, which arose in talking to the server at `address`."""
    server, text = f"the server at {address}", address.redact(str(error)).rstrip(".")
    code = getattr(error, "status_code", None) or text.partition(" ")[0]
    if code in _NOT_READY:
        return NotReady(f"{server} {_NOT_READY[code]}", loading=code == "LOADING")
    if isinstance(error, exceptions.AuthenticationError):
        return Refused(
            f"{server} refused the login. Check TSPMP_PASSWORD or TSPMP_PASSWORD_FILE, "
            "or the password in the URL."
        )
    if "CERTIFICATE_VERIFY_FAILED" in text:
        return Refused(
            f"{server} has a certificate that is not trusted: {text}. "
            "Name its authority's file with ssl_ca_certs in the URL."
        )
    if isinstance(error, exceptions.ConnectionError | exceptions.TimeoutError | OSError):
        return Unreachable(f"cannot reach {server}: {text}. Check the URL, and that it is running.")
    if code == "OOM":
        return ServerFull(
            f"{server} is out of memory. Nothing stored is lost. "
            "Raise its maxmemory, or back up and delete a campaign."
        )
    if code == "MISCONF":
        return ServerFull(
            f"{server} cannot write to its disk. Nothing stored is lost. Free some space there."
        )
    if code == "GONE":
        return UnknownCampaign("the campaign was deleted meanwhile")
    if code == "CHANGED":
        return Changed()
    if "unexpected symbol near '#'" in text:
        return Refused(f"{server} is too old: tspmp needs Redis 7 or Valkey")
    if code == "NOPERM" or "ACL failure" in text or "user executing the script" in text:
        return Refused(f"{server} denies this account what tspmp needs: {text:.300}")
    if code == "MOVED" or "cluster" in text.lower():
        return Refused(f"{server} is part of a cluster: tspmp needs a single Redis or Valkey")
    return TspmpError(f"{server} answered: {text:.300}")
