//! Each folder uses only those before it. docs/architecture.md has the same lists.

use std::fs;
use std::path::Path;

/// The layers that the files of each layer name although they come later.
fn backward_arrows(folder: &str, prefix: &str, layers: &str) -> Vec<String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder);
    let layers: Vec<&str> = layers.split_whitespace().collect();
    let mut arrows = Vec::new();
    for entry in walkdir::WalkDir::new(&root).into_iter().flatten().filter(|entry| entry.file_type().is_file()) {
        let path = entry.path().strip_prefix(&root).unwrap();
        let own = path.iter().next().unwrap().to_str().unwrap().trim_end_matches(".rs");
        if ["main", "lib", "mod"].contains(&own) || path.to_str().unwrap().contains("test") {
            continue;
        }
        let rank = layers.iter().position(|layer| *layer == own).unwrap_or_else(|| panic!("{own} is in no layer"));
        let text = fs::read_to_string(entry.path()).unwrap();
        let code = text.split("#[cfg(test)]\nmod tests").next().unwrap();
        let depth = path.iter().count() - usize::from(path.ends_with("mod.rs"));
        for start in [prefix.to_owned(), "super::".repeat(depth)] {
            for rest in code.split(&start).skip(1) {
                let list = rest.strip_prefix('{').map(|list| list.split(';').next().unwrap());
                let names = list.map_or(vec![rest], |list| list.split(',').map(str::trim).collect());
                let heads = names
                    .into_iter()
                    .filter_map(|name| name.split(|it: char| !it.is_alphanumeric() && it != '_').next());
                let later = heads.filter(|head| layers[rank + 1..].contains(head));
                arrows.extend(later.map(|head| format!("{} uses {head}", path.display())));
            }
        }
    }
    arrows
}

#[test]
fn the_command_line_has_no_backward_arrow() {
    let layers = "base process settings project lint report job lsp web commands";
    assert_eq!(backward_arrows("cli/src", "crate::", layers), [""; 0]);
}

#[test]
fn the_c_front_end_has_no_backward_arrow() {
    let layers = "ir library llvm calls execution walks memory sizes lower link";
    assert_eq!(backward_arrows("frontend/src/c", "crate::c::", layers), [""; 0]);
}

#[test]
fn the_core_has_no_backward_arrow() {
    let layers = "limits arithmetic meaning distribution program reason result options solver interpreter graph \
        invariants techniques bounds evidence strategy conditional witness expected calls";
    assert_eq!(backward_arrows("core/src", "crate::", layers), [""; 0]);
}

#[test]
fn a_backward_arrow_is_noticed() {
    let arrows =
        backward_arrows("cli/src", "crate::", "process base settings project lint report job lsp web commands");
    assert!(arrows.contains(&"process/watchdog.rs uses base".into()), "{arrows:?}");
}
