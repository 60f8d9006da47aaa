//! Takes from a compiler's command line what decides the meaning of the source, and nothing that writes a file or runs
//! a program.

mod linker;
mod table;

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

pub use self::linker::Linking;
pub use self::table::only_macro;
use self::table::{Role, Valued};
use crate::base::files::{located, resolved};

/// Programs that stand before the compiler.
const LAUNCHERS: &[&str] = &["ccache", "sccache", "distcc", "icecc", "buildcache", "env", "loopbound"];
const FOLDER_FLAGS: &[&str] = &["-I", "-iquote", "-isystem", "-idirafter", "-isysroot", "--sysroot"];
const MOST_RESPONSE_FILES: usize = 100;

#[derive(Default, Debug, PartialEq)]
pub struct Compilation {
    /// As the command names it.
    pub compiler: String,
    /// Macros and headers, with absolute paths. Every Clang takes these.
    pub flags: Vec<String>,
    /// What describes the machine and the language, in single words. Clang may lack some.
    pub dialect: Vec<String>,
    /// GCC's spec files, by name or by absolute path.
    pub specs: Vec<String>,
    /// The files on the command line, each with whether it is C. One that is a symbolic link stays one.
    pub inputs: Vec<(PathBuf, bool)>,
    pub output: Option<PathBuf>,
    /// The command line of the linker, as far as it names files.
    linker: Vec<String>,
    /// Whether it stops at object files or assembly.
    pub only_compiles: bool,
    /// Whether it produces no code.
    pub only_inspects: bool,
}

struct Reader<'a> {
    result: Compilation,
    directory: &'a Path,
    keeps_unknown: bool,
    language: Option<String>,
    prefix: String,
    optimisation: Option<String>,
    /// What `-Wp,`, `-Xpreprocessor` and `-Xclang` pass on.
    inner: VecDeque<String>,
}

impl Compilation {
    /// `words` start with the compiler, and `directory` is where it runs.
    pub fn of_command(words: &[String], directory: &Path) -> Compilation {
        let name = |word: &String| Path::new(word).file_name().unwrap_or_default().to_string_lossy().into_owned();
        let is_launcher = |index: usize| {
            let is_ours = index > 0 && name(&words[index - 1]) == "loopbound";
            let is_followed = words.get(index + 1).is_some_and(|next| !next.starts_with('-'));
            let is_variable = words[index].split_once('=').is_some_and(|parts| !parts.0.contains(['/', '-']));
            LAUNCHERS.contains(&&name(&words[index])[..]) || is_variable || (is_ours && is_followed)
        };
        let Some(at) = (0..words.len()).find(|&index| !is_launcher(index)) else { return Compilation::default() };
        let mut compilation = Compilation::read(&words[at + 1..], directory, false);
        if name(&words[at]).contains("++") {
            compilation.inputs.iter_mut().for_each(|input| input.1 = false);
        }
        Compilation { compiler: words[at].clone(), ..compilation }
    }

    /// Flags that the user gives for Clang, of which only those about output are dropped.
    pub fn own_flags(words: &[String], directory: &Path) -> Vec<String> {
        let compilation = Compilation::read(words, directory, true);
        [compilation.dialect, compilation.flags].concat()
    }

    /// Flags that the project gives for Clang. They are trusted no more than those of its build.
    pub fn project_flags(words: &[String], directory: &Path) -> Vec<String> {
        let Compilation { dialect, flags, .. } = Compilation::read(words, directory, false);
        dialect.into_iter().map(|flag| only_macro(&flag).map_or(flag, Into::into)).chain(flags).collect()
    }

    pub fn linking(&self, directory: &Path) -> Linking {
        Linking::of(&self.linker, directory)
    }

    fn read(words: &[String], directory: &Path, keeps_unknown: bool) -> Compilation {
        let (result, language, prefix, optimisation, inner) = Default::default();
        let mut reader = Reader { result, directory, keeps_unknown, language, prefix, optimisation, inner };
        reader.read(expanded(words, directory).into(), false);
        let inner = std::mem::take(&mut reader.inner);
        reader.read(inner, true);
        reader.finish()
    }
}

