//! The build's compiler and its flags. A script stands in for a cross compiler.

use std::os::unix::fs::PermissionsExt;

use super::*;

const FOUND: [&str; 1] = ["a.c:3 order-limit O(n^2)"];
const SMALL: &str = "__SIZEOF_INT__ 2|__SIZEOF_LONG__ 4|__SIZEOF_POINTER__ 2";
const USUAL: &str = "__SIZEOF_INT__ 4|__SIZEOF_LONG__ 4|__SIZEOF_POINTER__ 4";

/// Has a finding, and compiles only if the condition holds.
fn demanding(condition: &str) -> String {
    format!("{QUADRATIC}#if !({condition})\n#error not as the compiler reads it\n#endif\n")
}

impl Project {
    /// It answers as GCC does, with the folder `sdk` for its headers, and logs its arguments.
    fn compiler(&self, path: &Path, target: &str, macros: &str) {
        let [sdk, log] = ["sdk", "log"].map(|name| self.beside(name).display().to_string());
        let macros = macros.replace('|', "\n#define ");
        let script = format!(
            "#!/bin/sh\necho \"$*\" >> '{log}'\ncase \"$*\" in\n*-dumpmachine*) echo {target} ;;\n\
            *-dM*) echo '#define {macros}'\n  printf '#include <...> search starts here:\\n {sdk}\\nEnd\\n' >&2 ;;\nesac\n"
        );
        [Path::new(&sdk), path.parent().unwrap()].iter().for_each(|folder| fs::create_dir_all(folder).unwrap());
        fs::write(path, script).unwrap();
        fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
    }

    fn compiler_log(&self) -> String {
        fs::read_to_string(self.beside("log")).unwrap_or_default()
    }
}

#[test]
fn a_cross_compiler_gives_its_types_macros_and_headers() {
    let types = "_Static_assert(sizeof(int) == 2 && (char)-1 > 0, \"\");\n";
    let source = demanding("CHIP(2) == 42 && !defined __linux__") + "#include <chip.h>\n" + types;
    let project = Project::new(&[("a.c", &source)]);
    project.compiler(&project.beside("bin/board-gcc"), "avr", &format!("{SMALL}|__CHAR_UNSIGNED__ 1|CHIP(x) 21 * x"));
    fs::write(project.beside("sdk/chip.h"), "").unwrap();
    project.describe("board-gcc -mmcu=atmega8 -mcall-prologues -c a.c");
    assert_eq!(project.findings("-p ."), FOUND);
    let log = project.compiler_log();
    assert_eq!((project.findings("-p ."), project.compiler_log()), (FOUND.map(String::from).into(), log));
    assert!(project.succeed("loopbound cc board-gcc -c a.c").errors.starts_with("a.c:3:5: warning"));
}

#[test]
fn a_narrow_int_changes_what_is_proved() {
    let project = Project::new(&[("a.c", "void wait(void) {\n  for (unsigned i = 0; i < 100000; i++) {}\n}\n")]);
    project.compiler(&project.beside("bin/msp430-elf-gcc"), "msp430-elf", SMALL);
    for (compiler, verdict) in [("msp430-elf-gcc", "no"), ("/missing/avr-gcc", "no"), ("gcc", "yes")] {
        project.describe(&format!("{compiler} -c a.c"));
        let report: Value = project.succeed("loopbound terminate -p . --format json").out.parse().unwrap();
        assert_eq!(report["functions"][0]["termination"], verdict, "{compiler}");
    }
}

#[test]
fn another_target_stands_in_only_with_the_same_widths() {
    let source = demanding("defined __ODD__ && !defined __powerpc__ && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__");
    let project = Project::new(&[("a.c", &source)]);
    let macros = format!("{USUAL}|__ODD__ 1|__BYTE_ORDER__ __ORDER_BIG_ENDIAN__");
    project.compiler(&project.beside("bin/odd-elf-gcc"), "odd-elf", &macros);
    project.describe("odd-elf-gcc -mfancy -c a.c");
    let outcome = project.run("loopbound check -p .");
    let note = "note: Clang lacks the target odd-elf, so powerpc-unknown-elf stands in, which has the same widths\n";
    assert_eq!((outcome.status, &outcome.errors[..]), (1, note));

    project.compiler(&project.beside("bin/tiny-elf-gcc"), "avr", "__SIZEOF_INT__ 1");
    project.describe("tiny-elf-gcc -c a.c");
    let failure = "a.c: Clang has no target with the types of tiny-elf-gcc (bytes: int 1)";
    assert_eq!(project.json("-p .")["failures"][0]["message"], failure);
}

