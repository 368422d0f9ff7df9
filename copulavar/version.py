"""What a stored result was computed by."""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path

_NUMERICAL_PACKAGES = (
    "numpy",
    "scipy",
    "pandas",
    "numba",
    "arch",
    "pyvinecopulib",
    "statsmodels",
    "holidays",
)


@cache
def package_versions() -> dict[str, str]:
    """Return the installed versions of copulavar and of its numerical libraries."""
    versions = {}
    for name in ("copulavar", *_NUMERICAL_PACKAGES):
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            versions[name] = "unknown"
    return versions


@cache
def code_version() -> str:
    """Return a digest of every file in the package and of the numerical libraries' versions."""
    root = Path(__file__).parent
    digest = hashlib.sha256(repr(package_versions()).encode())
    for path in sorted(root.rglob("*.*")):
        if "__pycache__" not in path.parts and path.is_file():
            digest.update(path.relative_to(root).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()[:16]
