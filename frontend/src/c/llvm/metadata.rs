//! Reads debug information and aliasing tags. Operands are numbered as in LLVM's `DebugInfoMetadata.h`.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::producer::LINKED;
use super::raw::{Meta, Raw};
use crate::c::ir::source_types::{Member, Shape, SourceType, SourceTypes, TypeId};
use crate::c::ir::tags::{Tag, Tags};
use crate::c::ir::{Label, Sign};

const ARRAY: u16 = 0x01;
const ENUMERATION: u16 = 0x04;
const MEMBER: u16 = 0x0d;
const POINTER: u16 = 0x0f;
const STRUCT: u16 = 0x13;
const TYPEDEF: u16 = 0x16;
const UNION: u16 = 0x17;
const BASIC: u16 = 0x24;
const CONST: u16 = 0x26;
const VOLATILE: u16 = 0x35;
const RESTRICT: u16 = 0x37;
const ATOMIC: u16 = 0x47;

const TYPE_NAME: usize = 2;
/// Since LLVM 21 a type's size and offset come first.
const BASE_TYPE: usize = if LINKED < 21 { 3 } else { 5 };
const ELEMENTS: usize = BASE_TYPE + 1;
const VARIABLE_SCOPE: usize = 0;
const BLOCK_SCOPE: usize = 1;
const VARIABLE_NAME: usize = 1;
const VARIABLE_TYPE: usize = 3;
const SUBPROGRAM_FILE: usize = 0;
const SUBPROGRAM_NAME: usize = 2;
const SUBPROGRAM_TYPE: usize = 4;
const SUBPROGRAM_UNIT: usize = 5;

/// A chain of typedefs and qualifiers that is longer than this is taken for a cycle.
const MAX_SYNONYMS: usize = 100;
/// An access through more nested types than this counts as untagged.
const MAX_NESTING: usize = 100;

type NameAndFields = (Option<String>, Vec<(usize, i64)>);

#[derive(Default)]
pub struct Metadata<'m> {
    pub types: SourceTypes,
    pub tags: Tags,
    /// Compilers differ in how they describe one struct, so the tags of two say nothing about each other.
    pub ignores_tags: bool,
    type_ids: FxHashMap<Meta<'m>, TypeId>,
    tag_ids: FxHashMap<Meta<'m>, Option<usize>>,
    tags_by_content: FxHashMap<NameAndFields, usize>,
    scope_ids: FxHashMap<Meta<'m>, usize>,
}

impl<'m> Metadata<'m> {
    /// The label of a local or global variable.
    pub fn variable(&mut self, variable: Meta<'m>, is_address: bool) -> Option<Label> {
        let label = Label::untyped(variable.string(VARIABLE_NAME)?);
        Some(Label { ty: self.source_type(variable.child(VARIABLE_TYPE)), is_address, ..label })
    }

    /// The scopes around a local variable or a location, from the inside out.
    pub fn scopes(&mut self, node: Meta<'m>) -> impl Iterator<Item = usize> {
        let outer = |scope: &Meta<'m>| scope.child(BLOCK_SCOPE).filter(|_| scope.position().is_none());
        std::iter::successors(node.child(VARIABLE_SCOPE), outer).map(|scope| {
            let next = self.scope_ids.len();
            *self.scope_ids.entry(scope).or_insert(next)
        })
    }

    pub fn return_sign(&mut self, function: Raw<'m>) -> Option<Sign> {
        let declared = || function.attached("dbg")?.child(SUBPROGRAM_TYPE)?.child(BASE_TYPE)?.child(0);
        let sign = self.source_type(declared()).and_then(|ty| self.types.sign(ty));
        sign.or_else(|| function.has_attribute(0, "zeroext").then_some(Sign::Unsigned))
    }

    pub fn parameter_types(&mut self, function: Raw<'m>) -> Vec<Option<TypeId>> {
        let types = || Some(function.attached("dbg")?.child(SUBPROGRAM_TYPE)?.child(BASE_TYPE)?.operands());
        let types = types().unwrap_or_default().into_iter().skip(1);
        types.map(|ty| self.source_type(ty.and_then(Raw::as_metadata))).collect()
    }

    /// A type that the debug information lacks.
    pub fn add_type(&mut self, shape: Shape, bytes: i64) -> TypeId {
        self.types.table.push(SourceType { shape, bytes, name: None });
        self.types.table.len() - 1
    }

    fn source_type(&mut self, node: Option<Meta<'m>>) -> Option<TypeId> {
        let mut pending = Vec::new();
        let id = self.reserve_type(node, &mut pending);
        while let Some((node, id)) = pending.pop() {
            let converted = self.convert_type(node, &mut pending).unwrap_or_default();
            let synonym = self.types.table[id].name.take();
            self.types.table[id] = SourceType { name: converted.name.or(synonym), ..converted };
        }
        id
    }

