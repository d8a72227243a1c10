"""HTTP for one publisher: time-outs, bounded retries, a size limit and conditional requests."""

import json
import socket
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.request import getproxies

import httpx
import tenacity

from pipelines import clock
from pipelines.ingest.downloads import certificates
from pipelines.settings import Downloads

_CONNECT_SECONDS = 5
_KNOCK_SECONDS = 8
_LONGEST_WAIT = 120
# A reply may take this many time-outs in all, however steadily it trickles.
_TIME_OUTS_A_REPLY = 20
_ADD_THE_ROOT = "; add your company's root to the system's certificates, or name it in SSL_CERT_FILE"
_PASSING = (408, 429, 500, 502, 503, 504)


class DownloadError(Exception):
    """One file could not be had. The message completes 'The download failed:'."""


class UnavailableError(DownloadError):
    """The site is failing, and may recover."""

    def __init__(self, message: str, retry_after: float = 0) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class SilentError(UnavailableError):
    """A site that had answered has stopped."""


class UnreachableError(DownloadError):
    """There is no use in asking this site for anything more."""


class NotOfferedError(DownloadError):
    """The publisher does not have this file, so asking again will not help."""


@dataclass(frozen=True, slots=True)
class Reply:
    body: bytes
    etag: str | None = None
    last_modified: str | None = None
    origin: str | None = None
    """Where it came from, if that is not the file's own address."""
    cut_short: DownloadError | None = None
    """What kept the rest away, if this is a sound part of the file that a later try can complete."""

    def json(self) -> Any:
        try:
            return json.loads(self.body)
        except ValueError:
            raise DownloadError(f"the reply is {kind_of(self.body, 'not JSON, or is cut off')}") from None


def kind_of(body: bytes, otherwise: str) -> str:
    if not body.strip():
        return "empty"
    return "a web page" if body[:200].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<") else otherwise


