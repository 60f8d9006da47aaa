//! What a compiler's predefined macros say of it, and how Clang's are brought into line with them.

use std::collections::BTreeMap;

const WIDTHS: [(&str, &str); 5] = [
    ("short", "__SIZEOF_SHORT__"),
    ("int", "__SIZEOF_INT__"),
    ("long", "__SIZEOF_LONG__"),
    ("long long", "__SIZEOF_LONG_LONG__"),
    ("pointer", "__SIZEOF_POINTER__"),
];

/// Macros that start so tell what the compiler itself can parse. Headers would take another's for leave to use
/// extensions that Clang lacks.
const OWN_STARTS: &str = "__GNUC __clang __llvm __CLANG __GCC_ __GXX_ __VERSION__ __STDC _STDC_ __has_ __ATOMIC_ \
    __SIZEOF_ __FLT __DBL_ __LDBL_ __DEC __BFLT __BITINT_ __FLOAT128 __NO_INLINE__ _FORTIFY_SOURCE __OPTIMIZE \
    __SEG_ __seg_ __flash __FLASH __MEMX __BUILTIN_ __USER_LABEL_PREFIX__ __MEMORY_SCOPE_ __FPCLASS_ __OPENCL_ __OBJC_ \
    __CONSTANT_CFSTRINGS__ __PRAGMA_ __HAVE_SPECULATION __BIGGEST_ALIGNMENT__ __SIZE_ __PTRDIFF_ __WCHAR_ __CHAR16_ \
    __CHAR32_ __CHAR8_ __CHAR_BIT__ __SCHAR_ __SHRT_ __INT_MAX__ __INT_WIDTH__ __LONG_MAX__ __LONG_WIDTH__ \
    __LONG_LONG_ __LLONG_ __BOOL_ __POINTER_ __NO_MATH_INLINES __ARM_ACLE";
/// The same anywhere in the name: fixed-point types, and the byte order, which has been compared.
const OWN_PARTS: [&str; 6] = ["FRACT_", "ACCUM_", "_FBIT__", "_IBIT__", "_ENDIAN__", "_ORDER__"];
/// Those behind `stdint.h`. Clang's header needs some that GCC lacks.
const INTEGER_STARTS: [&str; 4] = ["__INT", "__UINT", "__WINT_", "__SIG_ATOMIC_"];

/// By name, each with its parameters and its body.
pub struct Macros(BTreeMap<String, (String, String)>);

impl Macros {
    /// Reads the output of `-E -dM`.
    pub fn parse(text: &str) -> Macros {
        let definition = |line: &str| {
            let line = line.strip_prefix("#define ")?;
            let (head, body) = line.split_once(' ').unwrap_or((line, ""));
            let (name, parameters) = head.split_at(head.find('(').unwrap_or(head.len()));
            Some((name.to_owned(), (parameters.to_owned(), body.trim().to_owned())))
        };
        Macros(text.lines().filter_map(definition).collect())
    }

    pub fn of_clang(flags: &[String]) -> Result<Macros, String> {
        let text = loopbound_frontend::unstable::predefined_macros(flags).map_err(|error| error.cause)?;
        Ok(Macros::parse(&text))
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(|definition| &definition.1[..])
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has_widths_of(&self, other: &Macros) -> bool {
        let mut names = WIDTHS.iter().map(|width| width.1).chain(["__BYTE_ORDER__", "__CHAR_BIT__"]);
        names.all(|name| other.get(name).is_none_or(|value| self.get(name) == Some(value)))
    }

    pub fn widths_in_words(&self) -> String {
        let widths = WIDTHS.iter().filter_map(|(ty, name)| Some(format!("{ty} {}", self.get(name)?)));
        let order = if self.get("__BYTE_ORDER__") == Some("__ORDER_BIG_ENDIAN__") { ", big-endian" } else { "" };
        format!("bytes: {}{order}", Vec::from_iter(widths).join(", "))
    }

    /// The flags that give Clang the other compiler's types and standard, where those are not the target's usual ones.
    pub fn flags_towards(&self, other: &Macros) -> Vec<String> {
        let differs = |name| other.get(name).filter(|&value| self.get(name) != Some(value));
        let is_unsigned = |macros: &Macros| macros.get("__CHAR_UNSIGNED__").is_some();
        let character = if is_unsigned(other) { "-funsigned-char" } else { "-fsigned-char" };
        let standard = |version: &str| match version.trim_end_matches('L').parse().unwrap_or(0) {
            202000.. => "2x",
            201710.. => "17",
            201112.. => "11",
            _ => "99",
        };
        let family = if other.get("__STRICT_ANSI__").is_some() { "c" } else { "gnu" };
        let flags = [
            (is_unsigned(self) != is_unsigned(other)).then(|| character.into()),
            (differs("__SIZEOF_WCHAR_T__") == Some("2")).then(|| "-fshort-wchar".into()),
            (differs("__ARM_SIZEOF_MINIMAL_ENUM") == Some("1")).then(|| "-fshort-enums".into()),
            differs("__SIZEOF_DOUBLE__").map(|bytes| format!("-mdouble={}", if bytes == "4" { 32 } else { 64 })),
            differs("__STDC_VERSION__").map(|version| format!("-std={family}{}", standard(version))),
        ];
        flags.into_iter().flatten().collect()
    }

    /// The `-U` and `-D` that turn these macros into the other's.
    pub fn changes_towards(&self, other: &Macros) -> Vec<String> {
        let is_shared = |name: &str| {
            !OWN_STARTS.split_whitespace().any(|start| name.starts_with(start))
                && !OWN_PARTS.iter().any(|part| name.contains(part))
        };
        let is_integer = |name: &str| INTEGER_STARTS.iter().any(|start| name.starts_with(start));
        let surplus = self.0.keys().filter(|name| is_shared(name) && !is_integer(name) && !other.0.contains_key(*name));
        let missing = other.0.iter().filter(|(name, new)| is_shared(name) && self.0.get(*name) != Some(new));
        let definitions = missing.map(|(name, (parameters, body))| format!("-D{name}{parameters}={body}"));
        surplus.map(|name| format!("-U{name}")).chain(definitions).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_machine_is_taken_over_but_not_the_compiler_itself() {
        let clang = "#define __clang__ 1\n#define __GNUC__ 4\n#define __riscv 1\n#define __INT32_TYPE__ int\n\
            #define __INT32_FMTd__ \"d\"\n#define __ELF__ 1\n";
        let other = "#define __GNUC__ 12\n#define __XTENSA__ 1\n#define __INT32_TYPE__ long int\n#define __ELF__ 1\n\
            #define __INT32_C(c) c ## L\n#define __FLT128_DIG__ 33\n#define EMPTY \n";
        let changes = Macros::parse(clang).changes_towards(&Macros::parse(other)).join("|");
        assert_eq!(changes, "-U__riscv|-DEMPTY=|-D__INT32_C(c)=c ## L|-D__INT32_TYPE__=long int|-D__XTENSA__=1");
    }
}
