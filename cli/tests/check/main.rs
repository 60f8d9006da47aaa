//! `loopbound check` and `loopbound cc` as a team meets them.

mod baseline;
mod builds;
mod cache;
mod compilers;
mod findings;
mod linking;
mod output;
mod paths;
mod projects;
mod settings;
#[path = "../support/mod.rs"]
mod support;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

const LINEAR: &str = "void work(int n) {\n  for (int i = 0; i < n; i++) {}\n}\n";
const QUADRATIC: &str = "void work(int n) {\n  for (int i = 0; i < n; i++)\n    for (int j = 0; j < n; j++) {}\n}\n";
const CALLER: &str = "void work(int n);\nvoid each(int n) {\n  for (int i = 0; i < n; i++)\n    work(n);\n}\n";
const APPENDING: &str = "struct node { struct node *next; } *read_node(void);
static void append(struct node *list, struct node *node) {
  while (list->next) list = list->next;
  list->next = node;
}
void read_all(struct node *list) {
  for (struct node *node; (node = read_node());)
    append(list, node);
}
";
const NONE: [&str; 0] = [];

/// A folder of sources, with a cache of its own beside it.
struct Project(TempDir);

struct Outcome {
    status: i32,
    out: String,
    errors: String,
}

impl Project {
    fn new(files: &[(&str, &str)]) -> Project {
        let project = Project(tempfile::tempdir().unwrap());
        fs::create_dir(project.root()).unwrap();
        files.iter().for_each(|(name, text)| project.write(name, text));
        project
    }

    fn copy_of(folder: &str) -> Project {
        let project = Project::new(&[]);
        for entry in fs::read_dir(support::root().join(folder)).unwrap().map(Result::unwrap) {
            fs::copy(entry.path(), project.root().join(entry.file_name())).unwrap();
        }
        project
    }

    /// Outside the sources.
    fn beside(&self, name: &str) -> PathBuf {
        self.0.path().canonicalize().unwrap().join(name)
    }

    fn root(&self) -> PathBuf {
        self.beside("project")
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.root().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    fn link(&self, name: &str, target: &str) {
        let path = self.root().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::os::unix::fs::symlink(target, path).unwrap();
    }

    /// A compile database with one command, which ends in its file.
    fn describe(&self, command: &str) {
        let file = command.rsplit(' ').next();
        let entry = serde_json::json!([{"directory": self.root(), "file": file, "command": command}]);
        self.write("compile_commands.json", entry.to_string());
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.root().join(name)).unwrap()
    }

    /// With the loopbound under test first in the path, and then the folder `bin` beside the sources.
    fn command(&self, line: &str) -> Command {
        let words = shlex::split(line).unwrap();
        let own = Path::new(env!("CARGO_BIN_EXE_loopbound")).parent().unwrap();
        let mut command = if words[0] == "loopbound" { support::loopbound() } else { Command::new(&words[0]) };
        command.args(&words[1..]).current_dir(self.root()).env_remove("MAKEFLAGS").env_remove("CLICOLOR_FORCE");
        command.env_remove("LOOPBOUND_QUERY_DRIVER");
        command.env(
            "PATH",
            format!("{}:{}:{}", own.display(), self.beside("bin").display(), std::env::var("PATH").unwrap()),
        );
        command.env("LOOPBOUND_CACHE_DIR", self.beside("cache")).env("PRE_COMMIT_HOME", self.beside("pre-commit"));
        command
    }

    fn run(&self, line: &str) -> Outcome {
        Outcome::of(&mut self.command(line))
    }

    fn succeed(&self, line: &str) -> Outcome {
        let outcome = self.run(line);
        assert_eq!(outcome.status, 0, "{line}\n{}{}", outcome.out, outcome.errors);
        outcome
    }

    fn json(&self, arguments: &str) -> Value {
        let outcome = self.run(&format!("loopbound check --format json {arguments}"));
        serde_json::from_str(&outcome.out).unwrap_or_else(|_| panic!("{}", outcome.errors))
    }

    /// As `FILE:LINE RULE ORDER`, of a check in which no file fails.
    fn findings(&self, arguments: &str) -> Vec<String> {
        let report = self.json(arguments);
        assert_eq!(report["failures"], Value::Array(Vec::new()));
        brief(&report)
    }

    /// The message of a check that is refused.
    fn refusal(&self, arguments: &str) -> String {
        let outcome = self.run(&format!("loopbound check {arguments}"));
        assert_eq!((outcome.status, &outcome.out[..]), (2, ""), "{}", outcome.errors);
        outcome.errors.lines().next().unwrap().trim_start_matches("error: ").into()
    }
}

impl Outcome {
    fn of(command: &mut Command) -> Outcome {
        let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}; run scripts/setup --test"));
        let text = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into();
        Outcome { status: output.status.code().unwrap(), out: text(output.stdout), errors: text(output.stderr) }
    }
}

fn brief(report: &Value) -> Vec<String> {
    let line = |finding: &Value| {
        let [file, rule, order] = [&finding["file"], &finding["rule"], &finding["growth"]["order"]].map(Value::as_str);
        format!("{}:{} {} {}", file.unwrap(), finding["line"], rule.unwrap(), order.unwrap_or("")).trim_end().into()
    };
    report["findings"].as_array().unwrap().iter().map(line).collect()
}
