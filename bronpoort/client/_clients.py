"""The two clients. They differ only in how they wait."""

import asyncio
import os
import ssl
import threading
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Self

import httpx

from bronpoort.client._core import Core, SealMode
from bronpoort.client._errors import SetupError, Unreachable
from bronpoort.client._keys import pseudonym_reader, tls_context
from bronpoort.client._steps import MAX_REPLY_BYTES, Blocking, Flow, Reply, Result, Send
from bronpoort.client._values import (
    Answer,
    Central,
    Consent,
    ConsentRequest,
    DryRun,
    Question,
    Sealed,
    Source,
)
from bronpoort.errors import InputError, InputErrors, Unavailable
from bronpoort.fsc.errors import FscError
from bronpoort.fsc.peers import Peer
from bronpoort.keys.jose_decryption import require_decryption
from bronpoort.keys.signing import SigningKey, open_key
from bronpoort.keys.uri import TLS_NEEDS_A_FILE, Location, TokenUri, location

_File = str | os.PathLike[str]


def _place(given: _File | TokenUri) -> Location:
    return given if isinstance(given, TokenUri) else location(os.fspath(given), Path())


class _Base(ABC):
    oin: str
    """The party's own, from its certificate."""
    tls: ssl.SSLContext
    """For another HTTP or GraphQL client."""
    central: Central | None
    sources: Mapping[str, Source]

    def __init__(
        self,
        *,
        certificate: _File,
        key: _File,
        ca: _File,
        sources: Mapping[str, Source] | None = None,
        central: Central | None = None,
        service: str | None = None,
        seal: SealMode = "sign",
        encryption_key: _File | TokenUri | None = None,
        pseudonym_keys: Sequence[_File | TokenUri] = (),
        scheme_key: str | Sequence[str] | None = None,
        timeout_seconds: float = 30,
    ) -> None:
        try:
            if isinstance(_place(key), TokenUri):
                raise InputError(f"'key' must be a file; 'encryption_key' can be a URI. {TLS_NEEDS_A_FILE}")
            own = SigningKey.load(Path(key), Path(certificate))
            self.oin = Peer.from_certificate(own.certificates[0]).oin
            self.tls = tls_context(own, Path(ca))
            reading = SigningKey(open_key(_place(encryption_key)), []) if encryption_key else own
            require_decryption(reading)
            files = [_place(file) for file in pseudonym_keys]
            self._read_pseudonym = pseudonym_reader(files, scheme_key) if files else None
        except InputError as error:
            raise SetupError(str(error)) from None
        except Unavailable as error:
            raise Unreachable(str(error)) from None
        except FscError as error:
            raise SetupError(f"{certificate}: {error}") from None
        self.central, self.sources = central, dict(sources or {})
        self._core = Core(self.oin, reading, self.sources, central, service, seal)
        self._connect(
            verify=self.tls,
            timeout=timeout_seconds,
            trust_env=False,
            headers={"accept-encoding": "identity", "user-agent": "bronpoort-client"},
        )

    @abstractmethod
    def _connect(self, **options: Any) -> None: ...

    @classmethod
    def from_file(cls, path: _File, **changes: Any) -> Self:
        """`changes` are keywords of the constructor, and go before the file."""
        from bronpoort.client._file import read_arguments

        try:
            arguments = read_arguments(Path(path))
        except (InputError, InputErrors) as error:
            raise SetupError(str(error)) from None
        return cls(**arguments | changes)

    def prepare(
        self,
        source: str,
        query: str,
        variables: Mapping[str, Any] | None = None,
        *,
        service: str | None = None,
        operation: str | None = None,
    ) -> Question:
        """A question for an integrator to `relay`. Keep it, to `open` the answer with."""
        return self._core.prepare(source, query, variables, service, operation)

    def pseudonym(self, encrypted: str) -> str:
        """This party's own lasting pseudonym for the person, in hex. With keys in a token, it blocks."""
        if self._read_pseudonym is None:
            raise SetupError("to decrypt a pseudonym, give the client its pseudonym_keys and scheme_key")
        return self._read_pseudonym(encrypted)


@contextmanager
def _reaching(url: str) -> Iterator[None]:
    try:
        yield
    except httpx.TimeoutException:
        raise Unreachable(f"{url} did not answer in time") from None
    except (httpx.ReadError, httpx.WriteError, httpx.RemoteProtocolError, ssl.SSLError) as error:
        problem = f"{url} broke off the connection, as a gate does that does not trust your certificate"
        raise Unreachable(problem) from error
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        cause = str(error) or type(error).__name__
        if "CERTIFICATE_VERIFY_FAILED" in cause:
            cause += "; the client's 'ca' must vouch for this server, under the host name in its 'url'"
        raise Unreachable(f"cannot reach {url}: {cause}") from error


def _gather(body: bytearray, chunk: bytes, url: str) -> None:
    body += chunk
    if len(body) > MAX_REPLY_BYTES:
        raise Unreachable(f"{url} sent more than the limit of {MAX_REPLY_BYTES} bytes")


