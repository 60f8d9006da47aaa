//! Headers that stand before those of a toolchain which Clang cannot read as they are.

use std::fs;
use std::path::{Path, PathBuf};

use crate::project::cache::{Cache, write_atomically};

/// A header, what is included before it, and a macro with the definition that it has while the header is read.
type Adapter = (&'static str, &'static str, &'static str, &'static str);

const ADAPTERS: [Adapter; 2] = [
    // In a hosted program Clang's header gives way to any other, and GCC's and newlib's do not work there.
    ("stdatomic.h", "stdint.h", "__STDC_HOSTED__", " 0"),
    // Clang checks the range of an assembly operand even in a branch for other chips.
    ("avr/wdt.h", "avr/io.h", "_SFR_IO_ADDR", "(sfr) ((_SFR_MEM_ADDR(sfr) - __SFR_OFFSET) & 63)"),
];

/// One for each of these headers that the toolchain has, so that `__has_include` finds no other.
pub fn folders(cache: &Cache, theirs: &[String]) -> Vec<PathBuf> {
    let is_needed = |adapter: &&Adapter| theirs.iter().any(|folder| Path::new(folder).join(adapter.0).is_file());
    ADAPTERS.iter().filter(is_needed).filter_map(|adapter| written(adapter, cache)).collect()
}

fn written(&(header, first, name, definition): &Adapter, cache: &Cache) -> Option<PathBuf> {
    let folder = cache.folder().join("include").join(name);
    let text = format!(
        "#include <{first}>\n#pragma push_macro(\"{name}\")\n#undef {name}\n#define {name}{definition}\n\
            #include_next <{header}>\n#pragma pop_macro(\"{name}\")\n"
    );
    let path = folder.join(header);
    if !fs::read(&path).is_ok_and(|stored| stored == text.as_bytes()) {
        fs::create_dir_all(path.parent()?).ok()?;
        write_atomically(&path, &[text.as_bytes()], false).ok()?;
    }
    Some(folder)
}
