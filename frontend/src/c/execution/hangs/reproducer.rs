//! Writes the C that gives a function the inputs of a run, and calls it.
//!
//! It follows the analysed source, which may define any name of the C library in its own way. So it includes no header,
//! and reaches the library, and defines what the source only declares, through names of its own with assembler labels.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::witness::{buffers, is_in_buffer, string_literal};
use crate::c::execution::code::{Callee, Code};
use crate::c::execution::concrete::inputs::Taken;
use crate::c::execution::concrete::places::{
    FIRST_GIVEN, FIRST_STREAM, Home, Origin, PlaceId, Places, STDIN, Sort, c_type, home,
};
use crate::c::execution::concrete::word::{NUMBER, ObjectId, Word};
use crate::c::execution::operators::{float, signed};
use crate::c::ir::source_types::Shape;
use crate::c::ir::{Sign, Type};

/// For an object of which the run may not have shown all that is needed.
const SPARE_BYTES: u64 = 1 << 20;

const LABEL: &str = r#"#define LABEL_WITH(prefix, name) __asm__(#prefix name)
#define LABEL_AFTER(prefix, name) LABEL_WITH(prefix, name)
#define LABEL(name) LABEL_AFTER(__USER_LABEL_PREFIX__, name)
"#;

const SET: &str = "/* An assignment that works on const members too. */
#undef SET
#define SET(place, value) __builtin_memcpy((void *)&(place), &(__typeof__(place)){value}, sizeof(place))
";

const STREAMS: &str = r#"void *libc_tmpfile(void) LABEL("tmpfile");
void *libc_fopen(const char *, const char *) LABEL("fopen");
__SIZE_TYPE__ libc_fwrite(const void *, __SIZE_TYPE__, __SIZE_TYPE__, void *) LABEL("fwrite");
void libc_rewind(void *) LABEL("rewind");
int libc_fileno(void *) LABEL("fileno");
int libc_dup2(int, int) LABEL("dup2");

/* Without bytes it is a folder, of which every read fails. */
static void *stream_with(const char *bytes, __SIZE_TYPE__ count)
{
    void *stream = bytes ? libc_tmpfile() : libc_fopen("/", "r");
    if (bytes) {
        libc_fwrite(bytes, 1, count, stream);
        libc_rewind(stream);
    }
    return stream;
}
"#;

const ERRNO: &str = r#"#ifdef __APPLE__
int *libc_errno(void) LABEL("__error");
#else
int *libc_errno(void) LABEL("__errno_location");
#endif
"#;

struct Writer<'a> {
    places: &'a Places<'a>,
    taken: &'a Taken,
    names: BTreeMap<ObjectId, String>,
    /// What comes before `main`, and its statements.
    parts: Vec<String>,
    statements: Vec<String>,
}

/// The text that follows the source. `repeated` is the part of the results that comes again and again, if the run is
/// proved to hang.
pub fn write(places: &Places<'_>, taken: &Taken, repeated: Option<Range<usize>>) -> Result<String, String> {
    let (names, parts, statements) = Default::default();
    let mut writer = Writer { places, taken, names, parts, statements };
    writer.objects(repeated.is_none());
    writer.contents()?;
    writer.missing_definitions(repeated);
    writer.call()?;
    let Writer { mut parts, statements, .. } = writer;
    let body: String = statements.iter().map(|statement| format!("    {statement}\n")).collect();
    let helpers = [("SET(", SET), ("stream_with(", STREAMS), ("libc_errno(", ERRNO)];
    parts.splice(0..0, helpers.iter().filter(|helper| body.contains(helper.0)).map(|helper| helper.1.into()));
    if parts.iter().any(|part| part.contains("LABEL(")) {
        parts.insert(0, format!("#undef LABEL\n{LABEL}"));
    }
    parts.push(format!("int main(void)\n{{\n{body}    return 0;\n}}\n"));
    Ok(parts.join("\n"))
}

fn is_identifier(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|it| it.is_alphanumeric() || it == '_' || it == '$')
}