class Client(_Base):
    """Make one and keep it. Threads can share it."""

    def _connect(self, **options: Any) -> None:
        self._http = httpx.Client(**options)
        self._locks: dict[Hashable, threading.Lock] = {}

    def query(
        self,
        source: str,
        query: str,
        variables: Mapping[str, Any] | None = None,
        *,
        service: str | None = None,
        operation: str | None = None,
    ) -> Answer:
        """Data whose seal holds, or a `Refused`."""
        question = self._core.prepare(source, query, variables, service, operation)
        return self._run(self._core.query(question))

    def dry_run(
        self,
        source: str,
        query: str,
        variables: Mapping[str, Any] | None = None,
        *,
        service: str | None = None,
        operation: str | None = None,
    ) -> DryRun:
        """What `query` would meet, without asking the source."""
        question = self._core.prepare(source, query, variables, service, operation)
        return self._run(self._core.dry_run(question))

    def request_consent(
        self,
        service: str | None = None,
        *,
        return_url: str | None = None,
        state: str | None = None,
        scopes: Sequence[str] | None = None,
        language: str | None = None,
    ) -> ConsentRequest:
        """Where to send the person. Without `scopes`, all of the service's are asked."""
        return self._run(self._core.request_consent(service, return_url, state, scopes, language))

    def finish_consent(self, returned: str | Mapping[str, str], state: str) -> Consent:
        """`returned` is the URL that the browser came back to, or its parameters.

        Take `state` from the visitor's session, never from that URL.
        """
        return self._run(self._core.finish_consent(returned, state))

    def relay(self, question: Question) -> Sealed:
        """As an integrator: ask, and get the answer or refusal to hand on."""
        return self._run(self._core.relay(question))

    def open(self, question: Question, sealed: Sealed) -> Answer:
        """As the dienstverlener: check and decrypt what an integrator handed on."""
        return self._run(self._core.open(question, sealed))

    def access_token(self, source: str, *, service: str | None = None) -> str:
        """A token that is valid now, for another GraphQL client's Fsc-Authorization header."""
        return self._run(self._core.access_token(source, service))

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self, flow: Flow[Result]) -> Result:
        outcome = None
        with closing(flow):
            while True:
                try:
                    step = flow.send(outcome)
                except StopIteration as end:
                    result: Result = end.value
                    return result
                if isinstance(step, Send):
                    outcome = self._send(step)
                elif isinstance(step, Blocking):
                    outcome = step.work()
                else:
                    with self._locks.setdefault(step.key, threading.Lock()):
                        outcome = self._run(step.flow)

    def _send(self, step: Send) -> Reply:
        body = bytearray()
        with _reaching(step.url):
            stream = self._http.stream(step.method, step.url, headers=step.headers, content=step.body)
            with stream as response:
                for chunk in response.iter_raw():
                    _gather(body, chunk, step.url)
        return Reply(step.url, response.status_code, response.headers, bytes(body))


class AsyncClient(_Base):
    """Make one and keep it. The tasks of one event loop can share it."""

    def _connect(self, **options: Any) -> None:
        self._http = httpx.AsyncClient(**options)
        self._locks: defaultdict[Hashable, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def query(
        self,
        source: str,
        query: str,
        variables: Mapping[str, Any] | None = None,
        *,
        service: str | None = None,
        operation: str | None = None,
    ) -> Answer:
        """Data whose seal holds, or a `Refused`."""
        question = self._core.prepare(source, query, variables, service, operation)
        return await self._run(self._core.query(question))

    async def dry_run(
        self,
        source: str,
        query: str,
        variables: Mapping[str, Any] | None = None,
        *,
        service: str | None = None,
        operation: str | None = None,
    ) -> DryRun:
        """What `query` would meet, without asking the source."""
        question = self._core.prepare(source, query, variables, service, operation)
        return await self._run(self._core.dry_run(question))

    async def request_consent(
        self,
        service: str | None = None,
        *,
        return_url: str | None = None,
        state: str | None = None,
        scopes: Sequence[str] | None = None,
        language: str | None = None,
    ) -> ConsentRequest:
        """Where to send the person. Without `scopes`, all of the service's are asked."""
        return await self._run(self._core.request_consent(service, return_url, state, scopes, language))

    async def finish_consent(self, returned: str | Mapping[str, str], state: str) -> Consent:
        """`returned` is the URL that the browser came back to, or its parameters.

        Take `state` from the visitor's session, never from that URL.
        """
        return await self._run(self._core.finish_consent(returned, state))

    async def relay(self, question: Question) -> Sealed:
        """As an integrator: ask, and get the answer or refusal to hand on."""
        return await self._run(self._core.relay(question))

    async def open(self, question: Question, sealed: Sealed) -> Answer:
        """As the dienstverlener: check and decrypt what an integrator handed on."""
        return await self._run(self._core.open(question, sealed))

    async def access_token(self, source: str, *, service: str | None = None) -> str:
        """A token that is valid now, for another GraphQL client's Fsc-Authorization header."""
        return await self._run(self._core.access_token(source, service))

    async def aclose(self) -> None:
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def _run(self, flow: Flow[Result]) -> Result:
        outcome = None
        with closing(flow):
            while True:
                try:
                    step = flow.send(outcome)
                except StopIteration as end:
                    result: Result = end.value
                    return result
                if isinstance(step, Send):
                    outcome = await self._send(step)
                elif isinstance(step, Blocking):
                    outcome = await asyncio.to_thread(step.work)
                else:
                    async with self._locks[step.key]:
                        outcome = await self._run(step.flow)

    async def _send(self, step: Send) -> Reply:
        body = bytearray()
        with _reaching(step.url):
            stream = self._http.stream(step.method, step.url, headers=step.headers, content=step.body)
            async with stream as response:
                async for chunk in response.aiter_raw():
                    _gather(body, chunk, step.url)
        return Reply(step.url, response.status_code, response.headers, bytes(body))