    fn reserve_type(&mut self, node: Option<Meta<'m>>, pending: &mut Vec<(Meta<'m>, TypeId)>) -> Option<TypeId> {
        let is_synonym = |node: &Meta<'m>| {
            let tag = node.type_facts().map(|facts| facts.tag);
            matches!(tag, Some(TYPEDEF | CONST | VOLATILE | RESTRICT | ATOMIC | ENUMERATION))
        };
        let synonyms = std::iter::successors(node, |node| node.child(BASE_TYPE));
        let name = synonyms.clone().take(MAX_SYNONYMS).find_map(|node| node.string(TYPE_NAME));
        let node = synonyms.take(MAX_SYNONYMS).find(|node| !is_synonym(node))?;
        Some(*self.type_ids.entry(node).or_insert_with(|| {
            pending.push((node, self.types.table.len()));
            self.types.table.push(SourceType { name, ..SourceType::default() });
            self.types.table.len() - 1
        }))
    }

    fn convert_type(&mut self, node: Meta<'m>, pending: &mut Vec<(Meta<'m>, TypeId)>) -> Option<SourceType> {
        let facts = node.type_facts()?;
        let shape = match facts.tag {
            BASIC => match node.printed() {
                text if text.contains("DW_ATE_boolean") => Shape::Boolean,
                text if text.contains("DW_ATE_unsigned") => Shape::Integer(Sign::Unsigned),
                text if text.contains("DW_ATE_signed") => Shape::Integer(Sign::Signed),
                _ => Shape::Other,
            },
            POINTER => Shape::Pointer(self.reserve_type(node.child(BASE_TYPE), pending)),
            ARRAY => {
                let ranges = node.child(ELEMENTS)?.children().skip(1);
                let lengths = ranges.map(|range| range.value(0).and_then(Raw::small_integer).unwrap_or(0)).collect();
                Shape::Array(self.reserve_type(node.child(BASE_TYPE), pending)?, lengths)
            }
            STRUCT | UNION => {
                let members = node.child(ELEMENTS).into_iter().flat_map(Meta::children).filter_map(|member| {
                    let facts = member.type_facts().filter(|facts| facts.tag == MEMBER && !facts.is_bit_field)?;
                    let ty = self.reserve_type(member.child(BASE_TYPE), pending)?;
                    let name = member.string(TYPE_NAME).unwrap_or_default();
                    Some(Member { name, offset: (facts.offset_bits / 8) as i64, ty })
                });
                Shape::Record(members.collect())
            }
            _ => Shape::Other,
        };
        let keyword = [(STRUCT, "struct"), (UNION, "union")].into_iter().find(|known| known.0 == facts.tag);
        let name = keyword.and_then(|(_, keyword)| Some(format!("{keyword} {}", node.string(TYPE_NAME)?)));
        Some(SourceType { shape, bytes: (facts.bits / 8) as i64, name })
    }

    /// The aliasing tag of a load or a store.
    pub fn tag(&mut self, access: Raw<'m>) -> Option<Tag> {
        let tag = access.attached("tbaa").filter(|_| !self.ignores_tags)?;
        let (base, access, offset) = (tag.child(0)?, tag.child(1)?, tag.value(2)?.small_integer()?);
        // In the other format of tags a type does not start with its name.
        access.string(0)?;
        Some(Tag { base: self.tag_type(base, 0)?, access: self.tag_type(access, 0)?, offset })
    }

    fn tag_type(&mut self, node: Meta<'m>, depth: usize) -> Option<usize> {
        if let Some(&known) = self.tag_ids.get(&node) {
            return known;
        }
        // This stands if the type contains itself, or is not understood.
        self.tag_ids.insert(node, None);
        let (name, operands) = (node.string(0), Some(node.operands()).filter(|_| depth < MAX_NESTING)?);
        let read = |field: &[Option<Raw<'m>>]| {
            let offset = field.get(1).and_then(|offset| (*offset)?.small_integer()).unwrap_or(0);
            Some((self.tag_type(field[0]?.as_metadata()?, depth + 1)?, offset))
        };
        let fields: Vec<_> = operands.get(1..)?.chunks(2).map(read).collect::<Option<_>>()?;
        let id = match fields[..] {
            [(general, _)] if name.as_deref().is_some_and(is_special_pointer) => general,
            _ => *self.tags_by_content.entry((name, fields.clone())).or_insert_with(|| {
                self.tags.fields.push(fields);
                self.tags.fields.len() - 1
            }),
        };
        self.tag_ids.insert(node, Some(id));
        Some(id)
    }
}

/// Whether a tag is one such as `p1 int` or `any p2 pointer`, by which Clang 20 and later tell pointers apart. Much C
/// stores one kind of pointer through another, and no answer should hang on the Clang, so all pointers are one type.
fn is_special_pointer(name: &str) -> bool {
    let first = name.strip_prefix("any ").unwrap_or(name).split_once(' ').map(|words| words.0);
    first.and_then(|word| word.strip_prefix('p')).is_some_and(|depth| depth.parse::<u32>().is_ok())
}

/// The file that defines a function, and whether that is the file that was compiled.
pub fn files(subprogram: Meta<'_>) -> Option<(String, bool)> {
    let full_path = |file: Meta<'_>| Some(Path::new(&file.string(1).unwrap_or_default()).join(file.string(0)?));
    let own = subprogram.child(SUBPROGRAM_FILE)?;
    let path = full_path(own)?;
    // Clang has two names for standard input.
    let is_main_file = path.ends_with("<stdin>")
        || Some(&path) == subprogram.child(SUBPROGRAM_UNIT)?.child(0).and_then(full_path).as_ref();
    let here = std::env::current_dir().unwrap_or_default();
    Some((path.strip_prefix(here).unwrap_or(&path).display().to_string(), is_main_file))
}

/// The function in which a static variable is declared.
pub fn owner(variable: Meta<'_>) -> Option<String> {
    let scope = variable.child(VARIABLE_SCOPE)?;
    scope.position().and_then(|_| scope.string(SUBPROGRAM_NAME))
}

pub fn is_optimised(subprogram: Meta<'_>) -> bool {
    subprogram.child(SUBPROGRAM_UNIT).is_some_and(|unit| unit.printed().contains("isOptimized: true"))
}