impl Reader<'_> {
    fn read(&mut self, mut words: VecDeque<String>, is_inner: bool) {
        while let Some(word) = words.pop_front() {
            if let Some(option) = table::with_value(&word) {
                let value = option.joined.map(String::from).or_else(|| words.pop_front());
                // Passed on without its value, an option would take the next word for one.
                value.into_iter().filter(|value| !value.is_empty()).for_each(|value| self.valued(&option, value));
            } else if !is_inner {
                self.plain(table::usual_spelling(&word));
            } else if table::is_dialect(&word) && !word.starts_with("-m") {
                self.result.dialect.push(word);
            }
        }
    }

    fn plain(&mut self, word: &str) {
        let parts = |list: &str| Vec::from_iter(list.split(',').map(String::from));
        let result = &mut self.result;
        match word {
            "-c" | "-S" => result.only_compiles = true,
            "-E" | "-M" | "-MM" | "-fsyntax-only" | "-###" => result.only_inspects = true,
            "-shared" | "-r" | "-static" => result.linker.push(word.into()),
            "-dynamiclib" => result.linker.push("-shared".into()),
            _ if let Some(list) = word.strip_prefix("-Wp,") => self.inner.extend(parts(list)),
            _ if let Some(list) = word.strip_prefix("-Wl,") => result.linker.extend(parts(list)),
            _ if !word.starts_with('-') => {
                let by_ending = word.ends_with(".c") || word.ends_with(".i");
                let is_c = self.language.as_ref().map_or(by_ending, |it| it == "c" || it == "cpp-output");
                result.inputs.push((located(self.directory, word), is_c));
                result.linker.extend((!is_c).then(|| word.into()));
            }
            _ if table::is_dialect(word) => result.dialect.push(word.into()),
            _ if self.keeps_unknown => {
                result.flags.extend((!word.starts_with("-M") && !word.contains("save-temps")).then(|| word.into()));
            }
            _ if let Some(level) = word.strip_prefix("-O") => self.optimisation = Some(level.into()),
            _ => self.macro_only(word),
        }
    }

    /// `-fsanitize=` takes a list, `-fopenmp=` a library, and `-fno-` takes back.
    fn macro_only(&mut self, word: &str) {
        let (name, values) = word.split_once('=').unwrap_or((word, ""));
        let positive = name.replacen("-fno-", "-f", 1);
        let options = values.split(',').map(|value| format!("{positive}={value}")).chain([positive.clone()]);
        for option in options.filter(|option| only_macro(option).is_some()) {
            self.result.dialect.retain(|other| *other != option);
            self.result.dialect.extend((positive == name).then_some(option));
        }
    }

    fn valued(&mut self, &Valued { role, name, .. }: &Valued<'_>, value: String) {
        let text = |path: PathBuf| path.to_string_lossy().into_owned();
        let (result, directory) = (&mut self.result, self.directory);
        match role {
            Role::Macro => result.flags.push(format!("{name}{value}")),
            // GCC's old `-I-` makes the folders before it those of `-iquote`.
            Role::Path if name == "-I" && value == "-" => {
                result.flags.iter_mut().filter(|flag| *flag == "-I").for_each(|flag| *flag = "-iquote".into());
            }
            Role::Path if value.starts_with('=') || value.starts_with("$SYSROOT") => {
                result.flags.extend([name.into(), value.replacen("$SYSROOT", "=", 1)]);
            }
            Role::Path if name.starts_with("--") && name != "--sysroot" => {
                result.flags.push(format!("{name}={}", text(resolved(directory, value))));
            }
            Role::Path => result.flags.extend([name.into(), text(resolved(directory, value))]),
            // Clang's driver would prefer a precompiled header beside the file, which another compiler may have written.
            Role::Prelude => {
                let file = Some(located(directory, &value)).filter(|path| path.is_file()).map_or(value, text);
                let words = ["-Xclang".into(), name.into(), "-Xclang".into(), file.clone()];
                result.flags.extend(words.into_iter().filter(|_| !file.starts_with(['@', '-'])));
            }
            Role::Fragment => result.flags.push(format!("{name}{value}")),
            Role::Prefix => self.prefix = value,
            Role::Prefixed(flag) => {
                result.flags.extend([flag.into(), text(resolved(directory, format!("{}{value}", self.prefix)))]);
            }
            Role::Target | Role::Standard if table::is_plain(&value) => {
                result.dialect.push(format!("{}={value}", name.trim_end_matches('=')));
            }
            Role::Specs if table::is_plain(&value) && !directory.join(&value).is_file() => result.specs.push(value),
            Role::Specs => result.specs.push(text(resolved(directory, value))),
            Role::Language => self.language = Some(value).filter(|language| language != "none"),
            Role::Output => result.output = Some(resolved(directory, value)),
            Role::Inner => self.inner.push_back(value),
            Role::Linker => result.linker.push(value),
            Role::Library => result.linker.push(format!("{name}{value}")),
            Role::Target | Role::Standard | Role::Dropped => {}
        }
    }

    fn finish(self) -> Compilation {
        let mut result = self.result;
        if let Some(level) = self.optimisation.filter(|level| level != "0") {
            // The front end undefines the first, and only `-Xclang` comes after that.
            result.flags.extend(["-Xclang".into(), "-D__OPTIMIZE__".into()]);
            result.flags.extend(["s", "z"].contains(&&level[..]).then(|| "-D__OPTIMIZE_SIZE__".into()));
            result.dialect.splice(0..0, (level == "fast").then(|| "-ffast-math".into()));
        }
        // Clang knows `=` for the system root only after `-I`.
        let root = sysroot(&result.flags).unwrap_or_default().to_owned();
        for flag in result.flags.iter_mut().filter(|flag| flag.starts_with('=')) {
            *flag = format!("{}/{}", root.trim_end_matches('/'), flag[1..].trim_start_matches('/'));
        }
        result
    }
}

