//! Keeps names apart.

use rustc_hash::FxHashMap;

/// Hands out each name once.
#[derive(Clone, Default)]
pub(super) struct UniqueNames {
    /// Each name in use, with the last suffix tried for it.
    taken: FxHashMap<String, usize>,
}

impl UniqueNames {
    /// `wanted` if it is free, else `wanted_2`, `wanted_3` and so on.
    pub fn claim(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_string();
        while self.taken.contains_key(&name) {
            let suffix = self.taken.entry(wanted.into()).or_insert(1);
            *suffix += 1;
            name = format!("{wanted}_{suffix}");
        }
        self.taken.insert(name.clone(), 1);
        name
    }
}