class Client:
    """Keeps cookies. Proxies come from the environment. Without a `user_agent` it sends httpx's own."""

    def __init__(self, base_url: str, user_agent: str | None, settings: Downloads, stop: threading.Event) -> None:
        self.base_url, self._settings, self._stop = base_url, settings, stop
        self._headers = {"User-Agent": user_agent} if user_agent else {}
        self._http: httpx.Client | None = None
        self._has_answered = False

    def close(self) -> None:
        if self._http:
            self._http.close()

    def get(self, path: str) -> Reply:
        return self._unconditional(self._request("GET", path))

    def get_if_changed(self, path: str, etag: str | None, last_modified: str | None) -> Reply | None:
        """None if the site says that the file is as it was."""
        conditions = {"If-None-Match": etag, "If-Modified-Since": last_modified}
        headers = {name: value for name, value in conditions.items() if value and value.isascii()}
        reply = self._request("GET", path, headers=headers)
        return reply if headers else self._unconditional(reply)

    def post(self, path: str, form: Mapping[str, str], patience: float = 1) -> Reply:
        """`patience` multiplies the time-out."""
        return self._unconditional(self._request("POST", path, patience, data=form))

    def pause(self, seconds: float | None = None) -> None:
        if self._stop.wait(self._settings.pause_seconds if seconds is None else seconds):
            raise UnreachableError("it was interrupted")

    @staticmethod
    def _unconditional(reply: Reply | None) -> Reply:
        if reply is None:
            raise DownloadError("the site answered 304 Not Modified to a request for the whole file")
        return reply

    def _request(self, method: str, path: str, patience: float = 1, **options: Any) -> Reply | None:
        back_off = tenacity.wait_exponential(multiplier=2 * self._settings.pause_seconds, max=_LONGEST_WAIT)

        def wait(state: tenacity.RetryCallState) -> float:
            error = state.outcome.exception() if state.outcome else None
            return max(back_off(state), error.retry_after if isinstance(error, UnavailableError) else 0)

        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(UnavailableError),
            stop=tenacity.stop_after_attempt(self._settings.retries + 1),
            wait=wait,
            sleep=self.pause,
            reraise=True,
        )
        return retrying(self._once, method, path, patience * self._settings.timeout_seconds, options)

    def _once(self, method: str, path: str, seconds: float, options: dict[str, Any]) -> Reply | None:
        self.pause(0)
        timeout = httpx.Timeout(seconds, connect=min(seconds, _CONNECT_SECONDS))
        steps: list[str] = []
        options = options | {"extensions": {"trace": lambda step, details: steps.append(step)}}
        try:
            with self._connected().stream(method, self.base_url + path, timeout=timeout, **options) as response:
                self._has_answered = True
                if response.status_code == httpx.codes.NOT_MODIFIED:
                    return None
                _refuse_status(response)
                body = self._body(response, time.monotonic() + _TIME_OUTS_A_REPLY * seconds)
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
            advice = _ADD_THE_ROOT if "certificate" in str(error).lower() else ""
            failure = UnavailableError if self._has_answered else UnreachableError
            raise failure(f"there is no connection ({error or 'timed out'}){advice}") from None
        except httpx.TimeoutException:
            silent = f"was silent for {seconds:g} seconds"
            if self._has_answered:
                raise SilentError(f"the site {silent}") from None
            if self.base_url.startswith("https") and not any("tls" in step for step in steps):
                raise UnreachableError(f"there is no connection (the proxy {silent})") from None
            raise UnreachableError(
                f"the site {silent}; if it turns programs away, set [downloads] user_agent"
            ) from None
        except (httpx.NetworkError, httpx.RemoteProtocolError, httpx.DecodingError) as error:
            raise UnavailableError(f"the reply was cut off ({error})") from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise DownloadError(f"the request went wrong ({error})") from None
        return Reply(body, response.headers.get("ETag"), response.headers.get("Last-Modified"))

    def _body(self, response: httpx.Response, deadline: float) -> bytes:
        body = bytearray()
        for chunk in response.iter_bytes():
            self.pause(0)
            body += chunk
            if len(body) > self._settings.max_megabytes * 1e6:
                raise DownloadError(
                    f"the reply is over {self._settings.max_megabytes:g} MB ([downloads] max_megabytes)"
                )
            if time.monotonic() > deadline:
                raise UnavailableError("the reply came too slowly")
        return bytes(body)

    def _connected(self) -> httpx.Client:
        if self._http is None:
            if not getproxies().keys() & {"http", "https", "all"}:
                _knock(httpx.URL(self.base_url))
            try:
                self._http = httpx.Client(
                    headers=self._headers,
                    verify=certificates.trusted(),
                    follow_redirects=True,
                    max_redirects=5,
                )
            except (OSError, ValueError, ImportError) as error:
                raise UnreachableError(f"the environment's proxy or certificates cannot be used ({error})") from None
        return self._http


def _knock(url: httpx.URL) -> None:
    """Looking up a name has no time-out, and each of its addresses gets a whole one. This bounds them together."""
    address = url.host, url.port or (443 if url.scheme == "https" else 80)
    try:
        clock.within(_KNOCK_SECONDS, lambda: socket.create_connection(address, 3).close())
    except (OSError, UnicodeError) as error:  # the latter for a name that no host can have
        raise UnreachableError(f"there is no connection ({getattr(error, 'strerror', None) or error})") from None


def _refuse_status(response: httpx.Response) -> None:
    answer = f"the site answered {response.status_code} {response.reason_phrase}".strip()
    if response.status_code == httpx.codes.METHOD_NOT_ALLOWED:
        # So the HKMA's firewall answers, for minutes, to calls that come too quickly.
        raise UnreachableError(answer)
    if response.status_code in _PASSING:
        if (seconds := _retry_after(response.headers.get("Retry-After", ""))) > _LONGEST_WAIT:
            raise UnreachableError(f"{answer}, and asks for a wait of {seconds:.0f} seconds")
        raise UnavailableError(answer, seconds)
    if response.status_code != httpx.codes.OK:
        raise DownloadError(answer)


def _retry_after(header: str) -> float:
    """It gives seconds, or a time."""
    if header.strip().isdecimal():
        return float(header)
    with suppress(ValueError, TypeError):
        return (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
    return 0
