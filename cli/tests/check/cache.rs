//! The cache saves work and never changes an answer.

use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use super::*;

const NEST: &str =
    "#include <size.h>\nvoid f(int n) {\n  for (int i = 0; i < n; i++)\n    for (int j = 0; j < SIZE; j++) {}\n}\n";
const FOUND: [&str; 1] = ["a.c:4 order-limit O(n^2)"];

#[test]
fn it_follows_headers_flags_and_callees() {
    let project = Project::new(&[("a.c", NEST), ("late/size.h", "#ifndef SIZE\n#define SIZE 4\n#endif\n")]);
    let flags = "-- -Iearly -Ilate";
    assert_eq!(project.findings(flags), NONE);
    assert_eq!(project.findings(&format!("{flags} -DSIZE=n")), FOUND);
    project.write("late/size.h", "#ifndef SIZE\n#define SIZE n\n#endif\n");
    assert_eq!(project.findings(flags), FOUND);
    project.write("early/size.h", "#define SIZE 4\n");
    assert_eq!(project.findings(flags), NONE);

    let project = Project::new(&[("a.c", CALLER), ("b.c", "void work(int n) {}\n")]);
    assert_eq!(project.findings(""), NONE);
    project.write("b.c", LINEAR);
    assert_eq!(project.findings(""), FOUND);
}

#[test]
fn only_what_changed_is_compiled_again() {
    let project = Project::new(&[("a.c", CALLER), ("b.c", LINEAR)]);
    let (clang, log) = (project.beside("clang"), project.beside("log"));
    let real = loopbound_frontend::unstable::clang().unwrap();
    fs::write(&clang, format!("#!/bin/sh\necho >> '{}'\nexec '{}' \"$@\"\n", log.display(), real.display())).unwrap();
    fs::set_permissions(&clang, fs::Permissions::from_mode(0o755)).unwrap();
    let compilations = || {
        assert_eq!(Outcome::of(project.command("loopbound check").env("LOOPBOUND_CLANG", &clang)).status, 1);
        fs::read(&log).unwrap().len()
    };
    assert_eq!([compilations(), compilations()], [2, 2]);
    project.write("b.c", format!("\n{LINEAR}"));
    assert_eq!(compilations(), 3);
}

#[test]
fn it_survives_rivals_kills_and_damage() {
    let project = Project::new(&[("a.c", CALLER), ("b.c", LINEAR)]);
    let start = |_| project.command("loopbound check").stdout(Stdio::null()).spawn().unwrap();
    let mut rivals = [0; 4].map(start);
    let entries =
        || walkdir::WalkDir::new(project.beside("cache")).into_iter().flatten().filter(|it| it.path().is_file());
    while entries().count() < 3 && rivals[0].try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    rivals[0].kill().unwrap();
    assert_eq!(rivals.map(|mut rival| rival.wait().unwrap().code())[1..], [Some(1); 3]);
    for entry in entries() {
        let bytes = fs::read(entry.path()).unwrap_or_default();
        fs::write(entry.path(), &bytes[..bytes.len() / 2]).unwrap();
    }
    assert_eq!(project.findings(""), FOUND);
}
