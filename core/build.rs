//! Links the pinned Z3, and never the older one that the system may have: that one ignores its resource limits.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// The release that `scripts/setup` installs.
const RELEASE: &str = "5.5.0";

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=LOOPBOUND_Z3_DIR");
    if env::var_os("CARGO_FEATURE_VENDORED").is_some() || env::var_os("DOCS_RS").is_some() {
        return Ok(());
    }
    // A library's versioned file name is its ABI version, so finding that name is the version check.
    let (plain, versioned) = match env::var("CARGO_CFG_TARGET_OS").as_deref() {
        Ok("macos") => ("libz3.dylib", "libz3.5.5.dylib"),
        _ => ("libz3.so", "libz3.so.5.5"),
    };
    let folders = candidate_folders();
    let Some(folder) = folders.iter().find(|folder| folder.join(versioned).is_file()) else {
        let searched: Vec<_> = folders.iter().map(|folder| folder.display().to_string()).collect();
        println!("cargo::error=loopbound needs Z3 {RELEASE}, but {versioned} is not in {}.", searched.join(", "));
        println!("cargo::error=Run scripts/setup, or set LOOPBOUND_Z3_DIR to the folder that holds it,");
        println!("cargo::error=or build Z3 from source with `--features vendored`.");
        return Ok(());
    };
    let folder = folder.canonicalize()?;
    let library = folder.join(versioned);
    println!("cargo::rerun-if-changed={}", library.display());

    // Cargo puts folders inside `target` first on the search path, so these links win over the system's libz3.
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    for name in [plain, versioned] {
        replace_link(&library, &out.join(name))?;
    }
    println!("cargo::rustc-link-search=native={}", out.display());
    println!("cargo::rustc-link-arg=-Wl,-rpath,{}", folder.display());
    // Link arguments do not reach dependent crates; their build scripts read this as DEP_LOOPBOUND_Z3_RPATH.
    println!("cargo::metadata=rpath={}", folder.display());
    Ok(())
}

fn candidate_folders() -> Vec<PathBuf> {
    let path_in = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    if let Some(chosen) = path_in("LOOPBOUND_Z3_DIR") {
        return vec![chosen];
    }
    let data = path_in("XDG_DATA_HOME").or_else(|| Some(path_in("HOME")?.join(".local/share")));
    let installed = data.map(|data| data.join(format!("loopbound/z3-{RELEASE}")));
    installed.into_iter().chain(["/usr/local/lib", "/usr/lib", "/usr/lib64"].map(PathBuf::from)).collect()
}

fn replace_link(target: &Path, link: &Path) -> io::Result<()> {
    if link.is_symlink() {
        fs::remove_file(link)?;
    }
    std::os::unix::fs::symlink(target, link)
}
