//! The linker silently prefers whichever libz3 it meets first, so ask the library that was loaded.

#[test]
fn the_loaded_z3_is_the_pinned_one() {
    let version = z3::full_version().trim_start_matches("Z3 ");
    let expected = if cfg!(feature = "vendored") { "5." } else { "5.5." };
    assert!(version.starts_with(expected), "loaded Z3 {version}; run scripts/setup and rebuild");
}
