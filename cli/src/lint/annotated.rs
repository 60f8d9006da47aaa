//! One source file with its annotations, each tied to a function, loop or statement.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use loopbound_core::Position;

use super::annotations::{self, Annotation, Meaning};
use super::report::Location;
use crate::base::files;
use crate::base::source::Source;
use crate::project::generated::{self, Directive};
use crate::settings::config::Config;
use crate::settings::order::Order;

const LONGEST_LINE: usize = 1000;

pub struct AnnotatedFile<'a> {
    text: Text,
    pub notes: Vec<Note>,
    config: &'a Config,
    directives: Vec<Directive>,
    /// The files that those name, as far as they have been needed.
    origins: RefCell<BTreeMap<PathBuf, Text>>,
}

struct Text {
    path: PathBuf,
    source: Option<Source>,
}

pub struct Note {
    pub annotation: Annotation,
    /// The line of the function or loop that it is about. Otherwise it is about the calls in its lines.
    pub head: Option<u32>,
    pub is_used: Cell<bool>,
    /// Its line in messages.
    line: u32,
}

/// The annotations that are about something.
pub struct Cover<'a>(Vec<&'a Note>);

impl Text {
    fn read(path: &Path) -> Text {
        Text { path: path.into(), source: files::read(path).ok().and_then(|bytes| Source::new(&bytes, true)) }
    }

    fn location(&self, Position { line, column }: Position, config: &Config) -> Location {
        let split = |column| self.source.as_ref().and_then(|source| source.split_line(line, column));
        let text = split(1).unwrap_or_default().1;
        Location {
            file: config.shown(&self.path),
            line: line.max(1),
            column: column.max(1),
            source: text[..text.floor_char_boundary(LONGEST_LINE)].trim_end().into(),
            utf16_column: split(column).map(|(before, _)| before.encode_utf16().count() as u32 + 1),
            repository_path: files::in_repository(&self.path),
        }
    }
}

impl<'a> AnnotatedFile<'a> {
    /// `heads` are the lines of the file's functions and loops, and `is_renumbered` is its unit's.
    pub fn read(path: &Path, config: &'a Config, heads: &[u32], is_renumbered: bool) -> AnnotatedFile<'a> {
        let text = Text::read(path);
        let whole = text.source.as_ref().map_or("", Source::text);
        let directives = if is_renumbered { generated::directives(whole.as_bytes()) } else { Vec::new() };
        let note = |annotation: Annotation| {
            let near = heads.iter().copied().filter(|line| annotation.lines.contains(line));
            let head = near.min_by_key(|&line| (line != annotation.line, line));
            let line = generated::origin(&directives, path, annotation.place.line);
            Note { line: line.map_or(annotation.place.line, |it| it.1), annotation, head, is_used: Cell::new(false) }
        };
        let notes = annotations::find(whole).into_iter().map(note).collect();
        AnnotatedFile { text, notes, config, directives, origins: RefCell::default() }
    }

    pub fn location(&self, place: Position) -> Location {
        self.original(place).unwrap_or_else(|| self.text.location(place, self.config))
    }

    /// The place that a generator has copied this one from, if the same word still stands there.
    fn original(&self, place: Position) -> Option<Location> {
        let (file, line) = generated::origin(&self.directives, &self.text.path, place.line)?;
        let (own, mut origins) = (self.text.source.as_ref()?, self.origins.borrow_mut());
        let origin = origins.entry(file).or_insert_with_key(|file| Text::read(file));
        let (word, text) = (own.word_at(place)?, origin.source.as_ref()?.split_line(line, 1)?.1);
        // What comes before an action on its line is not copied, so the word is counted from the end.
        let later = own.split_line(place.line, place.column)?.1.matches(word).count().checked_sub(1)?;
        let start = if word.is_empty() {
            text.len() - text.trim_start().len()
        } else {
            text.rmatch_indices(word).nth(later)?.0
        };
        Some(origin.location(Position { line, column: start as u32 + 1 }, self.config))
    }

    /// Whether it is written as `for (;;)`, `while (1)` or the like.
    pub fn is_unconditional_loop(&self, place: Position) -> bool {
        let head = self.text.source.as_ref().and_then(|source| source.loop_head(place));
        let head = head.unwrap_or_default().replace(' ', "").to_lowercase();
        let is_conditional_while = head.starts_with("while(") && !["while(1)", "while(true)"].contains(&&head[..]);
        !is_conditional_while && (!head.starts_with("for(") || head.contains(";;"))
    }

    /// The least and the most rounds that a pragma gives the loop at this line, and the pragma's own line.
    pub fn stated_rounds(&self, line: u32) -> Option<(u64, u64, u32)> {
        self.notes.iter().filter(|note| note.head == Some(line)).find_map(|note| match note.annotation.meaning {
            Meaning::Rounds(least, most) => Some((least, most, note.line)),
            _ => None,
        })
    }

    /// For what is at these lines: a function's, those of loops in it, and perhaps that of a call.
    pub fn cover(&self, lines: &[u32]) -> Cover<'_> {
        let applies = |note: &&Note| match note.head {
            Some(head) => lines.contains(&head),
            None => lines.iter().any(|line| note.annotation.lines.contains(line)),
        };
        Cover(self.notes.iter().filter(applies).collect())
    }
}

impl Cover<'_> {
    /// The strictest contract, with its line.
    pub fn contract(&self) -> Option<(Order, u32)> {
        let stated = |note: &&Note| {
            let Meaning::Contract(order) = note.annotation.meaning else { return None };
            note.is_used.set(true);
            Some((order, note.line))
        };
        self.0.iter().filter_map(stated).min()
    }

    /// Ask only about a finding, since this counts as a use of the suppression.
    pub fn silences(&self) -> bool {
        let suppressions = self.0.iter().filter(|note| note.annotation.meaning == Meaning::Ignore);
        suppressions.inspect(|note| note.is_used.set(true)).count() > 0
    }
}
