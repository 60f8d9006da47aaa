//! Each Clang can be the one that is run, and the IR of each is read.
#![cfg(feature = "llvm-22")]

mod support;

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::Command;

use support::{loopbound, root};
use tempfile::tempdir;

/// The oldest and the newest. `scripts/setup --test` installs both.
const CLANGS: [&str; 2] = ["clang-14", "clang-22"];

/// It needs the names and signs of members, the cases of a switch, and aliasing tags.
const WALK: &str = "struct range { long *seen; unsigned from, to; };
void walk(struct range *r, int how) {
    switch (how) { case 3: return; case 7: break; default: return; }
    for (unsigned i = r->from; i < r->to; i++) *r->seen += how - 7;
}";

fn on_path(name: &str) -> PathBuf {
    let mut places = Vec::from_iter(std::env::split_paths(&std::env::var_os("PATH").unwrap())).into_iter();
    places.find_map(|folder| Some(folder.join(name)).filter(|it| it.is_file())).expect(name)
}

fn compile(folder: &Path, clang: &str, arguments: &str) {
    let flags = "-g -O1 -Xclang -disable-llvm-passes -emit-llvm".split(' ').chain(arguments.split(' '));
    assert!(Command::new(clang).current_dir(folder).args(flags).status().unwrap().success());
}

fn report(command: &mut Command) -> String {
    let output = command.output().unwrap();
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

fn run(folder: &Path, clang: &str, arguments: &str) -> String {
    report(loopbound().current_dir(folder).env("LOOPBOUND_CLANG", clang).args(arguments.split(' ')))
}

fn of_ir(ir: &str, arguments: &str) -> String {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("a.ll"), ir).unwrap();
    run(folder.path(), "clang-22", &format!("{arguments} a.ll"))
}

#[test]
fn the_ir_of_each_is_read_whichever_is_run() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("a.c"), WALK).unwrap();
    for producer in CLANGS {
        compile(folder.path(), producer, "-c a.c");
        compile(folder.path(), producer, "-S a.c");
        for (clang, file) in CLANGS.into_iter().flat_map(|clang| ["a.c", "a.bc", "a.ll"].map(|file| (clang, file))) {
            let report = run(folder.path(), clang, &format!("analyze {file}"));
            assert!(report.contains("cost <= max(0, `r->to` - `r->from`)"), "{producer}, {clang}, {file}: {report}");
        }
    }
}

#[test]
fn the_newest_that_can_be_read_is_run() {
    let folder = tempdir().unwrap();
    let analyze = || {
        let example = root().join("c-examples/linear_search.c");
        report(loopbound().env_remove("LOOPBOUND_CLANG").env("PATH", folder.path()).arg("analyze").arg(example))
    };
    for name in ["clang", "clang-15", "clang-23"] {
        let script = folder.path().join(name);
        fs::write(&script, format!("#!/bin/sh\necho 'error: {name} was run' >&2\nexit 1\n")).unwrap();
        fs::set_permissions(script, fs::Permissions::from_mode(0o755)).unwrap();
    }
    assert!(analyze().contains("clang-15 was run"), "{}", analyze());
    symlink(on_path("clang-22"), folder.path().join("clang-20")).unwrap();
    assert!(analyze().contains("find is O(n)"), "{}", analyze());
}

#[test]
fn newer_ir_is_refused_with_its_producer() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("a.c"), WALK).unwrap();
    compile(folder.path(), "clang-22", "-c a.c");
    let mut bitcode = fs::read(folder.path().join("a.bc")).unwrap();
    // The fifth six-bit letter of the producer's name starts at bit 158. This makes a 3 of that 2.
    bitcode[19] |= 1 << 6;
    fs::write(folder.path().join("a.bc"), bitcode).unwrap();
    fs::write(folder.path().join("a.ll"), "novelty\n!0 = !{!\"Some clang version 31.1.0 (tag)\"}\n").unwrap();
    for clang in CLANGS {
        for (file, producer) in [("a.bc", "from LLVM32."), ("a.ll", "from Some clang version 31.1.0,")] {
            let report = run(folder.path(), clang, &format!("analyze {file}"));
            assert!(report.contains(producer) && report.contains("Clang 22 and older"), "{report}");
        }
    }
}

#[test]
fn invalid_ir_is_refused_whichever_is_run() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("a.ll"), "define i32 @f() {\n  %x = add i32 %x, 1\n  ret i32 %x\n}\n").unwrap();
    for clang in CLANGS {
        let report = run(folder.path(), clang, "analyze a.ll");
        assert!(report.contains("this IR is damaged"), "{clang}: {report}");
    }
}

#[test]
fn units_that_describe_a_struct_differently_still_share_it() {
    let folder = tempdir().unwrap();
    let shared = "enum kind { A }; struct job { int *data; enum kind kind; int left; }; void undo(struct job *);";
    let work = "void work(struct job *a, struct job *b) { while (a->left > 0) { a->left--; undo(b); } }";
    fs::write(folder.path().join("work.c"), format!("{shared}\n{work}")).unwrap();
    fs::write(folder.path().join("undo.c"), format!("{shared}\nvoid undo(struct job *job) {{ job->left++; }}"))
        .unwrap();
    for (clang, flags) in [("clang-14", "-c undo.c"), ("clang-22", "-c undo.c -fno-pointer-tbaa")] {
        compile(folder.path(), clang, flags);
        let report = run(folder.path(), "clang-22", "terminate --project work.c undo.bc --function work");
        assert!(report.contains("MAYBE") || report.contains("NO"), "{clang}: {report}");
    }
}

#[test]
fn promises_that_are_not_followed_cost_exactness() {
    let spin = |parameter: &str, flag: &str| {
        let head = format!("%more = icmp {flag} slt i32 %n, 0\n br i1 %more, label %head, label %done");
        let ir =
            format!("define void @f(i32 {parameter} %n) {{\n br label %head\nhead:\n {head}\ndone:\n ret void\n}}");
        of_ir(&ir, "terminate --format termcomp").lines().next().unwrap().to_owned()
    };
    assert_eq!([spin("", ""), spin("", "samesign"), spin("range(i32 0, 9)", "")], ["NO", "MAYBE", "MAYBE"]);
}

#[test]
fn new_forms_of_ir_hide_no_write() {
    let count = |body: &str| {
        let ir = format!(
            "@n = global i32 0
            declare void @reads(ptr captures(none)) willreturn memory(read)
            declare void @writes(ptr captures(none)) willreturn memory(write, argmem: none, errnomem: none)
            define void @f() {{
              %i = alloca i32
              call void @llvm.lifetime.start.p0(ptr %i)
              store i32 0, ptr %i
              br label %head
            head:
              {body}
              %old = load i32, ptr %i
              %new = add nsw i32 %old, 1
              store i32 %new, ptr %i
              %limit = load i32, ptr @n
              %more = icmp slt i32 %new, %limit
              br i1 %more, label %head, label %done
            done:
              ret void
            }}"
        );
        of_ir(&ir, "terminate --format termcomp").lines().next().unwrap().to_owned()
    };
    assert_eq!(count("call void @reads(ptr null)"), "YES");
    for body in [
        "call void @writes(ptr null)",
        "call void @llvm.lifetime.start.p0(ptr %i)",
        "%a = ptrtoaddr ptr %i to i64\n %p = inttoptr i64 %a to ptr\n store i32 0, ptr %p",
    ] {
        assert!(["MAYBE", "NO"].contains(&&*count(body)), "{body}: {}", count(body));
    }
}
