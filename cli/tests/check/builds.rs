//! With the real Make, CMake and pre-commit.

use super::*;

const FINDING: &str = "main.c:9:13: warning: count_invited may take O(count*invited->length) steps";

fn example() -> Project {
    Project::copy_of("c-examples/guest-list")
}

#[test]
fn make_builds_the_same_files_and_shows_the_finding_once() {
    for (compiler, launcher) in
        [("gcc", "loopbound cc gcc"), ("clang-22", "loopbound cc clang-22"), ("cc", "loopbound cc")]
    {
        let project = example();
        let build = |compiler: &str| {
            let outcome = project.succeed(&format!("make -B -j2 'CC={compiler}' 'CFLAGS=-O2 -MD -Wall -Werror'"));
            let entries = fs::read_dir(project.root()).unwrap().map(|entry| entry.unwrap().path());
            let files =
                std::collections::BTreeMap::from_iter(entries.map(|path| (path.clone(), fs::read(path).unwrap())));
            (files, outcome.errors)
        };
        let ((plain, _), (hooked, errors)) = (build(compiler), build(launcher));
        assert!(plain == hooked, "{launcher}");
        assert_eq!((errors.matches(FINDING).count(), errors.matches("warning").count()), (1, 1), "{errors}");
    }
}

#[test]
fn a_strict_build_fails_again_and_again() {
    let project = example();
    for _ in 0..2 {
        let outcome = project.run("make 'CC=loopbound cc --strict gcc'");
        assert!(
            outcome.status != 0 && outcome.errors.contains(&FINDING.replace("warning", "error")),
            "{}",
            outcome.errors
        );
    }
    project.succeed("loopbound check --write-baseline");
    assert_eq!(project.succeed("make 'CC=loopbound cc --strict gcc'").errors, "");
}

#[test]
fn the_launcher_passes_on_what_the_compiler_says() {
    let project = Project::new(&[("a.c", QUADRATIC), ("conftest.c", QUADRATIC), ("broken.c", "{")]);
    for arguments in ["--version", "-E a.c", "-c broken.c", "-c conftest.c", "-c missing.c", "-MM a.c"] {
        let [plain, hooked] =
            ["gcc", "loopbound cc gcc"].map(|compiler| project.run(&format!("{compiler} {arguments}")));
        assert_eq!((plain.status, plain.out, plain.errors), (hooked.status, hooked.out, hooked.errors));
    }
    assert!(project.succeed("loopbound cc a.c -c").errors.starts_with("a.c:3:5: warning: work takes O(n^2)"));
    assert_eq!(project.succeed("loopbound cc -shared a.o -o a.so").errors, "");
    assert_eq!(project.succeed("loopbound cc --max 'O(n^2)' gcc -c a.c").errors, "");
    project.write("nested.c", "int f(void) { int g(void) { return 1; } return g(); }\n");
    assert!(project.succeed("loopbound cc gcc -c nested.c").errors.starts_with("loopbound: not checked: nested.c:1:"));
}

#[test]
fn cmake_works_with_the_launcher_and_with_its_database() {
    let project = example();
    let launchers = "'-DCMAKE_C_COMPILER_LAUNCHER=loopbound;cc' '-DCMAKE_C_LINKER_LAUNCHER=loopbound;cc'";
    project.succeed(&format!("cmake -S . -B build -DCMAKE_EXPORT_COMPILE_COMMANDS=ON {launchers}"));
    assert_eq!(project.succeed("cmake --build build -j2").errors.matches(FINDING).count(), 1);
    assert_eq!(project.findings("-p build"), ["main.c:9 order-limit O(n^2)"]);
    assert_eq!(project.findings(""), ["main.c:9 order-limit O(n^2)"]);
}

#[test]
fn pre_commit_stops_the_commit() {
    let (project, hooks) = (example(), Project::new(&[]));
    hooks.write(".pre-commit-hooks.yaml", fs::read(support::root().join(".pre-commit-hooks.yaml")).unwrap());
    let commit = "git -c user.name=test -c user.email=test@example.com -c commit.gpgsign=false commit -m test";
    ["git init", "git add .", commit, "git tag v1"].iter().for_each(|line| _ = hooks.succeed(line));
    let settings = format!("repos:\n- repo: {}\n  rev: v1\n  hooks:\n  - id: loopbound\n", hooks.root().display());
    project.write(".pre-commit-config.yaml", settings);
    ["git init", "git add .", "pre-commit install"].iter().for_each(|line| _ = project.succeed(line));
    let outcome = project.run(commit);
    assert!(outcome.status != 0 && outcome.errors.contains("main.c:9:13: error: count_invited"), "{}", outcome.errors);
    project.write("main.c", project.read("main.c").replace("arrivals[i]))", "arrivals[i])) // loopbound: ignore"));
    ["git add .", commit].iter().for_each(|line| _ = project.succeed(line));
}
