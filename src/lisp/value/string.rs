//! Shared, copy-on-write byte strings that can be indexed by UTF-8 character.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::ops::{Deref, Range};
use std::rc::Rc;

use super::spares;

/// Characters between two entries of a [`CharIndex`], and the length below which none is built.
const STRIDE: usize = 32;

const SMALLEST_ROOM: usize = 16;
const LARGEST_SPARE: usize = 64;

/// Any bytes. Functions that count characters read them as UTF-8, without validating.
#[derive(Default)]
pub(crate) struct Str(Rc<Bytes>);

impl Clone for Str {
    #[inline(always)]
    fn clone(&self) -> Self {
        if self.0.anchored { self.copy() } else { self.keep_alive() }
    }
}

impl Drop for Str {
    #[inline(always)]
    fn drop(&mut self) {
        if Rc::strong_count(&self.0) == 1 {
            self.keep_as_spare();
        }
    }
}

#[derive(Default)]
pub(super) struct Bytes {
    buffer: Vec<u8>,
    /// Bytes already popped from the front.
    start: usize,
    index: OnceCell<Box<CharIndex>>,
    /// C knows the address and may write there at any time, so the bytes are never shared.
    anchored: bool,
}

impl Bytes {
    #[inline(never)]
    fn fresh() -> Rc<Self> {
        Rc::default()
    }

    /// Filled in after allocating; see "Moves" in `docs/internals.md`.
    #[inline(never)]
    fn make_room(&mut self, length: usize) {
        self.buffer = Vec::with_capacity(length.max(SMALLEST_ROOM));
    }

    #[inline(always)]
    fn is_plain(&self) -> bool {
        self.start == 0 && !self.anchored && self.index.get().is_none()
    }

    #[cold]
    fn make_plain(&mut self) {
        self.index.take();
        self.anchored = false;
        self.buffer.drain(..std::mem::take(&mut self.start));
    }
}

impl Clone for Bytes {
    fn clone(&self) -> Self {
        Self { buffer: self.buffer[self.start..].to_vec(), ..Self::default() }
    }
}

/// Makes indexing a long string O(1).
struct CharIndex {
    count: usize,
    /// The offset of every `STRIDE`th character; empty if all are one byte wide.
    offsets: Vec<usize>,
}

/// How many bytes the first character of `bytes` takes. Like newLISP, trusts the lead byte.
#[inline]
pub(crate) fn char_width(bytes: &[u8]) -> usize {
    match bytes.first() {
        None => 0,
        Some(0..0xC0) => 1,
        Some(lead) => (lead.leading_ones() as usize).min(6).min(bytes.len()),
    }
}

/// The bytes of each character.
pub(crate) fn characters(mut rest: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let character;
        (character, rest) = rest.split_at(char_width(rest));
        (!character.is_empty()).then_some(character)
    })
}

/// The code point of one character, as [`Str::chars`] yields it.
pub(crate) fn decode_char(character: &[u8]) -> u32 {
    match character {
        [] => 0,
        [byte] => u32::from(*byte),
        [lead, tail @ ..] => {
            let high = u32::from(*lead) & (0x7F >> character.len());
            tail.iter().fold(high, |code, byte| code << 6 | u32::from(byte & 0x3F))
        }
    }
}

/// Appends a code point as UTF-8. Like newLISP, accepts surrogates and up to 31 bits.
pub(crate) fn encode_char(code: u32, out: &mut Vec<u8>) {
    let code = code & 0x7FFF_FFFF;
    if code < 0x80 {
        return out.push(code as u8);
    }
    let tail = (1..5).find(|tail| code < 1 << (5 * tail + 6)).unwrap_or(5);
    out.push((0xFF80_u32 >> tail) as u8 | (code >> (6 * tail)) as u8);
    out.extend((0..tail).rev().map(|shift| 0x80 | (code >> (6 * shift)) as u8 & 0x3F));
}