/// The folders that these flags have searched for headers.
pub fn include_folders(flags: &[String]) -> impl Iterator<Item = (&str, &Path)> {
    flags.windows(2).filter(|pair| FOLDER_FLAGS.contains(&&pair[0][..])).map(|pair| (&pair[0][..], Path::new(&pair[1])))
}

/// The folder that these flags take for the root of the system's headers.
pub fn sysroot(flags: &[String]) -> Option<&str> {
    let last = |name: &str| flags.windows(2).rfind(|pair| pair[0] == name).map(|pair| &pair[1][..]);
    last("-isysroot").or(last("--sysroot"))
}

/// With the words of each `@file` in its place.
fn expanded(words: &[String], directory: &Path) -> Vec<String> {
    let (mut pending, mut result, mut files) = (Vec::from_iter(words.iter().rev().cloned()), Vec::new(), 0);
    while let Some(word) = pending.pop() {
        let file = word.strip_prefix('@').map(|file| directory.join(file));
        let file = file.filter(|file| files < MOST_RESPONSE_FILES && file.is_file());
        match file.and_then(|file| shlex::split(&std::fs::read_to_string(file).ok()?.replace('\r', ""))) {
            Some(inner) => {
                files += 1;
                pending.extend(inner.into_iter().rev());
            }
            None => result.push(word),
        }
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(command: &str, directory: &Path) -> Compilation {
        Compilation::of_command(&shlex::split(command).unwrap(), directory)
    }

    fn kept(flags: &str) -> String {
        let found = read(&format!("cc {flags}"), Path::new("/no"));
        assert_eq!(found.inputs, [], "{flags}");
        [found.dialect, found.flags].concat().join(" ")
    }

    #[test]
    fn keeps_the_meaning_and_drops_the_rest() {
        let command = "ccache /usr/bin/gcc -O0 -Werror -flto -fsanitize=undefined -fconserve-stack -MD \
            -MF a.d -MT a.o -Wp,-MMD,b.d -Wp,-DP -D 'S=\"a b\"' -UX -Iinc -isystem /no/sys -std=c99 -m32 -fwrapv \
            -funsigned-char --param x=1 -o out/a.o -c src/a.c";
        let found = read(command, Path::new("/no/build"));
        assert_eq!(found.flags.join("|"), "-DS=\"a b\"|-UX|-I|/no/build/inc|-isystem|/no/sys|-DP");
        assert_eq!(found.dialect, ["-std=c99", "-m32", "-fwrapv", "-funsigned-char"]);
        assert_eq!(found.inputs, [("/no/build/src/a.c".into(), true)]);
        assert_eq!((found.output, found.only_compiles), (Some("/no/build/out/a.o".into()), true));
    }

    #[test]
    fn all_spellings_mean_the_same() {
        let cases = [
            ("-DA=1", "-D A=1|--define-macro=A=1|--define-macro A=1|-Wp,-D,A=1|-Xpreprocessor -DA=1|-Xclang -DA=1"),
            ("-I /no/x", "-Ix|--include-directory=x|-Wp,-I,x|-iprefix ./ -iwithprefixbefore x|-I=/no/x"),
            ("-iquote /no/x", "-iquotex|-Ix -I-"),
            ("-idirafter /no/x", "-idirafterx|--include-directory-after x|-iprefix/no/ -iwithprefixx"),
            ("-isystem /no/r/x --sysroot /no/r", "-isystem=/x --sysroot=r|-isystem '$SYSROOT/x' --sysroot r"),
            ("-Xclang -include -Xclang x", "-include x|-includex|--include=x|-Wp,-include,x"),
            ("-Xclang -include -Xclang x", "-Xclang -include-pch -Xclang x.pch -Xclang -include -Xclang x"),
            ("-Xclang -imacros -Xclang x", "-imacros x|-imacrosx|--imacros=x"),
            ("-std=c11", "--std=c11|--std c11"),
            ("--target=avr", "-target avr|--target=avr"),
            ("-undef", "-undef|-u start -undef"),
            ("-fopenmp", "-fopenmp=libomp|-fexceptions -fopenmp -fno-exceptions"),
            ("-fsanitize=address", "-fsanitize=undefined,address"),
            ("-ffast-math -Xclang -D__OPTIMIZE__", "-Ofast|-Os -O2 -ffast-math"),
        ];
        for (expected, spellings) in cases {
            spellings.split('|').for_each(|flags| assert_eq!(kept(flags), expected, "{flags}"));
        }
    }

    #[test]
    fn nothing_that_loads_or_runs_a_program_is_kept() {
        let flags = "-fplugin=x.so -fpass-plugin=x.so -Bbin -B bin -specs=x -specs x --specs=x -wrapper x --config=x \
            --config x -Xclang -load -Xclang x.so -Wp,-load,x.so -Wp,-fplugin=x.so -mllvm -load=x -mllvm=-load=x \
            -mmcu=../x --target=../x -fuse-ld=x -ccc-install-dir x -cc1 -fmodules -iplugindir=x -include @x \
            -D '' -include -fplugin=x.so";
        assert_eq!(kept(flags), "");
        assert_eq!(Compilation::project_flags(&shlex::split(flags).unwrap(), Path::new("/no")), [""; 0]);
    }

    #[test]
    fn knows_what_is_c() {
        let is_c = |command| read(command, Path::new("/no")).inputs.iter().map(|input| input.1).collect::<Vec<_>>();
        assert_eq!(
            is_c("cc a.c b.cpp c.S d.o -x c e.inc -x c++ f.c -x none g.c"),
            [1, 0, 0, 0, 1, 0, 1].map(|it| it == 1)
        );
        assert_eq!(is_c("g++ a.c"), [false]);
        assert_eq!(is_c("loopbound cc gcc a.c"), [true]);
        assert_eq!(read("env LC_ALL=C ccache avr-gcc -c a.c", Path::new("/no")).compiler, "avr-gcc");
    }

    #[test]
    fn reads_response_files_even_in_a_circle() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("flags"), "-DA\r\n'-DB=x y' @more").unwrap();
        std::fs::write(folder.path().join("more"), "@more").unwrap();
        assert_eq!(read("cc @flags -DC", folder.path()).flags, ["-DA", "-DB=x y", "-DC"]);
    }

    #[test]
    fn finds_the_library_that_the_linker_takes() {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path().canonicalize().unwrap();
        ["libx.a", "libx.so"].iter().for_each(|name| std::fs::write(folder.join(name), "").unwrap());
        std::fs::write(folder.join("list"), "libx.a").unwrap();
        let cases = [
            ("libx.so", "-lx -L.|-L . -l x|-Wl,--library-path=.,--library=x|-L. -Wl,-Bstatic,-Bdynamic -lx"),
            ("libx.a", "-L. -l:libx.a|-L. -static -lx|-Wl,-L,.,-Bstatic,-l,x|-Xlinker libx.a|-Wl,@list"),
            ("libx.a", "-Wl,-soname -Wl,libx.so libx.a|-Wl,--whole-archive,libx.a,--no-whole-archive"),
        ];
        for (name, commands) in cases {
            for command in commands.split('|') {
                let files = read(&format!("cc {command}"), &folder).linking(&folder).files;
                assert_eq!(files, [folder.join(name)], "{command}");
            }
        }
    }
}
