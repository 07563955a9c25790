"""A page to try queries as one of the demo's parties. It calls the real door as that party."""

import json
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

import jinja2
from graphql import build_client_schema, get_introspection_query, print_schema
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route, Router

from bronpoort.demo.caller import Caller
from bronpoort.demo.examples import examples
from bronpoort.errors import Refusal
from bronpoort.pep.http import read_body
from bronpoort.schema import limits

_HERE = Path(__file__).parent
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; form-action 'self'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
}


class Explorer:
    def __init__(self, folder: Path, manifest: dict[str, Any], port: int) -> None:
        self._manifest = manifest
        self._hosts = (f"localhost:{port}", f"127.0.0.1:{port}")
        self._callers = {name: Caller(folder, manifest, name) for name in manifest["parties"]}
        self._roles = [
            (name, grant)
            for name, party in manifest["parties"].items()
            if name != "integrator"
            for grant in party["grants"]
        ]
        self._schemas: dict[tuple[str, str], str] = {}
        self._page = jinja2.Environment(autoescape=True).from_string(
            (_HERE / "explorer.html").read_text("utf-8")
        )
        style = Response((_HERE / "explorer.css").read_bytes(), media_type="text/css")
        self.app = Router([Route("/", self._explore, methods=["GET", "POST"]), Route("/explorer.css", style)])

    async def aclose(self) -> None:
        for caller in self._callers.values():
            await caller.close()

    async def _explore(self, request: Request) -> Response:
        # The page holds the parties' keys, so no other site may make a browser use it.
        host = request.headers.get("host")
        if host not in self._hosts or request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse(f"Open this page at http://{self._hosts[0]}/", 403)
        role = _chosen(request.query_params.get("as"), len(self._roles))
        party, grant = self._roles[role]
        offered = examples(self._manifest, party, grant.partition("/")[0])
        example = offered[_chosen(request.query_params.get("example"), len(offered))]
        form = {"query": example.query, "variables": json.dumps(example.variables, indent=2)}
        outcome = None
        if request.method == "POST":
            try:
                body = await read_body(request.headers, request.receive, 3 * limits.BODY_BYTES)
            except Refusal as refusal:
                return PlainTextResponse(str(refusal), 413)
            form |= dict(parse_qsl(body.decode("latin-1"), keep_blank_values=True))
            outcome = await self._run(party, grant, form)
        schema = await self._schema(party, grant)
        page = self._page.render(
            roles=self._roles, role=role, examples=offered, form=form, outcome=outcome, schema=schema
        )
        return HTMLResponse(page, headers=_HEADERS)

    async def _run(self, party: str, grant: str, form: dict[str, str]) -> dict[str, Any]:
        try:
            variables = json.loads(form["variables"].strip() or "{}")
            json.dumps(variables, allow_nan=False, ensure_ascii=False).encode()
        except (ValueError, RecursionError) as error:
            return {
                "allowed": False,
                "verdict": "Not sent",
                "body": f"The variables are not valid JSON: {error}",
            }
        response = await self._callers[party].ask(grant, {"query": form["query"], "variables": variables})
        answer = response.json()
        code = (
            answer["errors"][0]["extensions"]["code"]
            if "errors" in answer
            else answer.get("error", "allowed")
        )
        body = json.dumps(answer, indent=2, ensure_ascii=False)
        return {"allowed": "data" in answer, "verdict": f"{response.status_code} {code}", "body": body}

    async def _schema(self, party: str, grant: str) -> str:
        if (party, grant) not in self._schemas:
            answer = (await self._callers[party].ask(grant, {"query": get_introspection_query()})).json()
            if "data" not in answer:
                return json.dumps(answer, indent=2)
            self._schemas[party, grant] = print_schema(build_client_schema(answer["data"]))
        return self._schemas[party, grant]


def _chosen(index: str | None, count: int) -> int:
    return int(index) if index and index in map(str, range(count)) else 0