/// Tests eight bytes at once: subtracting one from each sets the top bit of the first zero.
#[inline(always)]
pub(crate) fn first_nul(bytes: [u8; 8]) -> Option<usize> {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    let word = u64::from_le_bytes(bytes);
    let zeros = word.wrapping_sub(ONES) & !word & (ONES << 7);
    (zeros != 0).then(|| zeros.trailing_zeros() as usize / 8)
}

/// The part of `bytes` that C would see, which is all that many of newLISP's text functions do.
#[inline]
pub(crate) fn until_nul(bytes: &[u8]) -> &[u8] {
    let has_nul = |word| first_nul(word).is_some();
    // Most strings are short, and are covered by their two ends.
    let is_clear = match *bytes {
        [] => true,
        [first, ..] if bytes.len() < 4 => {
            first != 0 && bytes[bytes.len() / 2] != 0 && bytes[bytes.len() - 1] != 0
        }
        [a, b, c, d, ..]
            if let Some(&[e, f, g, h]) = bytes.last_chunk()
                && bytes.len() <= 8 =>
        {
            !has_nul([a, b, c, d, e, f, g, h])
        }
        _ => {
            bytes.len() <= 16
                && [bytes.first_chunk(), bytes.last_chunk()]
                    .iter()
                    .all(|end| end.is_some_and(|end| !has_nul(*end)))
        }
    };
    if is_clear { bytes } else { &bytes[..memchr::memchr(0, bytes).unwrap_or(bytes.len())] }
}

impl Str {
    /// An empty string, with room for `length` bytes.
    #[inline(always)]
    pub(crate) fn with_capacity(length: usize) -> Self {
        Self::written(length, |_| {})
    }

    /// What `write` appends to an empty vector that has room for `length` bytes.
    #[inline(always)]
    pub(crate) fn written(length: usize, write: impl FnOnce(&mut Vec<u8>)) -> Self {
        let mut shared = spares::take().unwrap_or_else(Bytes::fresh);
        if let Some(bytes) = Rc::get_mut(&mut shared) {
            if bytes.buffer.capacity() < length {
                bytes.make_room(length);
            }
            write(&mut bytes.buffer);
        }
        Self(shared)
    }

    #[inline(never)]
    fn keep_as_spare(&mut self) {
        let Some(bytes) = Rc::get_mut(&mut self.0) else { return };
        if bytes.buffer.capacity() <= LARGEST_SPARE && bytes.is_plain() {
            bytes.buffer.clear();
            spares::offer(&self.0);
        }
    }

    /// The bytes for changing. Appending is amortised O(1) while the string is not shared.
    #[inline(always)]
    pub(crate) fn as_mut_vec(&mut self) -> &mut Vec<u8> {
        let bytes = super::unshare(&mut self.0);
        if !bytes.is_plain() {
            bytes.make_plain();
        }
        &mut bytes.buffer
    }

    /// [`Self::as_mut_vec`], if it has nothing to prepare.
    #[inline(always)]
    pub(crate) fn as_own_vec(&mut self) -> Option<&mut Vec<u8>> {
        Rc::get_mut(&mut self.0).filter(|bytes| bytes.is_plain()).map(|bytes| &mut bytes.buffer)
    }

    #[cold]
    fn copy(&self) -> Self {
        Self::from(&**self)
    }

    /// Another reference to the very same bytes, even anchored ones.
    #[inline(always)]
    pub(crate) fn keep_alive(&self) -> Self {
        Self(Rc::clone(&self.0))
    }

    /// The bytes for C to read and write, followed by a NUL, and shared with no other string.
    pub(crate) fn lend(&mut self) -> *mut u8 {
        let bytes = Rc::make_mut(&mut self.0);
        bytes.index.take();
        bytes.buffer.reserve_exact(1);
        bytes.buffer.spare_capacity_mut()[0].write(0);
        bytes.buffer.as_mut_ptr().wrapping_add(bytes.start)
    }

    /// Like [`Self::lend`], and the address holds until the string is changed or dropped.
    pub(crate) fn anchor(&mut self) -> *mut u8 {
        Rc::make_mut(&mut self.0).anchored = true;
        self.lend()
    }

