"""The scheme authority as a source: activation, transformation, key issue and sector ids."""
