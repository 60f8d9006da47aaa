//! Input and output. A stream is a file of a few bytes that ends for good, or a folder, of which every read fails.

use super::library::EISDIR;
use super::memory::{Cell, Fill};
use super::places::{DESCRIPTORS, FIRST_STREAM, Home, Origin, STDIN, home};
use super::word::{ObjectId, Word};
use super::{Machine, Stop};
use crate::c::execution::operators::mask;
use crate::c::ir::{Comparison, Sign};
use crate::c::library::conversions;

const LONGEST_STREAM: u64 = 4096;
const EOF: Word = Word::of(u32::MAX as u64);

/// What a run has done to a stream is kept in its object, at these offsets, so that it is part of the state.
#[derive(Clone, Copy)]
enum Part {
    Position = 0,
    IsAtEnd = 8,
    HasFailed = 16,
    IsPushedBack = 24,
    PushedBack = 32,
}

impl Machine<'_, '_> {
    pub(super) fn call_on_streams(&mut self, name: &str, bits: u32, args: &[Word]) -> Result<Word, Stop> {
        let (size, stdin) = (self.code.pointer_bits, Word::at(STDIN, 0));
        let is_output = |stream: Word| [STDIN + 1, STDIN + 2].contains(&stream.object);
        // A stream's first use may change `errno`, as in asking whether it is a terminal.
        if !matches!(name, "read" | "feof" | "ferror" | "clearerr") {
            self.set_errno(Word::any(32))?;
        }
        match (name, args) {
            ("getchar", []) => self.get(stdin),
            ("getc" | "fgetc" | "_IO_getc", &[file]) => self.get(file),
            ("ungetc", &[character, file]) => self.unget(character, file),
            ("feof" | "ferror", &[file]) => {
                let stream = self.stream(file)?;
                let is_set = self.part(stream, if name == "feof" { Part::IsAtEnd } else { Part::HasFailed })?.bits != 0;
                Ok(if is_set { Word::between(1, mask(31)) } else { Word::ZERO })
            }
            ("clearerr", &[file]) => {
                let stream = self.stream(file)?;
                [Part::IsAtEnd, Part::HasFailed].into_iter().for_each(|part| self.set(stream, part, Word::ZERO));
                Ok(Word::ZERO)
            }
            ("fgets", &[line, room, file]) => {
                let is_enough = self.compare(Comparison::Less(Sign::Signed), Word::of(1), room, 32);
                self.require(is_enough, Stop::Inexact)?;
                let (stream, room) = (self.stream(file)?, self.exact(room, 32)?);
                self.check(line, room, true)?;
                let count = self.transfer(stream, line, Word::of(room - 1), true)?;
                if count > 0 {
                    self.store(Word { bits: line.bits + count, ..line.without_term() }, Cell::new(1, Fill::Zero))?;
                } else if self.part(stream, Part::HasFailed)?.bits != 0 {
                    self.store(line, Cell::new(room, Fill::Vague))?;
                }
                Ok(if count > 0 { line } else { Word::ZERO })
            }
            ("fread", &[block, each, count, file]) => {
                let (stream, each) = (self.stream(file)?, self.exact(each, size)?);
                let bytes = self.exact(count, size)?.checked_mul(each).ok_or(Stop::Undefined)?;
                let done = self.transfer(stream, block, Word::of(bytes), false)?;
                let (whole, rest) = (done / each.max(1), done % each.max(1));
                self.store(
                    Word { bits: block.bits + done - rest, ..block.without_term() },
                    Cell::new(rest, Fill::Vague),
                )?;
                Ok(Word::of(whole))
            }
            ("read", &[descriptor, block, count]) => {
                let stream = self.descriptor(descriptor)?;
                if self.fails(stream)? {
                    self.check(block, count.most(), true)?;
                    return self.set_errno(Word::of(EISDIR)).map(|()| Word::of(mask(bits)));
                }
                self.transfer(stream, block, count, false).map(Word::of)
            }
            ("putchar", [_]) => Ok(Word::any(bits)),
            ("putc" | "fputc", &[_, file]) | ("fflush", &[file]) if is_output(file) => Ok(Word::any(bits)),
            ("puts" | "perror", &[text]) => self.string(text).map(|_| Word::any(bits)),
            ("fputs", &[text, file]) if is_output(file) => self.string(text).map(|_| Word::any(bits)),
            ("printf", [format, values @ ..]) => self.print(*format, values),
            ("fprintf", [file, format, values @ ..]) if is_output(*file) => self.print(*format, values),
            _ => Err(Stop::Inexact),
        }
    }

    fn print(&mut self, format: Word, values: &[Word]) -> Result<Word, Stop> {
        let format = self.string(format)?;
        let format: Vec<u8> =
            format.into_iter().map(|it| self.exact(it, 8).map(|it| it as u8)).collect::<Result<_, _>>()?;
        let letters = Vec::from_iter(conversions(&format).into_iter().filter(|&letter| letter != b'%'));
        let is_plain = letters.iter().all(|letter| b"cdiouxXeEfFgGps".contains(letter))
            && !format
                .windows(2)
                .any(|pair| pair == b"ls" || pair[1] == b'$' || pair == b"%*" || pair == b".*" || pair == b"-*");
        if !is_plain || letters.len() != values.len() {
            return Err(Stop::Inexact);
        }
        for (_, &text) in letters.iter().zip(values).filter(|it| *it.0 == b's') {
            self.string(text)?;
        }
        Ok(Word::any(32))
    }

