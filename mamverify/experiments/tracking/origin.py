"""How another machine gets this copy of mamverify. It is on no index, so its name will not do."""

import base64
import hashlib
import io
import json
import re
import zipfile
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import mamverify
from mamverify.errors import ModelError, brief

_RELEASE = f"mamverify-{mamverify.__version__}"
WHEEL = f"{_RELEASE}-py3-none-any.whl"
_PACKAGE = Path(mamverify.__file__).parent
_URL = re.compile(r"(https://|git\+https://|git\+ssh://(git@)?)[\w.:-]+/[\w./@#=&%+~-]+", re.ASCII)


def origin() -> str | None:
    """The URL that pip installed it from, if any machine can read that."""
    recorded = _installed().read_text("direct_url.json")
    return requirement_from(json.loads(recorded)) if recorded else None


def _installed() -> metadata.Distribution:
    try:
        return metadata.distribution("mamverify")
    except metadata.PackageNotFoundError:
        raise ModelError("first install mamverify with pip, or give --install-from") from None


def requirement_from(direct_url: dict[str, Any]) -> str | None:
    url = str(direct_url["url"])
    if not url.startswith("https://"):
        return None
    if vcs := direct_url.get("vcs_info"):
        url = f"{vcs['vcs']}+{url}@{vcs['commit_id']}"
    if subdirectory := direct_url.get("subdirectory"):
        url += f"#subdirectory={subdirectory}"
    return url


def requirement_at(url: str) -> str:
    """What pip takes for the URL of a git repository or of an archive."""
    if not _URL.fullmatch(url):
        raise ModelError(
            "--install-from takes a URL with no password, such as "
            f"https://example.org/mamverify.git@main, not {brief(url)}"
        )
    is_archive = url.endswith((".whl", ".zip", ".tar.gz"))
    return url if is_archive or url.startswith("git+") else f"git+{url}"


@cache
def repacked() -> bytes:
    """The files that are running, as a wheel. The same files give the same bytes."""
    files = {}
    # In a checkout, the cases lie beside the package.
    cases = _PACKAGE / "cases" if (_PACKAGE / "cases").is_dir() else _PACKAGE.with_name("cases")
    for name, folder in ("mamverify", _PACKAGE), ("mamverify/cases", cases):
        for path in sorted(folder.rglob("*")):
            if path.is_file() and path.suffix != ".pyc":
                files[f"{name}/{path.relative_to(folder).as_posix()}"] = path.read_bytes()

    installed, info = _installed(), f"{_RELEASE}.dist-info"
    fields = [
        "Metadata-Version: 2.1",
        "Name: mamverify",
        f"Version: {mamverify.__version__}",
        *(
            f"{field}: {value}"
            for field in ("Requires-Python", "Requires-Dist", "Provides-Extra")
            for value in installed.metadata.get_all(field, [])
        ),
    ]
    files[f"{info}/METADATA"] = "\n".join([*fields, ""]).encode()
    files[f"{info}/WHEEL"] = b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    files[f"{info}/entry_points.txt"] = (installed.read_text("entry_points.txt") or "").encode()
    record = [f"{name},sha256={_digest(content)},{len(content)}" for name, content in files.items()]
    files[f"{info}/RECORD"] = "\n".join([*record, f"{info}/RECORD,,\n"]).encode()

    wheel = io.BytesIO()
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return wheel.getvalue()


def _digest(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
