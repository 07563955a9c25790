"""The audit element that every signed value carries."""

import os
import secrets
import struct
import threading
import time

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes


class AuditElements:
    """A counter, the time and the process id, encrypted as one AES block."""

    def __init__(self, key: bytes) -> None:
        self._cipher = Cipher(algorithms.AES256(key), modes.ECB())
        self._lock = threading.Lock()
        # Replicas share the key but no counter, so each starts at a random place.
        self._count = secrets.randbits(63)

    def next(self) -> bytes:
        with self._lock:
            self._count += 1
            block = struct.pack(">QII", self._count, int(time.time()), os.getpid())
        encryptor = self._cipher.encryptor()
        return encryptor.update(block) + encryptor.finalize()
