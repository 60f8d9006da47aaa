"""The real C that the benchmarks use. Cargo fetches it."""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Library:
    name: str
    crate: str
    version: str
    files: str
    flags: tuple[str, ...] = ()


ZLIB = Library("zlib", "libz-sys", "1.1.33", "src/zlib/*.c", ("-DHAVE_UNISTD_H",))
LUA = Library("lua", "lua-src", "551.1.1", "lua-5.4.9/*.c")
SQLITE = Library("sqlite", "libsqlite3-sys", "0.41.0", "sqlite3/sqlite3.c")


def clang() -> str:
    """The compiler that the times are compared with."""
    return os.environ.get("LOOPBOUND_CLANG", "clang-22")


def fetch(libraries: list[Library]) -> dict[Library, list[Path]]:
    """The C files of each library, in Cargo's cache."""
    manifest = '[package]\nname = "sources"\nedition = "2021"\n[lib]\npath = "lib.rs"\n[workspace]\n[dependencies]\n'
    manifest += "".join(f'{library.crate} = "={library.version}"\n' for library in libraries)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "Cargo.toml").write_text(manifest)
        command = ["cargo", "metadata", "--quiet", "--format-version", "1"]
        done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=False)
    if done.returncode != 0:
        sys.exit("Cargo could not fetch the sources")
    crates = {package["name"]: Path(package["manifest_path"]).parent for package in json.loads(done.stdout)["packages"]}
    return {library: sorted(crates[library.crate].glob(library.files)) for library in libraries}