    /// A given object is either a stream or memory. Reading ahead mixes `stdin` up with its descriptor.
    fn stream(&mut self, file: Word) -> Result<ObjectId, Stop> {
        let is_given = matches!(home(self.code, file.object), Home::Given(_));
        let is_plain = file.object == STDIN && !self.taken.images.contains_key(&FIRST_STREAM);
        if file.most() != 0 || !(is_given || is_plain) || self.is_exhaustive() {
            return Err(Stop::Inexact);
        }
        let image = self.taken.images.entry(file.object).or_default();
        image.is_stream = image.extent == 0;
        if image.is_stream { Ok(file.object) } else { Err(Stop::Inexact) }
    }

    fn descriptor(&mut self, number: Word) -> Result<ObjectId, Stop> {
        let is_standard =
            !self.taken.images.contains_key(&STDIN) && self.holds(Comparison::Equal, number, Word::ZERO, 32)?;
        if !(is_standard || self.is_between(number, 3, DESCRIPTORS as u8 - 1, 32)?) || self.is_exhaustive() {
            return Err(Stop::Inexact);
        }
        let stream = FIRST_STREAM + self.exact(number, 32)? as ObjectId;
        self.taken.images.entry(stream).or_default().is_stream = true;
        Ok(stream)
    }

    fn part(&self, stream: ObjectId, part: Part) -> Result<Word, Stop> {
        match self.state.memory.piece(stream, part as u64, 8).fill {
            Fill::Value(word, _) => Ok(word),
            Fill::Initial(_) => Ok(Word::ZERO),
            _ => Err(Stop::Inexact),
        }
    }

    fn set(&mut self, stream: ObjectId, part: Part, value: Word) {
        self.state.memory.object_mut(stream, &mut self.work).write(part as u64, Cell::of(value, 8));
    }

    fn fails(&mut self, stream: ObjectId) -> Result<bool, Stop> {
        let fails = self.take_count(Origin::StreamFails(stream), 8, 1)?;
        self.holds(Comparison::Equal, fails, Word::of(1), 8)
    }

    fn next_byte(&mut self, stream: ObjectId) -> Result<Option<Word>, Stop> {
        self.work += 10;
        if self.part(stream, Part::IsPushedBack)?.bits != 0 {
            self.set(stream, Part::IsPushedBack, Word::ZERO);
            return self.part(stream, Part::PushedBack).map(Some);
        } else if self.fails(stream)? {
            self.set(stream, Part::HasFailed, Word::of(1));
            return self.set_errno(Word::of(EISDIR)).map(|()| None);
        }
        let position = self.part(stream, Part::Position)?;
        let length = self.take_count(Origin::StreamLength(stream), 32, LONGEST_STREAM)?;
        if !self.holds(Comparison::Less(Sign::Unsigned), position, length, 32)? {
            self.set(stream, Part::IsAtEnd, Word::of(1));
            return Ok(None);
        }
        self.set(stream, Part::Position, Word::of(position.bits + 1));
        self.take_count(Origin::StreamByte(stream, position.bits), 8, 255).map(Some)
    }

    fn get(&mut self, file: Word) -> Result<Word, Stop> {
        let stream = self.stream(file)?;
        Ok(self.next_byte(stream)?.map_or(EOF, |byte| self.resize(byte, 8, 32, Sign::Unsigned)))
    }

    /// Only one character is sure to be taken back. What a read makes of it when the next one fails is up to the library.
    fn unget(&mut self, character: Word, file: Word) -> Result<Word, Stop> {
        let stream = self.stream(file)?;
        if self.holds(Comparison::Equal, character, EOF, 32)? {
            return Ok(EOF);
        } else if self.part(stream, Part::IsPushedBack)?.bits != 0 || self.fails(stream)? {
            return Err(Stop::Inexact);
        }
        let byte = self.resize(character, 32, 8, Sign::Unsigned);
        let parts = [(Part::PushedBack, byte), (Part::IsPushedBack, Word::of(1)), (Part::IsAtEnd, Word::ZERO)];
        parts.into_iter().for_each(|(part, value)| self.set(stream, part, value));
        Ok(self.resize(byte, 8, 32, Sign::Unsigned))
    }

    /// Reads at most `most` bytes, or one line of them, and tells how many.
    fn transfer(&mut self, stream: ObjectId, block: Word, most: Word, is_line: bool) -> Result<u64, Stop> {
        (most.is_exact_number() && block.span == 0).then_some(()).ok_or(Stop::Inexact)?;
        self.check(block, most.bits, true)?;
        let mut done = 0;
        while self.holds(Comparison::Less(Sign::Unsigned), Word::of(done), most, self.code.pointer_bits)? {
            let Some(byte) = self.next_byte(stream)? else { break };
            self.store(Word::at(block.object, block.bits + done), Cell::of(byte, 1))?;
            done += 1;
            if is_line && self.holds(Comparison::Equal, byte, Word::of(b'\n'.into()), 8)? {
                break;
            }
        }
        Ok(done)
    }
}
