//! Holds the table against its own rules, and on glibc against the headers and against real calls.

use super::table::{self, Amount, Factor, Kind, Model, Outcome, Role, UsualCost};
use super::{MODELS, OTHER_NAMES};

const TABLE: &str = include_str!("functions.txt");

/// Whether each argument that a line mentions exists, and is of the kind that its use needs.
fn is_consistent(model: &Model) -> bool {
    let parameters = model.parameters.as_deref().unwrap_or_default();
    let is_integer = |index: usize| matches!(parameters.get(index), Some(Kind::Integer(_)));
    let is_text = |index: usize| matches!(parameters.get(index), Some(Kind::Pointer { is_text: true, .. }));
    let is_pointer = |index: usize| matches!(parameters.get(index), Some(Kind::Pointer { .. }));
    let is_valid = |amount: &Amount| {
        amount.iter().flatten().all(|factor| match *factor {
            Factor::Number(_) => true,
            Factor::Argument(index) => is_integer(index),
            Factor::Length(one, other) => is_text(one) && is_text(other),
        })
    };
    let (gives_integer, gives_pointer) =
        (matches!(model.result, Kind::Integer(_)), matches!(model.result, Kind::Pointer { .. }));
    let outcome_fits = match &model.outcome {
        Outcome::Opaque | Outcome::Exit | Outcome::Jump => true,
        Outcome::Between(_, most) => gives_integer && most.iter().all(is_valid),
        Outcome::Exactly(amount) => gives_integer && is_valid(amount),
        Outcome::First | Outcome::FirstOrNull => gives_pointer && is_pointer(0),
        Outcome::Found(amount) | Outcome::Within(amount) | Outcome::At(amount) => {
            gives_pointer && is_pointer(0) && parameters.len() > 1 && is_valid(amount)
        }
        Outcome::Unrelated => gives_pointer,
        Outcome::Allocation { bytes, .. } => gives_pointer && is_valid(bytes) && (0..parameters.len()).all(is_integer),
        Outcome::Absolute | Outcome::Class => gives_integer && parameters.first() == Some(&model.result),
    };
    let has_distance = matches!(model.outcome, Outcome::Between(Some(0), _) | Outcome::Found(_) | Outcome::Within(_));
    let format = model.position(&Role::PrintFormat).or(model.position(&Role::ScanFormat));
    outcome_fits
        && (0..parameters.len()).filter_map(|index| written(model, index)).all(is_valid)
        && model.cost.iter().all(|cost| is_valid(&cost.0))
        && (model.usual_cost == UsualCost::Same || model.cost.is_some())
        && (model.usual_cost != UsualCost::Result || has_distance)
        && (model.at_end.is_none() || matches!(model.outcome, Outcome::Between(..) | Outcome::FirstOrNull))
        && model.at_end_if.is_none_or(|(index, _)| is_integer(index))
        && (!model.copies || (written(model, 0).is_some() && is_pointer(1)))
        && (!model.fills || (written(model, 0).is_some() && is_integer(1)))
        && format.is_none_or(|index| model.is_variadic && index + 1 == parameters.len())
        && !(model.keeps_errno && model.clobbers)
}

/// The limit on what is written through a parameter, if the line gives one.
fn written(model: &Model, index: usize) -> Option<&Amount> {
    match model.parameters.as_ref()?.get(index)? {
        Kind::Pointer { role: Role::Writes(bytes), .. } => bytes.as_ref(),
        _ => None,
    }
}

#[test]
fn every_line_is_consistent() {
    for (name, models) in table::parse(TABLE).unwrap() {
        for (index, model) in models.iter().enumerate() {
            assert!(is_consistent(model), "{name}");
            let hides = |earlier: &Model| {
                earlier.only_if.is_empty() && (earlier.parameters.is_none() || earlier.parameters == model.parameters)
            };
            assert!(!models[..index].iter().any(hides), "{name} has a line that never applies");
        }
    }
}

#[test]
fn wrong_lines_are_noticed() {
    for line in ["f | int (str) | loud", "f | int (word)", "f | int (int) | = 0..g", "f | * | lends money"] {
        assert_eq!(table::parse(line).err(), Some(line));
    }
    for line in ["f | int (int) | = 0..b", "f | int (in) | costs len(a)", "f | int (out[a])", "f | int (in) | = first"]
    {
        assert!(!is_consistent(&table::parse(line).unwrap()["f"][0]), "{line}");
    }
}

