//! The language server, driven by Neovim's own client. `scenarios.lua` has what each test does and expects.

use std::process::Command;

fn play(scenario: &str) {
    let scratch = tempfile::tempdir().unwrap();
    let project = scratch.path().canonicalize().unwrap().join("a project #1");
    std::fs::create_dir(&project).unwrap();
    let mut editor = Command::new("nvim");
    editor.args(["--headless", "-n", "-u", "NONE", "-i", "NONE", "-c", "lua dofile(vim.env.SCENARIOS)", "-c", "cquit"]);
    editor.env("SCENARIOS", concat!(env!("CARGO_MANIFEST_DIR"), "/tests/editor/scenarios.lua"));
    editor.env("SCENARIO", scenario).env("LOOPBOUND", env!("CARGO_BIN_EXE_loopbound"));
    for variable in ["XDG_CACHE_HOME", "XDG_STATE_HOME", "LOOPBOUND_CACHE_DIR"] {
        editor.env(variable, scratch.path());
    }
    let output = editor.current_dir(project).output().expect("scripts/setup --test installs Neovim");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

macro_rules! scenarios {
    ($($name:ident),* $(,)?) => { $(#[test] fn $name() { play(stringify!($name)) })* };
}

scenarios![
    diagnostics_are_those_of_check,
    unsaved_text_is_followed,
    findings_across_files_survive_a_quick_look,
    settings_are_noticed,
    orders_are_hints_or_lenses,
    a_hover_has_the_bound_or_the_reason,
    actions_write_contracts_and_reproducers,
    a_header_is_read_through_its_includer,
    a_crash_of_clang_is_survived,
    no_program_of_the_folder_is_run,
];
