"""Listening on a port."""

import socket
from collections.abc import Sequence
from ipaddress import ip_address

import uvicorn

from semsettle.app.deployments.deployment import Deployment
from semsettle.market.errors import SemsettleError
from semsettle.web.service import application

_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "[::1]")
_SECONDS_TO_FINISH = 10
_SECONDS_UNTIL_TOLD_TO_WAIT = 1


class Server:
    """It holds its port from the start, so `address` is right even if the system chose the port."""

    def __init__(
        self,
        deployment: Deployment,
        host: str,
        port: int,
        names: Sequence[str] = (),
        patience: float | None = _SECONDS_UNTIL_TOLD_TO_WAIT,
    ) -> None:
        family, written = (socket.AF_INET6, f"[{host}]") if ":" in host else (socket.AF_INET, host)
        try:
            self._socket = socket.create_server((host, port), family=family)
        except (OSError, TypeError) as error:
            cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
            raise SemsettleError(
                f"cannot listen on {written}:{port}: {cause}; see --host and --port"
            ) from None
        # asyncio does this only for sockets of its own making. Without it every reply waits 40 ms.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        bound, port = self._socket.getsockname()[:2]
        self.private = ip_address(bound).is_loopback
        self.address = f"http://{'localhost' if ip_address(bound).is_unspecified else written}:{port}"
        # Any site can point its own name at loopback, and so reach a server there from a visitor's browser.
        hosts = [*_LOOPBACK_NAMES, written, *names] if self.private or names else None
        config = uvicorn.Config(
            application(deployment, hosts, patience),
            log_config=None,
            access_log=False,
            server_header=False,
            ws="none",
            timeout_graceful_shutdown=_SECONDS_TO_FINISH,
        )
        self._server = uvicorn.Server(config)

    def run(self) -> None:
        """Until `stop`, SIGINT or SIGTERM."""
        with self._socket:
            self._server.run([self._socket])

    def stop(self) -> None:
        self._server.should_exit = True