#[test]
fn no_name_is_in_both_lists() {
    assert_eq!(Vec::from_iter(MODELS.keys().filter(|name| OTHER_NAMES.contains(*name))), [&""; 0]);
}

#[cfg(all(target_os = "linux", target_env = "gnu", target_pointer_width = "64"))]
mod glibc {
    use std::collections::BTreeMap;
    use std::path::PathBuf;
    use std::process::Command;
    use std::sync::LazyLock;
    use std::{env, fs};

    use super::super::table::Width;
    use super::*;

    /// Under these headings of the table every function computes on its arguments alone, and is called.
    const HARMLESS: [&str; 7] = [
        "# Strings and memory",
        "# Wide strings",
        "# Multibyte characters",
        "# Characters and numbers",
        "# Random numbers",
        "# Mathematics",
        "# Reading and writing streams",
    ];

    /// The other functions that are called, and those that need certain arguments. `_` and the rest are made up.
    const RECIPES: &str = r#"
strsep | memcpy(slot(0), &(void *){slot(2)}, 8)
wcstok | wcscpy(slot(0), L"a,b"); L","
mbsinit | zeroed(0)
mbrlen __mbrlen c32rtomb wcrtomb c16rtomb c8rtomb | _; _; zeroed(2)
mbrtowc mbrtoc8 mbrtoc16 mbrtoc32 | _; _; _; zeroed(3)
iswctype | _; wctype("alpha")
towctrans | _; wctrans("toupper")
strfromd strfromf strfroml | _; _; "%g"
inet_pton | PICK(int, AF_INET, AF_INET6, 0); holding(1, PICK(char *, "1.2.3.4", "::1", "x"))
inet_ntop | PICK(int, AF_INET, AF_INET6); _; _; below(50)
getrandom | _; _; 0
fgets fgets_unlocked fgetws fgetws_unlocked | _; below(6)
getline getdelim __getdelim | zeroed(0); zeroed(1)
fputws fputws_unlocked | L"ab"
malloc valloc calloc aligned_alloc memalign posix_memalign fegetround feclearexcept fetestexcept fegetenv fegetmode
feholdexcept fegetexceptflag tmpfile tmpfile64 ungetc ungetwc rewind fseek fseeko fseeko64 fgetpos fgetpos64 ftell
ftello ftello64 fflush fflush_unlocked fileno fileno_unlocked feof ferror feof_unlocked ferror_unlocked clearerr
clearerr_unlocked setlinebuf fwide printf fprintf sprintf snprintf asprintf scanf fscanf sscanf __isoc99_scanf
__isoc99_fscanf __isoc99_sscanf __isoc23_scanf __isoc23_fscanf __isoc23_sscanf read pread pread64 pipe clock time
difftime gettimeofday timespec_get timespec_getres tzset getenv secure_getenv localeconv getpid gettid getpagesize
getppid getpgrp getuid geteuid getgid getegid sysconf uname getrlimit getrlimit64 getrusage sigemptyset sigfillset
sigaddset sigdelset sigismember pthread_self thrd_current pthread_equal thrd_equal sched_yield thrd_yield getcwd
pthread_mutexattr_init pthread_mutexattr_settype cnd_init mtx_init __errno_location __printf_chk __fprintf_chk
__asprintf_chk gethostname
__fdelt_chk | below(1024)
free realloc reallocarray | malloc(8)
qsort | _; _; 1 + below(4); compare
bsearch | _; _; _; 1 + below(4); compare
fopen fopen64 | PICK(char *, "file", "missing"); "r"
fclose | fopen("file", "r")
open open64 __open_2 __open64_2 | PICK(char *, "file", "missing"); O_RDONLY
mkstemp mkstemp64 mkdtemp | holding(0, PICK(char *, "tXXXXXX", "t"))
close | dup(file)
dup dprintf write pwrite pwrite64 lseek lseek64 ftruncate ftruncate64 isatty fstat fstat64 fstatvfs fstatvfs64 | file
pipe2 | _; 0
socketpair | AF_UNIX; SOCK_STREAM; 0
recv | sockets[0]; _; _; 0
recvfrom | sockets[0]; _; _; 0; _; memcpy(slot(5), &(int){16}, 4)
send | sockets[0]; _; _; 0
sendto | sockets[0]; _; _; 0; NULL; 0
getsockname getpeername | sockets[0]; _; memcpy(slot(2), &(int){16}, 4)
shutdown | sockets[0]
poll | memcpy(slot(0), &(struct pollfd){file, POLLIN, 0}, 8); 1; 0
stat stat64 lstat lstat64 statvfs statvfs64 access readlink opendir | holding(0, PICK(char *, "link", "missing", "."))
readdir readdir64 closedir telldir dirfd rewinddir | opendir(".")
clock_gettime clock_getres | below(3)
mktime timegm timelocal localtime gmtime ctime asctime localtime_r gmtime_r ctime_r asctime_r | zeroed(0)
nanosleep thrd_sleep pthread_mutex_destroy pthread_mutex_lock pthread_mutex_trylock mtx_lock mtx_trylock | zeroed(0)
pthread_mutex_init pthread_cond_init pthread_rwlock_init | _; NULL
strftime | _; _; "%Y %Z"; zeroed(3)
sleep usleep | 0
setenv unsetenv | PICK(char *, "LOOPBOUND_TRIAL", "=")
__strcpy_chk __stpcpy_chk __strcat_chk __explicit_bzero_chk __getcwd_chk | _; _; ROOM
__memcpy_chk __memmove_chk __mempcpy_chk __memset_chk __strncat_chk __strncpy_chk __stpncpy_chk | _; _; _; ROOM
__wmemcpy_chk __wmemmove_chk __wcsncpy_chk __wmemset_chk | _; _; _; ROOM / 4
__sprintf_chk | _; 1; ROOM
__snprintf_chk | _; _; 1; ROOM
__fgets_chk __fgets_unlocked_chk __fread_chk __fread_unlocked_chk | _; ROOM
__read_chk | file; _; _; ROOM
__pread_chk __pread64_chk | file; _; _; _; ROOM
__recv_chk | sockets[0]; _; _; ROOM; 0
"#;