#[test]
fn a_database_cannot_have_any_program_run() {
    let project = Project::new(&[("a.c", QUADRATIC), ("loopbound.toml", "")]);
    let [inside, aside, unknown] = ["project/tools/gcc", "elsewhere/gcc", "bin/builder"].map(|it| project.beside(it));
    [&inside, &aside, &unknown].iter().for_each(|path| project.compiler(path, "arm-none-eabi", USUAL));
    project.link("../bin/linked-gcc", inside.to_str().unwrap());
    let cases = [
        ("tools/gcc", "it is part of the project"),
        ("gcc", "it is part of the project"),
        ("linked-gcc", "it is part of the project"),
        (aside.to_str().unwrap(), "it is not on the PATH"),
        ("builder", "it is no known driver"),
    ];
    let path = format!("tools:{}:{}", project.beside("bin").display(), std::env::var("PATH").unwrap());
    for (compiler, cause) in cases {
        project.describe(&format!("{compiler} -c a.c"));
        let outcome = Outcome::of(project.command("loopbound check -p .").env("PATH", &path));
        assert!(outcome.status == 1 && outcome.errors.contains(cause), "{compiler}: {}", outcome.errors);
        assert_eq!(project.compiler_log(), "", "{compiler}");
    }

    project.write("a.c", demanding("__SIZEOF_LONG__ == 4"));
    project.describe("tools/gcc -c a.c");
    assert_eq!(project.findings("-p . --query-driver 'tools/*'"), FOUND);
    project.describe("builder -c a.c");
    let allowed = Outcome::of(project.command("loopbound check -p .").env("LOOPBOUND_QUERY_DRIVER", "**/builder"));
    assert_eq!((allowed.status, &allowed.errors[..]), (1, ""));
    project.write("loopbound.toml", "query-driver = ['**']");
    assert!(project.refusal("-p .").contains("unknown key"));
}

#[test]
fn the_compiler_is_given_only_the_dialect() {
    let project = Project::new(&[("a.c", &demanding("__has_include(<small.h>)")), ("small/small.h", "")]);
    project.write("board.specs", format!("*cpp:\n-isystem {}/small %(old)\n", project.root().display()));
    project.write("more", "-mthumb -fplugin=./x.so");
    project.compiler(&project.beside("bin/arm-none-eabi-gcc"), "arm-none-eabi", USUAL);
    project.describe("arm-none-eabi-gcc @more @gone -Btools -specs=board.specs -wrapper x -mcpu=cortex-m3 -o a.o a.c");
    assert_eq!(project.findings("-p ."), FOUND);
    let questions = "-mthumb -mcpu=cortex-m3 -dumpmachine\n-mthumb -mcpu=cortex-m3 -E -dM -v -x c /dev/null\n";
    assert_eq!(project.compiler_log(), questions);
}

#[test]
fn flags_mean_what_they_mean_to_gcc() {
    let project = Project::new(&[("first.h", "#define FIRST 1\n"), ("deep/late.h", "")]);
    let cases = [
        ("-Os -Wp,-imacros,first.h", "FIRST && __OPTIMIZE__ && __OPTIMIZE_SIZE__"),
        ("-Ofast --include-directory-after=deep", "__FAST_MATH__ && __has_include(<late.h>)"),
        ("-fsanitize=address -fstack-protector-all -fconserve-stack", "__SANITIZE_ADDRESS__ && __SSP_ALL__"),
        ("-fshort-wchar --std c99 -fno-pie", "__SIZEOF_WCHAR_T__ == 2 && __STDC_VERSION__ == 199901 && !__PIE__"),
    ];
    for (flags, condition) in cases {
        project.write("a.c", demanding(condition));
        project.succeed(&format!("gcc {flags} -fsyntax-only a.c"));
        for compiler in ["gcc", "/missing/gcc"] {
            project.describe(&format!("{compiler} {flags} -c a.c"));
            assert_eq!(project.findings("-p ."), FOUND, "{compiler} {flags}");
        }
    }
}

#[test]
fn gccs_own_headers_and_openmp_loops_are_read() {
    let headers = "#include <omp.h>\n#include <stdatomic.h>\n#include <limits.h>\n";
    let users = "char path[PATH_MAX];\nint next(atomic_int *count) { return atomic_fetch_add(count, _OPENMP); }\n";
    let nest = QUADRATIC.replacen("{\n", "{ _Pragma(\"omp parallel for\")\n", 1);
    let project = Project::new(&[("a.c", &format!("{nest}{headers}{users}"))]);
    project.describe("gcc -fopenmp -c a.c");
    assert_eq!(project.findings("-p ."), FOUND);
}
