"""OPA's WebAssembly build of the policy, in this process."""

import struct
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from ctypes import POINTER, byref
from typing import Any

import orjson
from opapywasm import OpaWasmError
from opapywasm.abi import OpaAbi, OpaAbiSpec
from opapywasm.memory import MemoryCodec
from opapywasm.runtime import WasmtimeRuntimeFactory
from wasmtime import Func, Instance, Memory, Module, Store, Trap, TrapCode, WasmtimeError
from wasmtime import _ffi as ffi
from wasmtime._func import maybe_raise_last_exn

from bronpoort.errors import InputError, Unavailable
from bronpoort.identifiers import redact
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.compiler import module_for
from bronpoort.pdp.engine import MAX_QUESTION_BYTES, PART, Engine, encode

_MAX_DATA_BYTES = 256 << 20
_MAX_ANSWER_BYTES = 32 << 20
_MAX_MEMORY_PAGES = 16_384  # 1 GiB
_TICK_SECONDS = 0.1
_PAGE_BYTES = 64 << 10
_FAULTS = (OpaWasmError, Trap, WasmtimeError)

# Each value that Python passes into WebAssembly, and each look at its memory, costs a good part of a
# decision. So this caller takes no argument: the question lies at a fixed place, behind three numbers.
_NUMBERS = struct.Struct("<III")  # The answer's start and end, and the question's length.
_CALLER = """(module
  (import "policy" "memory" (memory 1))
  (import "policy" "opa_eval" (func $opa_eval (param i32 i32 i32 i32 i32 i32 i32) (result i32)))
  (func (export "decide") (result i32) (local $at i32)
    (local.set $at (call $opa_eval
      (i32.const 0)  ;; reserved
      (i32.const 0)  ;; the only entry point
      (i32.const {data})
      (i32.const {question})
      (i32.load offset=8 (i32.const {numbers}))
      (i32.const {heap})  ;; each evaluation starts its heap here again
      (i32.const 0)))  ;; answer in JSON
    (i32.store (i32.const {numbers}) (local.get $at))
    (loop $next
      (if (i32.load8_u (local.get $at))
        (then (local.set $at (i32.add (local.get $at) (i32.const 1))) (br $next))))
    (i32.store offset=4 (i32.const {numbers}) (local.get $at))
    (memory.size)))
"""


class WasmEngine(Engine):
    """Asks one question at a time, on the event loop."""

    def __init__(self, bundle: Bundle, *, timeout: float = 2) -> None:
        self._data = orjson.dumps(bundle.data)
        module = bundle.module or module_for(bundle.rego)
        self._closed = False
        try:
            self._factory = WasmtimeRuntimeFactory(module, max_memory_pages=_MAX_MEMORY_PAGES)
            self._factory.epoch.tick_seconds = _TICK_SECONDS
            # One more for the tick under way, and one since the deadline is set once a tick at most.
            self._ticks = self._factory.epoch.deadline_ticks(timeout) + 2
            self._instance: _Instance | None = _Instance(self._factory, self._data)
        except _FAULTS as error:
            raise InputError(f"the policy cannot be loaded: {_described(error)}") from None
        self._factory.epoch.ensure_running()

    async def evaluate(self, request: Mapping[str, Any]) -> Any:
        if self._closed:
            raise Unavailable(PART, "it is closed")
        question = encode(request)
        try:
            self._instance = self._instance or _Instance(self._factory, self._data)
            results = self._instance.evaluate(question, self._ticks)
        except BaseException as error:
            # Its memory may be in any state, and in any place, now.
            self._discard()
            if not isinstance(error, (*_FAULTS, orjson.JSONDecodeError)):
                raise
            raise Unavailable(PART, _described(error)) from None
        return results[0]["result"] if results else None

    async def close(self) -> None:
        self._closed = True
        self._discard()
        self._factory.close()

    def _discard(self) -> None:
        if self._instance:
            self._instance.close()
        self._instance = None