    /// The types as Clang prints them.
    #[derive(Clone)]
    struct Declaration {
        result: String,
        parameters: Vec<String>,
        is_variadic: bool,
    }

    impl Declaration {
        fn parse(ty: &str) -> Option<Declaration> {
            // Clang 22 gives its built-in functions types of its own, which no program can spell.
            let ty =
                ty.replace("__size_t", "size_t").replace("__signed_size_t", "ssize_t").replace("__ptrdiff_t", "long");
            let (result, rest) = ty.split_once('(')?;
            let (mut parameters, mut depth) = (vec![String::new()], 0);
            for character in rest.chars() {
                depth += i32::from(character == '(') - i32::from(character == ')');
                match (character, depth) {
                    (_, -1) => break,
                    (',', 0) => parameters.push(String::new()),
                    (' ', _) if parameters.last()?.is_empty() => {}
                    _ => parameters.last_mut()?.push(character),
                }
            }
            let is_variadic = parameters.last()? == "...";
            parameters.retain(|it| !["", "void", "..."].contains(&it.as_str()));
            Some(Declaration { result: result.trim().into(), parameters, is_variadic })
        }
    }

    /// A temporary folder with the helper files in it.
    struct Folder(PathBuf);

    impl Folder {
        fn new(label: &str) -> Folder {
            let path = env::temp_dir().join(format!("loopbound-library-{}-{label}", std::process::id()));
            fs::create_dir(&path).unwrap();
            fs::write(path.join("headers.h"), include_str!("headers.h")).unwrap();
            fs::write(path.join("trials.h"), include_str!("trials.h")).unwrap();
            Folder(path)
        }

        /// Returns the output, or the diagnostics of a failure.
        fn compile(&self, source: &str, flags: &str) -> Result<String, String> {
            fs::write(self.0.join("test.c"), source).unwrap();
            let mut clang = Command::new(crate::c::clang().unwrap());
            clang.current_dir(&self.0).args(["test.c", "-w", "-ferror-limit=0"]).args(flags.split(' '));
            let output = clang.output().expect("Clang is installed");
            let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
            if output.status.success() { Ok(text(&output.stdout)) } else { Err(text(&output.stderr)) }
        }
    }

    impl Drop for Folder {
        fn drop(&mut self) {
            _ = fs::remove_dir_all(&self.0);
        }
    }

