"""The user's cache directory. Losing it loses only time."""

import hashlib
import os
from pathlib import Path

import platformdirs


def name_for(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()


def cache_file(folder: str, identity: str, extension: str) -> Path:
    home = os.environ.get("COSE_CACHE") or platformdirs.user_cache_dir("cose-sparql")
    return Path(home, folder, name_for(identity) + extension)