class _Instance:
    """The module with its data loaded."""

    def __init__(self, factory: WasmtimeRuntimeFactory, data: bytes) -> None:
        runtime = factory.create_runtime()
        self.close = runtime.close
        self._abi = OpaAbi(runtime, OpaAbiSpec())
        self._codec = _codec(self._abi)
        if needed := self._codec.decode_builtins():
            raise InputError(
                f"the Rego calls {', '.join(sorted(needed))}, which OPA cannot compile to WebAssembly: "
                "do without, or use an OPA server"
            )
        value = self._codec.python_to_opa_value(data, limit=_MAX_DATA_BYTES, kind="data", validate=False)
        self._numbers = self._abi.opa_malloc(_NUMBERS.size + MAX_QUESTION_BYTES)
        self._question, heap = self._numbers + _NUMBERS.size, self._abi.opa_heap_ptr_get()
        text = _CALLER.format(data=value, numbers=self._numbers, question=self._question, heap=heap)
        imports: list[Memory | Func] = [runtime.memory, runtime.get_func("opa_eval")]
        decide = Instance(runtime.store, Module(factory.engine, text), imports).exports(runtime.store)[
            "decide"
        ]
        assert isinstance(decide, Func)
        self._decide = _bare_call(decide, runtime.store)
        self._deadline_set = 0.0
        self._runtime = runtime
        self._memory = self._look()

    def _look(self) -> memoryview:
        return memoryview(self._runtime.memory.get_buffer_ptr(self._runtime.store)).cast("B")

    def evaluate(self, question: bytes, ticks: int) -> Any:
        if (now := time.monotonic()) > self._deadline_set + _TICK_SECONDS:
            self._deadline_set = now
            self._abi.set_epoch_deadline(ticks)
        _NUMBERS.pack_into(self._memory, self._numbers, 0, 0, len(question))
        self._memory[self._question : self._question + len(question)] = question
        # Memory can move only when it grows. After a fault this instance is not used again.
        if self._decide() * _PAGE_BYTES != len(self._memory):
            self._memory = self._look()
        start, end, _ = _NUMBERS.unpack_from(self._memory, self._numbers)
        return orjson.loads(self._memory[start : min(end, start + _MAX_ANSWER_BYTES)])


def _bare_call(function: Func, store: Store) -> Callable[[], int]:
    """For no arguments and one i32 result. `Func.__call__` would make a dozen more foreign calls."""
    result, trap = ffi.wasmtime_val_t(), POINTER(ffi.wasm_trap_t)()
    arguments = store._context(), byref(function._func), None, 0, byref(result), 1, byref(trap)
    number = result.of

    def call() -> int:
        if (error := ffi.wasmtime_func_call(*arguments)) or trap:
            fault = WasmtimeError._from_ptr(error) if error else Trap._from_ptr(trap)
            maybe_raise_last_exn()  # What the module's abort told Python says more.
            raise fault
        return int(number.i32)

    return call


def host_builtins(module: bytes) -> set[str]:
    """The built-ins that the module would ask of us. We offer none."""
    with closing(WasmtimeRuntimeFactory(module)) as factory, closing(factory.create_runtime()) as runtime:
        return set(_codec(OpaAbi(runtime, OpaAbiSpec())).decode_builtins())


def _codec(abi: OpaAbi) -> MemoryCodec:
    return MemoryCodec(
        abi,
        max_input_bytes=MAX_QUESTION_BYTES,
        max_data_bytes=_MAX_DATA_BYTES,
        max_result_bytes=_MAX_ANSWER_BYTES,
        max_cstring_scan_bytes=_MAX_ANSWER_BYTES,
    )


def _described(error: Exception) -> str:
    if isinstance(error, Trap) and error.trap_code == TrapCode.INTERRUPT:
        return "it took too long"
    return redact(str(error).partition("\n")[0])
