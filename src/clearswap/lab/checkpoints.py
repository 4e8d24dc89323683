"""Keep finished batches on disk, so that an interrupted simulation resumes."""

import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from clearswap.lab.trials import Totals
from clearswap.model.errors import setting, warn
from clearswap.model.formatting import visible


class Checkpoint:
    """A file with a line for each finished batch. With no path, nothing is kept."""

    def __init__(self, path: Path | None) -> None:
        self._path = path

    def load(self) -> dict[int, Totals]:
        """The batches finished so far. A line cut off by a crash is left out."""
        finished = {}
        with suppress(OSError):
            for line in self._path.read_bytes().splitlines() if self._path else []:
                with suppress(ValueError, TypeError):
                    number, totals = json.loads(line)
                    finished[number] = Totals(**totals)
        return finished

    def save(self, number: int, totals: Totals) -> None:
        """Add one batch."""
        if self._path is None:
            return
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a") as stream:
                stream.write("\n" + json.dumps([number, asdict(totals)]))
        except OSError as error:
            folder, self._path = visible(str(self._path.parent)), None
            warn(
                f"{folder}: {error.strerror}, so this run cannot resume; "
                f"give {setting('checkpoints')} another folder"
            )

    def discard(self) -> None:
        """Remove the file once the run is complete."""
        if self._path is not None:
            self._path.unlink(missing_ok=True)