    /// Under the names of both C and the linker.
    static DECLARATIONS: LazyLock<BTreeMap<String, Declaration>> = LazyLock::new(|| {
        let flags = "-fsyntax-only -fno-color-diagnostics -Xclang -ast-dump -O1 -D_FORTIFY_SOURCE=2";
        let tree = Folder::new("headers").compile("#include \"headers.h\"", flags).unwrap();
        let (mut declarations, mut latest) = (BTreeMap::new(), None);
        for line in tree.lines() {
            let name = if line.contains("-FunctionDecl ") {
                let mut parts = line.split('\'');
                let name = parts.next().and_then(|start| start.split_whitespace().last());
                latest = parts.next().and_then(Declaration::parse);
                name.map(|name| name.trim_start_matches("__builtin_"))
            } else {
                line.split('"').nth(1).filter(|_| line.contains("-AsmLabelAttr "))
            };
            declarations.extend(name.map(String::from).zip(latest.clone()));
        }
        declarations
    });

    /// The lines with a signature, for the names that the headers declare.
    fn declared(text: &str) -> Vec<(&str, Model, &'static Declaration)> {
        let models = BTreeMap::from_iter(table::parse(text).unwrap());
        let lines = models.into_iter().flat_map(|(name, models)| models.into_iter().map(move |model| (name, model)));
        let typed = lines.filter(|(_, model)| model.parameters.is_some());
        typed.filter_map(|(name, model)| Some((name, model, DECLARATIONS.get(name)?))).collect()
    }

    /// A condition in C.
    fn has_type(kind: &Kind, ty: &str) -> String {
        match kind {
            Kind::Integer(Width::Int) | Kind::Zero | Kind::Descriptor => format!("IS_INTEGER({ty}, sizeof(int))"),
            Kind::Integer(Width::Long | Width::Size | Width::Offset) => format!("IS_INTEGER({ty}, 8)"),
            Kind::Integer(Width::Bits(bits)) => format!("IS_INTEGER({ty}, {bits} / 8)"),
            Kind::Pointer { is_text: true, .. } => format!("IS_TEXT({ty})"),
            Kind::Pointer { role: Role::Stream, .. } => format!("IS({ty}, FILE *)"),
            Kind::Pointer { .. } => format!("IS_POINTER({ty}) && !IS({ty}, FILE *)"),
            Kind::Other => format!("IS_OTHER({ty})"),
        }
    }

    /// The names whose lines disagree with the headers.
    fn wrong_signatures(label: &str, text: &str) -> Vec<String> {
        let mut source = String::from("#include \"headers.h\"\n");
        for (name, model, declaration) in declared(text) {
            let kinds = model.parameters.as_deref().unwrap_or_default();
            let mut fits = kinds.len() == declaration.parameters.len() && model.is_variadic == declaration.is_variadic;
            let mut conditions = match model.result {
                Kind::Pointer { .. } => format!("IS_POINTER({})", declaration.result),
                _ => has_type(&model.result, &declaration.result),
            };
            for (kind, ty) in kinds.iter().zip(&declaration.parameters) {
                conditions += &format!(" && {}", has_type(kind, ty));
                let is_constant = ty.to_lowercase().contains("const") || ["locale_t", "wctrans_t"].contains(&&**ty);
                fits &= match kind {
                    Kind::Pointer { role: Role::Reads, .. } => is_constant || name.starts_with("free"),
                    Kind::Pointer { role: Role::Writes(_), .. } => !is_constant,
                    _ => true,
                };
            }
            source += &format!("_Static_assert({} && {conditions}, \"@{name}@\");\n", u8::from(fits));
        }
        let errors = Folder::new(label).compile(&source, "-fsyntax-only").err().unwrap_or_default();
        let errors = errors.lines().filter(|line| line.contains("error: "));
        errors.map(|line| line.split('@').nth(1).unwrap_or(line).into()).collect()
    }

    fn in_c(amount: &Amount) -> String {
        let factor = |factor: &Factor| match *factor {
            Factor::Number(number) => format!("(number){number}"),
            Factor::Argument(index) => format!("UNSIGNED(a{index})"),
            Factor::Length(index, _) => format!("(number)strlen(a{index})"),
        };
        Vec::from_iter(amount.iter().map(|factors| Vec::from_iter(factors.iter().map(factor)).join(" * "))).join(" + ")
    }

