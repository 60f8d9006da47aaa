//! What a run has written. A copy shares all objects until one of them changes.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::word::{ObjectId, Word};

#[derive(Clone, Copy, PartialEq)]
pub enum Fill {
    /// With its size in bytes.
    Value(Word, u64),
    Zero,
    Vague,
    /// What this object held when the run began.
    Initial(ObjectId),
}

/// Some bytes of a fill, after the first `skip`.
#[derive(Clone, Copy)]
pub struct Cell {
    pub bytes: u64,
    pub skip: u64,
    pub fill: Fill,
}

impl Cell {
    pub fn new(bytes: u64, fill: Fill) -> Cell {
        Cell { bytes, skip: 0, fill }
    }

    pub fn of(word: Word, bytes: u64) -> Cell {
        Cell::new(bytes, if bytes <= 8 { Fill::Value(word, bytes) } else { Fill::Vague })
    }

    /// At most `bytes` of it, from `start` on.
    pub fn part(self, start: u64, bytes: u64) -> Cell {
        Cell { bytes: bytes.min(self.bytes - start), skip: self.skip + start, fill: self.fill }
    }

    /// Whether it allows all that another of its size may hold.
    fn includes(self, other: Cell) -> bool {
        match (self.fill, other.fill) {
            (Fill::Vague, _) | (Fill::Zero, Fill::Zero) => true,
            (Fill::Zero, Fill::Value(word, _)) | (Fill::Value(word, _), Fill::Zero) => word.is_null(),
            (Fill::Value(own, bytes), Fill::Value(word, size)) => {
                (self.skip, bytes) == (other.skip, size) && own.includes(word, 8 * bytes as u32)
            }
            (Fill::Initial(own), Fill::Initial(object)) => (own, self.skip) == (object, other.skip),
            _ => false,
        }
    }
}

#[derive(Clone, Default)]
pub struct Object {
    /// Disjoint, by their offsets. The gaps have their initial contents.
    pub cells: BTreeMap<u64, Cell>,
    /// Of an object that the run has made.
    pub bytes: u64,
    pub is_on_heap: bool,
    pub is_freed: bool,
    /// A local of variable size gives its place up at the end of its block, which a run does not see.
    pub may_be_gone: bool,
}

impl Object {
    /// The start of a range, as far as it has one fill.
    #[inline]
    pub fn piece(&self, id: ObjectId, offset: u64, bytes: u64) -> Cell {
        match self.cells.range(..=offset).next_back() {
            Some((&start, cell)) if offset - start < cell.bytes => cell.part(offset - start, bytes),
            _ => {
                let gap = self.cells.range(offset..).next().map_or(bytes, |next| bytes.min(next.0 - offset));
                Cell { bytes: gap, skip: offset, fill: Fill::Initial(id) }
            }
        }
    }

    pub fn write(&mut self, offset: u64, cell: Cell) {
        if let Some(same) = self.cells.get_mut(&offset).filter(|old| old.bytes == cell.bytes) {
            *same = cell;
            return;
        }
        let end = offset + cell.bytes;
        while let Some((&start, &old)) = self.cells.range(..end).next_back().filter(|it| it.0 + it.1.bytes > offset) {
            self.cells.remove(&start);
            self.cells.extend((start < offset).then(|| (start, old.part(0, offset - start))));
            self.cells.extend((start + old.bytes > end).then(|| (end, old.part(end - start, u64::MAX))));
        }
        self.cells.insert(offset, cell);
    }
}

#[derive(Clone, Default)]
pub struct Memory {
    /// A global or an input is here once it has been written, and any other object while it lives.
    pub objects: FxHashMap<ObjectId, Rc<Object>>,
    /// How many objects the run has made, and how many of them are on the heap now.
    pub made: u32,
    pub on_heap: u32,
}

impl Memory {
    #[inline]
    pub fn piece(&self, id: ObjectId, offset: u64, bytes: u64) -> Cell {
        let initial = Cell { bytes, skip: offset, fill: Fill::Initial(id) };
        self.objects.get(&id).map_or(initial, |object| object.piece(id, offset, bytes))
    }

    /// Copying a shared object is work.
    #[inline]
    pub fn object_mut(&mut self, id: ObjectId, work: &mut u64) -> &mut Object {
        let object = self.objects.entry(id).or_default();
        *work += if Rc::strong_count(object) > 1 { object.cells.len() as u64 } else { 0 };
        Rc::make_mut(object)
    }

    /// Where a memory that has come from this one holds what this one does not allow. `None` if it has lost an object
    /// or has a larger heap, which no run can keep up. Objects that were made since matter only through their pointers.
    pub fn changes(&self, later: &Memory, first_made: ObjectId, work: &mut u64) -> Option<Vec<(ObjectId, Range<u64>)>> {
        *work += later.objects.len() as u64;
        let keeps_all = self.objects.keys().all(|id| later.objects.contains_key(id));
        let (mut changes, mut is_possible) = (Vec::new(), keeps_all && later.on_heap <= self.on_heap);
        for (&id, object) in &later.objects {
            let own = self.objects.get(&id);
            if own.map_or(id >= first_made, |own| Rc::ptr_eq(own, object)) {
                continue;
            }
            is_possible &= object.is_freed == own.is_some_and(|own| own.is_freed);
            *work += 2 * object.cells.len() as u64;
            for (&offset, &cell) in &object.cells {
                let mut done = 0;
                while done < cell.bytes {
                    let piece = self.piece(id, offset + done, cell.bytes - done);
                    if !piece.includes(cell.part(done, piece.bytes)) {
                        changes.push((id, offset + done..offset + done + piece.bytes));
                    }
                    done += piece.bytes;
                }
            }
        }
        is_possible.then_some(changes)
    }
}
