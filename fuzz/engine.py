"""One target under libFuzzer, which ends the process when it is done. Arguments: target, folder, flags."""

import hashlib
import sys
import traceback
from pathlib import Path

import atheris  # type: ignore[import-untyped]


def main(name: str, folder: Path, flags: list[str]) -> None:
    with atheris.instrument_imports(include=["bronpoort"]):
        from fuzz import targets
        from fuzz.mutation import Dice
        from fuzz.target import MAX_INPUT_BYTES

        target = targets.load(name)
        for number, seed in enumerate(target.seeds()):
            (folder / "corpus" / f"seed-{number}").write_bytes(seed)
            if refusal := target.refusal(seed):
                sys.exit(f"seed {number} is refused: {refusal}")
    smallest: dict[str, int] = {}

    def run(given: bytes) -> None:
        """Goes on after an exception, and keeps the smallest input for each place that raised one."""
        try:
            target.refusal(given)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            ours = [frame for frame in frames if "bronpoort" in Path(frame.filename).parts] or frames
            place = f"{type(error).__name__} {Path(ours[-1].filename).name}:{ours[-1].lineno}"
            if len(given) < smallest.get(place, sys.maxsize):
                smallest[place] = len(given)
                file = folder / "crashes" / hashlib.sha256(place.encode()).hexdigest()[:8]
                file.write_bytes(given)
                file.with_suffix(".txt").write_text(traceback.format_exc(), errors="backslashreplace")

    def flip(content: bytes) -> bytes:
        return bytes(atheris.Mutate(content, len(content) + 64))

    def mutate(given: bytes, max_size: int, seed: int) -> bytes:
        return target.mutate(given, Dice(seed, flip))[:max_size]

    places = [f"-artifact_prefix={folder / 'crashes'}/", str(folder / "corpus")]
    atheris.Setup([name, f"-max_len={MAX_INPUT_BYTES}", *flags, *places], run, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), sys.argv[3:])
