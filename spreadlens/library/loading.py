"""Opening a saved result."""

import json
import os
import zipfile
from pathlib import Path

from spreadlens.errors import InputError
from spreadlens.library.fits import Fit
from spreadlens.library.results import FORMAT, Record, Result


def load(path: str | os.PathLike[str]) -> Result:
    """What `Result.save` wrote. A fit can be split, stressed and validated again. No code is unpickled."""
    try:
        with zipfile.ZipFile(Path(path).expanduser()) as file:
            saved = json.loads(file.read("result.json"))
            if saved["format"] > FORMAT:
                raise InputError(f"{path} was saved by a newer spreadlens. Upgrade to open it.")
            tables, datasets = (
                {name: file.read(f"{folder}/{number}") for number, name in enumerate(saved[folder])}
                for folder in ("tables", "datasets")
            )
            record = Record(saved["job"], saved["result"], tables, file.read("estimate"), datasets)
    except (zipfile.BadZipFile, KeyError, json.JSONDecodeError):
        raise InputError(f"{path} is not a result that spreadlens saved, or it is damaged.") from None
    return Fit(record) if record.job["kind"] == "fit" else Result(record)