    fn made_up(kind: &Kind, index: usize, ty: &str) -> String {
        match kind {
            _ if ty == "locale_t" => "locale",
            Kind::Integer(Width::Size) => "below(17)",
            Kind::Integer(_) => "integer()",
            Kind::Zero => "0",
            Kind::Descriptor => "file",
            Kind::Other => "real()",
            Kind::Pointer { role: Role::Stream, .. } => "stream",
            Kind::Pointer { role: Role::PrintFormat, .. } => r#"PICK(char *, "", "%s", "%9s and %d")"#,
            Kind::Pointer { role: Role::ScanFormat, .. } => r#"PICK(char *, "%d", " %9s", "a%c", "%*d")"#,
            Kind::Pointer { .. } => return format!("slot({index})"),
        }
        .into()
    }

    /// The amount that the result is measured by, and a condition in C on the result `r` and that `limit`.
    fn claim(model: &Model) -> (Option<&Amount>, String) {
        let within = "(char *)r >= (char *)a0 && (char *)r - (char *)a0 <= limit";
        let (limit, condition) = match &model.outcome {
            Outcome::Between(least, most) => {
                let result = if least.is_some_and(|least| least < 0) { "SIGNED(r)" } else { "(number)r" };
                let lower = least.map_or("1".into(), |least| format!("{result} >= {least}"));
                let upper = if most.is_some() { format!("{result} <= limit") } else { "1".into() };
                return (most.as_ref(), format!("{lower} && {upper}"));
            }
            Outcome::Found(amount) => return (Some(amount), format!("!r || ({within})")),
            Outcome::Within(amount) => (Some(amount), within),
            Outcome::At(amount) => (Some(amount), "(char *)r - (char *)a0 == limit"),
            Outcome::Exactly(amount) => (Some(amount), "r == limit"),
            Outcome::First => (None, "r == a0"),
            Outcome::FirstOrNull => (None, "!r || r == a0"),
            Outcome::Unrelated if model.is_errno => (None, "r == &errno"),
            Outcome::Unrelated => (None, "!is_in_slots(r)"),
            Outcome::Allocation { bytes, zeroed: true, .. } => (Some(bytes), "!r || is_filled(r, 0, limit)"),
            Outcome::Allocation { bytes, .. } => (Some(bytes), "!r || malloc_usable_size(r) >= limit"),
            Outcome::Absolute => (None, "r == (a0 < 0 ? -a0 : a0)"),
            Outcome::Class => (None, "a0 || !r"),
            Outcome::Opaque | Outcome::Exit | Outcome::Jump => (None, "1"),
        };
        (limit, condition.into())
    }

    /// The body of a C function that calls `function` and checks all that the line says.
    fn trial(model: &Model, declaration: &Declaration, recipe: &[&str]) -> String {
        let (mut code, mut args) = (String::new(), Vec::new());
        let kinds = model.parameters.as_deref().unwrap_or_default();
        for (index, (kind, ty)) in kinds.iter().zip(&declaration.parameters).enumerate() {
            let given = recipe.get(index).filter(|it| **it != "_");
            let value = given.map_or_else(|| made_up(kind, index, ty), |it| (*it).into());
            let ty = if matches!(kind, Kind::Pointer { .. }) { "void *" } else { ty };
            code += &format!("{ty} a{index} = {value};\n");
            args.push(format!("a{index}"));
        }
        for (index, kind) in kinds.iter().enumerate() {
            if let Kind::Pointer { role: Role::Writes(bytes), .. } = kind {
                code += &format!("writable[{index}] = {};\n", bytes.as_ref().map_or("ROOM".into(), in_c));
            }
        }
        let mut types = declaration.parameters.clone();
        if model.is_variadic {
            types.push("...".into());
            args.push("scratch, 42".into());
        }
        let call = format!("(({} (*)({}))function)({})", declaration.result, types.join(", "), args.join(", "));
        let (limit, condition) = claim(model);
        let keep = if declaration.result == "void" { "" } else { "__auto_type r = " };
        code += &format!("number limit = {};\n", limit.map_or("0".into(), in_c));
        code += &format!("start();\n{keep}{call};\nerrno_after = errno;\nCHECK({condition}, \"wrong result\");\n");
        let checks = [
            (model.keeps_errno, "CHECK(errno_after == UNTOUCHED_ERRNO, \"sets errno\");\n"),
            (!model.clobbers, "check_writes();\n"),
            (model.copies, "CHECK(!memcmp(a0, a1, writable[0]), \"does not copy\");\n"),
            (model.fills, "CHECK(is_filled(a0, a1, writable[0]), \"does not fill\");\n"),
        ];
        code.extend(checks.iter().filter(|check| check.0).map(|check| check.1));
        if let Some(end) = model.at_end {
            let applies = model.at_end_if.map_or("1".into(), |(index, least)| format!("a{index} >= {least}"));
            code += &format!("for (int again = 0; at_end && {applies} && again < 3; again++, r = {call})\n");
            code += &format!("CHECK(SIGNED(r) == {end}, \"ends otherwise\");\n");
        }
        code
    }