/// The shortest start and cycle that make the same endless sequence.
fn shortened(mut stem: Vec<Word>, mut cycle: Vec<Word>) -> (Vec<Word>, Vec<Word>) {
    if cycle.is_empty() {
        cycle.extend(stem.last());
    }
    let divides =
        |&period: &usize| cycle.len().is_multiple_of(period) && cycle[period..] == cycle[..cycle.len() - period];
    cycle.truncate((1..=cycle.len()).find(divides).unwrap_or(0));
    while !cycle.is_empty() && stem.last() == cycle.last() {
        stem.pop();
        cycle.rotate_right(1);
    }
    (stem, cycle)
}

/// Where the end of a sequence repeats itself, as a run that was cut short shows it.
fn seeming_cycle(mut all: Vec<Word>) -> (Vec<Word>, Vec<Word>) {
    let half = &all[all.len() / 2..];
    let period = (1..=half.len() / 2).find(|&period| half[period..] == half[..half.len() - period]);
    let cycle = all.split_off(all.len().saturating_sub(period.unwrap_or(1)));
    (all, cycle)
}

impl Writer<'_> {
    fn code(&self) -> &Code {
        self.places.code
    }

    fn objects(&mut self, is_generous: bool) {
        let (places, mut used) = (self.places, BTreeSet::new());
        let contents = buffers(places, self.taken);
        for (&object, image) in &self.taken.images {
            let stream = match contents.get(&object) {
                Some(bytes) => format!("stream_with({}, {})", string_literal(bytes), bytes.len()),
                None => "stream_with(0, 0)".into(),
            };
            match home(places.code, object) {
                Home::Given(pointer) => {
                    let whole = places.name(pointer);
                    let words = whole.split(|it: char| !it.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
                    let stem = format!("the_{}", Vec::from_iter(words).join("_"));
                    let numbered = (1..).map(|count| if count == 1 { stem.clone() } else { format!("{stem}_{count}") });
                    let is_free = |name: &String| !places.code.globals.iter().any(|it| it.name == *name);
                    let name = numbered.filter(is_free).find(|name| used.insert(name.clone())).unwrap_or_default();
                    let bytes = image.extent + if is_generous { SPARE_BYTES } else { 0 };
                    let (ty, each) = self.element(object);
                    self.statements.push(match bytes.div_ceil(each).max(1) {
                        _ if image.is_stream => format!("void *{name} = {stream};"),
                        count => format!("{ty}{name} = __builtin_calloc({count}, sizeof *{name});"),
                    });
                    self.names.insert(object, name);
                }
                Home::Stream => {
                    let descriptor = if object == STDIN { 0 } else { object - FIRST_STREAM };
                    self.statements.push(format!("libc_dup2(libc_fileno({stream}), {descriptor});"));
                }
                _ => {}
            }
        }
        // A stream may have got a descriptor that the run reads.
        self.statements.sort_by_key(|statement| !statement.starts_with("libc_dup2"));
    }

    /// The start of the declaration of a pointer to an object's elements, and their size.
    fn element(&self, object: ObjectId) -> (String, u64) {
        let named = self.places.type_of(object).and_then(|ty| {
            let ty = &self.code().types.table[ty];
            let (bits, is_small) = (8 * ty.bytes.min(8) as u32, matches!(ty.bytes, 1 | 2 | 4 | 8));
            let name = match ty.shape {
                Shape::Record(_) => ty.name.clone().filter(|name| name.split(' ').all(is_identifier))? + " *",
                Shape::Pointer(_) => "void **".into(),
                Shape::Integer(sign) if is_small => c_type(Sort::Integer(sign), bits) + " *",
                Shape::Boolean => "_Bool *".into(),
                Shape::Other => ty.name.clone().filter(|name| name == "float" || name == "double")? + " *",
                _ => return None,
            };
            Some((name, ty.bytes as u64))
        });
        named.unwrap_or(("char *".into(), 1))
    }

    fn expression(&self, id: PlaceId, word: Word) -> String {
        let place = &self.places[id];
        match place.sort {
            Sort::Pointer => self.pointer(word),
            Sort::Float if float(word.bits, place.bits).is_finite() => self.places.literal(id, word.bits),
            Sort::Float if float(word.bits, place.bits).is_nan() => {
                let [bits, value] = [Sort::Integer(Sign::Unsigned), Sort::Float].map(|sort| c_type(sort, place.bits));
                format!("((union {{ {bits} bits; {value} nan; }}){{{:#x}}}).nan", word.bits)
            }
            Sort::Float => format!("{} * __builtin_inf()", float(word.bits, place.bits).signum()),
            Sort::Integer(_) => integer(place.number(word.bits)),
        }
    }

    fn pointer(&self, word: Word) -> String {
        match (self.names.get(&word.object), word.bits) {
            (Some(name), 0) => format!("(void *){name}"),
            (Some(name), offset) => format!("(void *)((char *){name} + {offset})"),
            (None, _) => "0".into(),
        }
    }

    fn contents(&mut self) -> Result<(), String> {
        let (places, code) = (self.places, self.places.code);
        for (object, bytes) in buffers(places, self.taken) {
            if !self.taken.images[&object].is_stream && bytes.iter().any(|&byte| byte != 0) {
                let (name, text) = (&self.names[&object], string_literal(&bytes));
                self.statements.push(format!("__builtin_memcpy({name}, {text}, {});", bytes.len()));
            }
        }
        if self.taken.needs_utf8 {
            self.parts.push("#include <locale.h>\n".into());
            self.statements.push("setlocale(LC_ALL, \"C.UTF-8\");".into());
        }
        let mut errno = None;
        for &(id, _) in self.taken.reads.iter().filter(|read| !is_in_buffer(places, read.0)) {
            let (Origin::Cell { object, offset }, word) = (places[id].origin, self.taken.words[&id]) else { continue };
            let value = self.expression(id, word);
            let place = match home(code, object) {
                Home::Global(index) if index == code.errno => {
                    errno = Some(format!("*libc_errno() = {value};"));
                    continue;
                }
                Home::Global(index) if !is_identifier(&code.globals[index].name) => {
                    return Err(format!(
                        "the run needs a value in {}, which has no name in C",
                        code.globals[index].name
                    ));
                }
                Home::Global(index) => places.name_within(id, &code.globals[index].name),
                _ if word.is_null() => continue,
                _ if self.element(object).0 == "char *" => {
                    let ty = c_type(places[id].sort, places[id].bits);
                    format!("*({ty} *)({} + {offset})", self.names[&object])
                }
                _ => places.name_within(id, &self.names[&object]),
            };
            self.statements.push(format!("SET({place}, {value});"));
        }
        self.statements.extend(errno);
        Ok(())
    }

    fn missing_definitions(&mut self, repeated: Option<Range<usize>>) {
        let (code, results) = (self.places.code, &self.taken.results);
        for global in code.globals.iter().filter(|it| it.is_missing && is_identifier(&it.name)) {
            let (name, declared) = (&global.name, global.ty.map(|ty| code.types.table[ty].bytes as u64));
            let bytes = declared.filter(|&bytes| bytes > 0).unwrap_or(SPARE_BYTES);
            self.parts.push(format!("_Alignas(16) char room_for_{name}[{bytes}] LABEL(\"{name}\");\n"));
        }
        for (symbol, callee) in code.symbols.iter().enumerate().filter(|it| is_identifier(&it.1.name)) {
            let own =
                |range: Range<usize>| Vec::from_iter(results[range].iter().filter(|it| it.0 == symbol).map(|it| it.1));
            let name = &callee.name;
            let head = format!("void stub_{name}(int holds) LABEL(\"{name}\");\nvoid stub_{name}(int holds)");
            if callee.routine.is_none() && ["__VERIFIER_assume", "__VERIFIER_error"].contains(&&**name) {
                let test = if name.ends_with("assume") { "if (!holds) " } else { "" };
                self.parts.push(format!("{head} {{ {test}__builtin_abort(); }}\n"));
            } else if callee.is_free {
                let (stem, cycle) = match repeated.clone() {
                    Some(range) => (own(0..range.start), own(range)),
                    None => seeming_cycle(own(0..results.len())),
                };
                self.stub(callee, shortened(stem, cycle));
            }
        }
    }

    fn stub(&mut self, callee: &Callee, (stem, cycle): (Vec<Word>, Vec<Word>)) {
        let (name, start, all) = (&callee.name, stem.len(), [stem, cycle].concat());
        let (ty, bits) = match callee.result {
            Type::Pointer => ("void *".into(), 64),
            Type::Int(bits @ 2..=64) => (c_type(Sort::Integer(callee.sign), bits) + " ", bits),
            _ => ("int ".into(), 32),
        };
        let value = |word: &Word| match callee.sign {
            _ if word.object != NUMBER => "0".into(),
            Sign::Signed => integer(signed(word.bits, bits).into()),
            Sign::Unsigned => integer(word.bits.into()),
        };
        let head = format!("{ty}stub_{name}(void) LABEL(\"{name}\");\n{ty}stub_{name}(void)");
        if all.len() <= 1 && all.iter().all(|word| word.object == NUMBER) {
            return self.parts.push(format!("{head} {{ return {}; }}\n", value(all.first().unwrap_or(&Word::ZERO))));
        }
        let rows = all.chunks(16).map(|row| Vec::from_iter(row.iter().map(value)).join(", "));
        let (values, count, again) = (Vec::from_iter(rows).join(",\n    "), all.len(), start.min(all.len() - 1));
        self.parts.push(format!(
            "static {ty}results_of_{name}[] = {{{values}}};\n{head}\n{{\n    static int next;\n    \
             if (next == {count})\n        next = {again};\n    return results_of_{name}[next++];\n}}\n"
        ));
        for (index, &word) in all.iter().enumerate().filter(|it| it.1.object != NUMBER) {
            self.statements.push(format!("results_of_{name}[{index}] = {};", self.pointer(word)));
        }
    }

    /// A struct arrives in memory, or in parameters that are named after it.
    fn call(&mut self) -> Result<(), String> {
        let (places, code) = (self.places, self.places.code);
        let (routine, callee) = (&code.routines[places.entry], &code.symbols[places.entry]);
        let word = |index| {
            let read = self.taken.reads.iter().find(|read| places[read.0].origin == Origin::Parameter(index))?;
            Some((read.0, self.taken.words[&read.0]))
        };
        let stem = |index: usize| routine.parameters[index].name.split('.').next().unwrap_or_default();
        let (mut index, mut arguments, mut statements) =
            (usize::from(callee.returns_in_memory), Vec::new(), Vec::new());
        while index < routine.parameters.len() {
            let declared = callee.declared.get(arguments.len()).copied().flatten().map(|ty| &code.types.table[ty]);
            let count = (index..routine.parameters.len()).take_while(|&it| stem(it) == stem(index)).count();
            arguments.push(match declared.filter(|ty| matches!(ty.shape, Shape::Record(_))) {
                Some(_) if routine.parameters[index].by_value => {
                    let object = word(index).map_or(FIRST_GIVEN, |it| it.1.object);
                    format!("*{}", self.names.get(&object).ok_or("a struct that it takes has no name")?)
                }
                Some(ty) => {
                    let (name, mut offset) = (format!("argument_{index}"), 0u32);
                    let ty = ty.name.as_ref().ok_or("a struct that it takes has no name")?;
                    statements.push(format!("static union {{ {ty} value; long long room[4]; }} {name};"));
                    for part in index..index + count {
                        let bytes = routine.parameters[part].bits.div_ceil(8).next_power_of_two();
                        offset = offset.next_multiple_of(if code.pointer_bits == 64 { 8 } else { 4 });
                        if let Some((id, word)) = word(part).filter(|it| !it.1.is_null()) {
                            let (ty, value) = (c_type(places[id].sort, places[id].bits), self.expression(id, word));
                            statements.push(format!("SET(*({ty} *)((char *)&{name} + {offset}), {value});"));
                        }
                        offset += bytes;
                    }
                    format!("{name}.value")
                }
                None => word(index).map_or("0".into(), |(id, word)| self.expression(id, word)),
            });
            index += count;
        }
        let name = if routine.name == "main" { "analysed_main" } else { &routine.name };
        is_identifier(name).then_some(()).ok_or("the function has no name in C")?;
        self.statements.extend(statements);
        self.statements.push(format!("{name}({});", arguments.join(", ")));
        Ok(())
    }
}

fn integer(value: i128) -> String {
    match value {
        _ if value == i64::MIN.into() => format!("({} - 1)", value + 1),
        ..=0xffff => value.to_string(),
        _ => format!("{value:#x}"),
    }
}
