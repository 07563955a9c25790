"""The base policy in Rego, its tests, and the WebAssembly module compiled from it."""