    /// The arguments for each function that is safe to call.
    fn recipes() -> BTreeMap<&'static str, Vec<&'static str>> {
        let sections = TABLE.split("\n\n").filter(|text| HARMLESS.iter().any(|heading| text.starts_with(heading)));
        let harmless = sections.flat_map(table::lines).filter_map(|line| line.split(" | ").next());
        let mut recipes = BTreeMap::new();
        for line in harmless.chain(table::lines(RECIPES)) {
            let (names, args) = line.split_once(" | ").unwrap_or((line, "_"));
            recipes.extend(names.split(' ').map(|name| (name, Vec::from_iter(args.split("; ")))));
        }
        recipes
    }

    /// Returns how many lines were tried, and the complaints.
    fn run(label: &str, text: &str) -> (usize, Vec<String>) {
        let (mut source, mut list, recipes) = (String::from("#include \"trials.h\"\n"), String::new(), recipes());
        let mut bodies = BTreeMap::new();
        for (name, model, declaration) in declared(text) {
            let Some(recipe) = recipes.get(name) else { continue };
            let (body, next) = (trial(&model, declaration, recipe), bodies.len());
            let needs_input = model.borrows & table::STREAMS != 0
                || ["file", "sockets", "link"].iter().any(|word| body.contains(word));
            let index = *bodies.entry(body).or_insert(next);
            list += &format!("{{\"{name}\", trial{index}, {}}},\n", u8::from(needs_input));
        }
        source.extend(
            bodies.iter().map(|(body, index)| format!("static void trial{index}(void *function) {{\n{body}}}\n")),
        );
        source += &format!("const struct trial trials[] = {{\n{list}{{0}}}};\n");
        let folder = Folder::new(label);
        folder.compile(&source, "-fno-builtin -o test -lm -ldl -lpthread").unwrap_or_else(|errors| panic!("{errors}"));
        let mut test = Command::new(folder.0.join("test"));
        let output = test.current_dir(&folder.0).env_clear().env("TZ", "EST5EDT").output().unwrap();
        assert!(output.status.success());
        let output = String::from_utf8(output.stdout).unwrap();
        let (ran, complaints): (Vec<_>, _) = output.lines().map(String::from).partition(|line| line == "ran");
        (ran.len(), complaints)
    }

    #[test]
    fn signatures_match_the_headers() {
        assert_eq!(wrong_signatures("signatures", TABLE), [""; 0]);
        let count = declared(TABLE).len();
        println!("{count} lines compared");
        assert!(count > 700);
    }

    #[test]
    fn false_signatures_are_caught() {
        let lines = "atoi | int (str, int)\nfputc | int (int, in)\nstrcpy | ptr (str, str)\nstrlen | int (str)";
        assert_eq!(wrong_signatures("false-signatures", lines), ["atoi", "fputc", "strcpy", "strlen"]);
    }

    #[test]
    fn calls_do_what_their_lines_say() {
        assert_eq!(Vec::from_iter(recipes().into_keys().filter(|name| !MODELS.contains_key(name))), [""; 0]);
        let (count, complaints) = run("calls", TABLE);
        assert_eq!(complaints, [""; 0]);
        println!("{count} lines tried");
        assert!(count > 500);
    }

    #[test]
    fn false_claims_are_caught() {
        let cases = [
            ("fgets | ptr (text[b], int, stream) | = first or null; ends with 0", "fgets: ends otherwise"),
            ("gmtime_r | ptr (in, out)", "gmtime_r: changes a global"),
            ("lgamma | real (real)", "lgamma: changes a global"),
            ("log | real (real) | quiet", "log: sets errno"),
            ("pread | size (fd, out[c], size, off) | = -1..c; ends with 0", "pread: ends otherwise"),
            ("strchr | ptr (str, int) | = found len(a) + -1", "strchr: wrong result"),
            ("strncat | ptr (text[c], str, size) | = first", "strncat: writes too much"),
        ];
        let lines = cases.map(|case| case.0).join("\n");
        assert_eq!(run("false-claims", &lines).1, cases.map(|case| case.1));
    }
}
