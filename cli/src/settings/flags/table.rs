//! The options of GCC and Clang that bear on C, after their references: GCC's "C Dialect", "Preprocessor", "Directory",
//! "Code Generation" and "Machine-Dependent" options and the floating-point part of "Optimize", and Clang's of these kinds.
//!
//! What is not listed is dropped. So an option that loads a plugin, names a program or writes a file never gets through.

/// What an option with a value is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Macro,
    /// A folder, or another path that is not searched for.
    Path,
    /// A file that is read before the source.
    Prelude,
    /// A part of a path, which is passed on as it is.
    Fragment,
    /// The start of the paths of `-iwithprefix` and `-iwithprefixbefore`.
    Prefix,
    /// A path after that prefix, for this option.
    Prefixed(&'static str),
    Target,
    Standard,
    Specs,
    Language,
    Output,
    /// It is an option for the preprocessor or for Clang's front end.
    Inner,
    /// It is a word for the linker.
    Linker,
    Library,
    Dropped,
}

/// The first spelling of each is the one that is passed on. A value follows as the next word, or is joined: after `=`
/// where the spelling has two dashes or ends in `=`, and else directly. The longest spelling that fits applies.
const WITH_VALUE: &[(Role, &str)] = &[
    (Role::Macro, "-D --define-macro"),
    (Role::Macro, "-U --undefine-macro"),
    (Role::Path, "-I --include-directory"),
    (Role::Path, "-iquote"),
    (Role::Path, "-isystem"),
    (Role::Path, "-idirafter --include-directory-after"),
    (Role::Path, "-isysroot"),
    (Role::Path, "--sysroot"),
    (Role::Path, "-F"),
    (Role::Path, "-iframework"),
    (Role::Path, "-ivfsoverlay"),
    (Role::Path, "--embed-dir"),
    (Role::Path, "--gcc-toolchain"),
    (Role::Path, "--gcc-install-dir"),
    (Role::Prelude, "-include --include"),
    (Role::Prelude, "-imacros --imacros"),
    (Role::Fragment, "-iwithsysroot"),
    (Role::Fragment, "-iframeworkwithsysroot"),
    (Role::Prefix, "-iprefix --include-prefix"),
    (Role::Prefixed("-idirafter"), "-iwithprefix --include-with-prefix --include-with-prefix-after"),
    (Role::Prefixed("-I"), "-iwithprefixbefore --include-with-prefix-before"),
    (Role::Target, "--target -target="),
    (Role::Standard, "-std= --std"),
    (Role::Specs, "-specs= --specs"),
    (Role::Language, "-x --language"),
    (Role::Output, "-o --output"),
    (Role::Inner, "-Xpreprocessor= -Xclang="),
    (Role::Linker, "-Xlinker= --for-linker"),
    (Role::Library, "-l"),
    (Role::Library, "-L --library-directory"),
    (Role::Dropped, "-A --assert -B --prefix -G -MF -MJ -MQ -MT -T -e= -u= -z= --entry --force-link --param --config"),
    (Role::Dropped, "-Xanalyzer -Xarch_host -Xarch_device -Xassembler --for-assembler -Xcuda-fatbinary -Xcuda-ptxas"),
    (Role::Dropped, "-Xopenmp-target= -arch= -aux-info= -cxx-isystem -dependency-dot -dependency-file -dsym-dir"),
    (Role::Dropped, "-dumpbase -dumpbase-ext -dumpdir --dumpbase --dumpbase-ext --dumpdir -framework= -rpath="),
    (Role::Dropped, "-imultiarch -imultilib -include-pch -isystem-after -install_name -ccc-gcc-name -ccc-install-dir"),
    (Role::Dropped, "-meabi= -mllvm= -mmlir= -module-dependency-dir -mthread-model= -resource-dir= -wrapper"),
    (Role::Dropped, "-serialize-diagnostics --serialize-diagnostics -stdlib++-isystem -working-directory="),
];

/// Options without a value that decide the language, its macros or the usual header folders.
const DIALECT: &str = "-ansi -nobuiltininc -nostdinc -nostdlibinc -pthread -traditional-cpp -trigraphs -undef -EB -EL";
const SYNONYMS: &[(&str, &str)] = &[
    ("--ansi", "-ansi"),
    ("--no-standard-includes", "-nostdinc"),
    ("--trigraphs", "-trigraphs"),
    ("--compile", "-c"),
    ("--assemble", "-S"),
    ("--preprocess", "-E"),
    ("--shared", "-shared"),
    ("--static", "-static"),
    ("--optimize", "-O"),
    ("-pthreads", "-pthread"),
];

