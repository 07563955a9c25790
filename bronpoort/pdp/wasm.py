"""OPA's WebAssembly build of the policy, in this process."""

from collections.abc import Mapping
from typing import Any

import orjson
from opapywasm import OpaWasmError, OpaWasmPolicy, PolicyConfig

from bronpoort.errors import Unavailable
from bronpoort.identifiers import redact
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.compiler import ENTRYPOINT, module_for
from bronpoort.pdp.engine import PART, Decision

_CONFIG = PolicyConfig(
    pool_size=1,  # The event loop asks one question at a time.
    default_entrypoint=ENTRYPOINT,
    parse_raw_json_input=False,
    max_input_bytes=8 << 20,
    max_data_bytes=256 << 20,
    max_memory_pages=16_384,
    eval_timeout_seconds=2,
)


class WasmEngine:
    def __init__(self, bundle: Bundle) -> None:
        self._policy = OpaWasmPolicy(module_for(bundle.rego), _CONFIG)
        self._policy.set_data(orjson.dumps(bundle.data))
        # The first evaluation loads the data: better now than during a caller's request.
        self._evaluate({})

    async def decide(self, request: Mapping[str, Any]) -> Decision:
        return self._evaluate(request)

    async def close(self) -> None:
        self._policy.close()

    def _evaluate(self, request: Mapping[str, Any]) -> Decision:
        try:
            return Decision.read(self._policy.evaluate(orjson.dumps(request)))
        except OpaWasmError as error:
            raise Unavailable(PART, redact(str(error).partition("\n")[0])) from None