    /// Writes over the first bytes, as C would: the length and the address stay.
    pub(crate) fn overwrite(&mut self, with: &[u8]) {
        let bytes = Rc::make_mut(&mut self.0);
        bytes.index.take();
        bytes.buffer[bytes.start..].iter_mut().zip(with).for_each(|(old, new)| *old = *new);
    }

    /// Removes a range of bytes, in O(1) if it is at either end.
    pub(crate) fn remove(&mut self, range: Range<usize>) {
        let bytes = Rc::make_mut(&mut self.0);
        bytes.index.take();
        if range.start == 0 {
            bytes.start += range.end;
        } else {
            bytes.buffer.drain(bytes.start + range.start..bytes.start + range.end);
        }
    }

    pub(crate) fn into_vec(mut self) -> Vec<u8> {
        std::mem::take(self.as_mut_vec())
    }

    /// The string as text, with invalid UTF-8 replaced.
    pub(crate) fn lossy(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(self)
    }

    /// The bytes of each character.
    pub(crate) fn chars(&self) -> impl Iterator<Item = &[u8]> {
        characters(self)
    }

    fn index(&self) -> &CharIndex {
        self.0.index.get_or_init(|| {
            let mut index = CharIndex { count: self.len(), offsets: Vec::new() };
            if !self.is_ascii() {
                let mut offset = 0;
                index.count = 0;
                for character in self.chars() {
                    if index.count.is_multiple_of(STRIDE) {
                        index.offsets.push(offset);
                    }
                    offset += character.len();
                    index.count += 1;
                }
            }
            Box::new(index)
        })
    }

    pub(crate) fn char_count(&self) -> usize {
        if self.len() <= STRIDE { self.chars().count() } else { self.index().count }
    }

    /// Where character number `position` starts, or the length if there are fewer.
    pub(crate) fn char_offset(&self, position: usize) -> usize {
        let (mut offset, steps) = if position < STRIDE {
            (0, position)
        } else if self.index().offsets.is_empty() {
            return position.min(self.len());
        } else {
            let known = self.index().offsets.get(position / STRIDE);
            (known.copied().unwrap_or(self.len()), position % STRIDE)
        };
        for _ in 0..steps {
            offset += char_width(&self[offset..]);
        }
        offset
    }

    /// The bytes of the character at `index`, counted from the end if negative.
    pub(crate) fn char_range(&self, index: i64) -> Option<Range<usize>> {
        let start = if index == -1 && self.last().is_some_and(u8::is_ascii) {
            self.len() - 1
        } else if index < 0 {
            self.char_offset(self.char_count().checked_sub(index.unsigned_abs() as usize)?)
        } else {
            self.char_offset(index as usize)
        };
        (start < self.len()).then(|| start..start + char_width(&self[start..]))
    }
}

impl Deref for Str {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        &self.0.buffer[self.0.start..]
    }
}

impl From<Vec<u8>> for Str {
    #[inline]
    fn from(buffer: Vec<u8>) -> Self {
        Self::written(0, |empty| *empty = buffer)
    }
}

impl From<&[u8]> for Str {
    fn from(bytes: &[u8]) -> Self {
        Self::written(bytes.len(), |empty| empty.extend_from_slice(bytes))
    }
}

impl From<String> for Str {
    fn from(text: String) -> Self {
        text.into_bytes().into()
    }
}

impl From<&str> for Str {
    fn from(text: &str) -> Self {
        text.as_bytes().into()
    }
}

#[test]
fn a_nul_is_found_wherever_it_is() {
    for (length, filler) in (0..40).flat_map(|length| [1, 0x80, 0xFF].map(|it| (length, it))) {
        for end in 0..=length {
            let bytes: Vec<u8> = (0..length).map(|at| if at == end { 0 } else { filler }).collect();
            assert_eq!(until_nul(&bytes).len(), end);
        }
    }
}