/// The same among the options `-fNAME`, `-fno-NAME` and `-fNAME=VALUE`.
const FEATURES: &str = "
    asm blocks borland-extensions builtin char8_t declspec digraphs dollars-in-identifiers enable-matrix exec-charset
    fixed-point freestanding gnu-keywords gnu89-inline gnuc-version hosted input-charset lax-vector-conversions
    ms-compatibility ms-compatibility-version ms-extensions ms-volatile msc-version pascal-strings plan9-extensions
    raw-string-literals trigraphs wide-exec-charset writable-strings zvector bracket-depth force-enable-int128

    signed-char unsigned-char signed-bitfields unsigned-bitfields short-enums short-wchar pack-struct sso-struct
    apple-pragma-pack xl-pragma-pack pcc-struct-return reg-struct-return max-type-align

    wrapv wrapv-pointer strict-overflow strict-aliasing strict-flex-arrays delete-null-pointer-checks common
    trivial-auto-var-init merge-all-constants

    fast-math finite-math-only math-errno unsafe-math-optimizations associative-math reciprocal-math signed-zeros
    trapping-math rounding-math honor-infinities honor-nans approx-func excess-precision fp-contract fp-eval-method
    fp-model cx-limited-range single-precision-constant

    pic PIC pie PIE ropi rwpi cf-protection stack-protector stack-protector-all stack-protector-strong";

/// Clang is given only their macros, since it would move or instrument the code. An OpenMP loop so stays a loop.
const MACRO_ONLY: &[(&str, &str)] = &[
    ("-fopenmp", "-D_OPENMP=201511"),
    ("-fopenacc", "-D_OPENACC=201711"),
    ("-fexceptions", "-D__EXCEPTIONS"),
    ("-fsanitize=address", "-D__SANITIZE_ADDRESS__"),
    ("-fsanitize=kernel-address", "-D__SANITIZE_ADDRESS__"),
    ("-fsanitize=hwaddress", "-D__SANITIZE_HWADDRESS__"),
    ("-fsanitize=thread", "-D__SANITIZE_THREAD__"),
];

pub struct Valued<'a> {
    pub role: Role,
    pub name: &'static str,
    /// Missing if the value is the next word.
    pub joined: Option<&'a str>,
}

pub fn with_value(word: &str) -> Option<Valued<'_>> {
    let spellings = WITH_VALUE.iter().flat_map(|&(role, all)| all.split(' ').map(move |one| (role, all, one)));
    let fit = |(role, all, spelling): (Role, &'static str, &'static str)| {
        let rest = word.strip_prefix(spelling.trim_end_matches('='))?;
        let joined = match rest {
            "" => None,
            _ if spelling.starts_with("--") || spelling.ends_with('=') => Some(rest.strip_prefix('=')?),
            _ => Some(rest),
        };
        Some((spelling.len(), Valued { role, name: all.split(' ').next()?, joined }))
    };
    spellings.filter_map(fit).max_by_key(|found| found.0).map(|found| found.1)
}

pub fn usual_spelling(word: &str) -> &str {
    SYNONYMS.iter().find(|pair| pair.0 == word).map_or(word, |pair| pair.1)
}

/// Whether it has no path in it, and so cannot lead a compiler to a file.
pub fn is_plain(word: &str) -> bool {
    word.chars().all(|it| it.is_ascii_alphanumeric() || "-_=+.,:".contains(it)) && !word.contains("..")
}

/// Whether it describes the machine or the language, and is safe to pass to a compiler.
pub fn is_dialect(word: &str) -> bool {
    let is_among = |list: &str, word: &str| list.split_whitespace().any(|known| known == word);
    let is_feature = |name: &str| {
        let name = name.split('=').next().unwrap_or_default().trim_start_matches("no-");
        is_among(FEATURES, name) || name.starts_with("builtin-") && !name.contains("module")
    };
    is_plain(word)
        && (is_among(DIALECT, word) || word.starts_with("-m") || word.strip_prefix("-f").is_some_and(is_feature))
}

/// The flag that defines the macro of an option of which nothing else is wanted.
pub fn only_macro(word: &str) -> Option<&'static str> {
    MACRO_ONLY.iter().find(|pair| pair.0 == word).map(|pair| pair.1)
}
