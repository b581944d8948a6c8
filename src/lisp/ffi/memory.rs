//! Lisp values as C sees them, and C's memory as Lisp does.

use std::cell::Cell;
use std::collections::VecDeque;
use std::ptr;

use crate::lisp::{Args, Error, Interp, Kind, Place, Result, Str, Value, limits, memory};

/// The smallest size of a page: memory is readable or not in units of at least this.
const PAGE: usize = 4096;
/// How many strings and numbers that no variable holds keep their addresses.
const LINGERING: usize = 64;
const LINGERING_BYTES: usize = 8 << 20;

/// An operand that C may get by address.
pub(crate) enum Operand {
    /// A string, where it is stored.
    Text(Place),
    Other(Value),
}

impl Operand {
    pub(in crate::lisp) fn at(place: Place, lisp: &mut Interp) -> Self {
        // Reading a string that has an address would copy it.
        if place.as_symbol().is_some_and(|symbol| lisp.symbols.value(symbol).as_str().is_some()) {
            return Self::Text(place);
        }
        match place.get(lisp) {
            Value::Str(_) => Self::Text(place),
            other => Self::Other(other),
        }
    }

    pub(in crate::lisp) fn value(&self, lisp: &Interp) -> Value {
        match self {
            Self::Text(place) => place.get(lisp),
            Self::Other(value) => value.clone(),
        }
    }

    /// As a machine word: a string's address, or a number. Nil is the null pointer.
    pub(in crate::lisp) fn word(&mut self, lisp: &mut Interp) -> Result<i64> {
        match self {
            Self::Text(place) => lisp.lend(place, Str::lend),
            Self::Other(Value::Nil(_)) => Ok(0),
            Self::Other(Value::True(_)) => Ok(1),
            Self::Other(number) => number.to_int(),
        }
    }

    /// Like [`Self::word`], but a string keeps the address for as long as it is not changed.
    pub(in crate::lisp) fn lasting_word(&mut self, lisp: &mut Interp) -> Result<i64> {
        match self {
            Self::Text(place) => lisp.lend(place, Str::anchor),
            other => other.word(lisp),
        }
    }
}

impl Args<'_> {
    pub(in crate::lisp) fn foreign_operand(&mut self) -> Result<Operand> {
        let place = self.place()?;
        Ok(match Operand::at(place, self.lisp) {
            Operand::Other(Value::Context(context)) => {
                Operand::at(Place::symbol(self.lisp.symbols.functor(context)), self.lisp)
            }
            operand => operand,
        })
    }
}

/// Stands in for a number whose address was asked for, since variables move.
struct Mirror {
    place: Place,
    cell: Box<Cell<u64>>,
    /// What both held when they were last compared.
    agreed: u64,
}

fn bits_of(value: &Value) -> Option<u64> {
    match value {
        Value::Int(int) => Some(*int as u64),
        Value::Float(float) => Some(float.get().to_bits()),
        _ => None,
    }
}

#[derive(Default)]
struct Lent {
    strings: VecDeque<Str>,
    numbers: Vec<Mirror>,
    /// Pages lately found readable.
    readable: [usize; 8],
}

impl Interp {
    /// Sealed code must not come to depend on addresses.
    fn note_raw_access(&mut self) -> Result<()> {
        if self.sealed {
            limits::trip();
        }
        self.poll()
    }

    /// The address of the string at `place`, which then shares its bytes with no other.
    fn lend(&mut self, place: &mut Place, expose: fn(&mut Str) -> *mut u8) -> Result<i64> {
        self.note_raw_access()?;
        let is_temporary = place.is_temporary();
        let (address, kept) = place.update_unchecked(self, |value| match value {
            Value::Str(text) => Ok((expose(text), is_temporary.then(|| text.keep_alive()))),
            other => Err(Error::with(Kind::StringExpected, other.clone())),
        })?;
        // C may well hand back a pointer into a string that no variable holds.
        let strings = &mut self.resource::<Lent>().strings;
        strings.extend(kept);
        let is_heavy =
            |all: &VecDeque<Str>| all.iter().map(|it| it.len()).sum::<usize>() > LINGERING_BYTES;
        while strings.len() > LINGERING || (strings.len() > LINGERING / 4 && is_heavy(strings)) {
            strings.pop_front();
        }
        Ok(address as i64)
    }

    /// The address of the integer or float at `place`; `None` for anything else.
    pub(in crate::lisp) fn address_of_number(&mut self, place: Place) -> Option<i64> {
        let (bits, symbol) = (bits_of(&place.get(self))?, place.as_symbol());
        let numbers = &mut self.resource::<Lent>().numbers;
        let known = numbers.iter().find(|it| symbol.is_some() && it.place.as_symbol() == symbol);
        if let Some(mirror) = known {
            return Some(mirror.cell.as_ptr() as i64);
        }
        let unnamed = || (0..numbers.len()).filter(|at| numbers[*at].place.as_symbol().is_none());
        if let Some(oldest) = unnamed().next().filter(|_| unnamed().count() >= LINGERING) {
            numbers.remove(oldest);
        }
        numbers.push(Mirror { place, cell: Box::new(Cell::new(bits)), agreed: bits });
        numbers.last().map(|mirror| mirror.cell.as_ptr() as i64)
    }

    /// Carries changes between numbers and their mirrors, in whichever direction they were made.
    pub(super) fn reconcile_numbers(&mut self) {
        let mut numbers = std::mem::take(&mut self.resource::<Lent>().numbers);
        for Mirror { place, cell, agreed } in &mut numbers {
            let held = place.get(self);
            let Some(bits) = bits_of(&held) else { continue };
            if cell.get() == *agreed {
                cell.set(bits);
            } else {
                let written = match held {
                    Value::Float(_) => f64::from_bits(cell.get()).into(),
                    _ => Value::Int(cell.get() as i64),
                };
                // A list that has since shrunk has no use for it.
                let _ = place.update_unchecked(self, |value| Ok(std::mem::replace(value, written)));
            }
            *agreed = cell.get();
        }
        self.resource::<Lent>().numbers = numbers;
    }

    /// Runs something that may read or write through any address that Lisp has given out.
    pub(in crate::lisp) fn with_raw_memory<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> T,
    ) -> Result<T> {
        self.note_raw_access()?;
        self.reconcile_numbers();
        let result = work(self);
        self.reconcile_numbers();
        Ok(result)
    }

    pub(in crate::lisp) fn forget_readable_memory(&mut self) {
        self.resource::<Lent>().readable = Default::default();
    }

    fn is_readable(&mut self, page: usize) -> bool {
        let known = &mut self.resource::<Lent>().readable;
        let slot = &mut known[page % known.len()];
        let is_readable = page != 0 && (*slot == page || probe(page * PAGE));
        if is_readable {
            *slot = page;
        }
        is_readable
    }

    /// Up to `limit` bytes from `address` on, or fewer if `end`, shown all the bytes so far and how
    /// many it has seen before, says where to stop. A wild address is an error rather than a crash.
    pub(in crate::lisp) fn read_memory_until(
        &mut self,
        address: i64,
        limit: usize,
        end: impl Fn(&[u8], usize) -> Option<usize>,
    ) -> Result<Vec<u8>> {
        self.note_raw_access()?;
        self.reconcile_numbers();
        let mut bytes = Vec::new();
        while bytes.len() < limit {
            let (seen, at) = (bytes.len(), (address as usize).wrapping_add(bytes.len()));
            if !self.is_readable(at / PAGE) {
                return Err(wild(address));
            }
            memory::afford::<u8>(seen)?;
            let count = (PAGE - at % PAGE).min(limit - seen).min(seen + 64);
            bytes.resize(seen + count, 0);
            // SAFETY: the range lies within one readable page.
            unsafe { ptr::copy(at as *const u8, bytes[seen..].as_mut_ptr(), count) };
            if let Some(end) = end(&bytes, seen) {
                bytes.truncate(end);
                break;
            }
        }
        Ok(bytes)
    }

    pub(in crate::lisp) fn read_memory(&mut self, address: i64, count: usize) -> Result<Vec<u8>> {
        self.read_memory_until(address, count, |_, _| None)
    }

    pub(in crate::lisp) fn read_c_string(&mut self, address: i64) -> Result<Value> {
        if address == 0 {
            return Err(Kind::NullString.into());
        }
        let nul = |bytes: &[u8], seen: usize| Some(seen + memchr::memchr(0, &bytes[seen..])?);
        self.read_memory_until(address, usize::MAX, nul).map(Value::string)
    }

    pub(in crate::lisp) fn write_memory(&mut self, address: i64, bytes: &[u8]) -> Result<()> {
        self.with_raw_memory(|_| store(address as usize, bytes))?
            .then_some(())
            .ok_or_else(|| wild(address))
    }
}

fn wild(address: i64) -> Error {
    Error::with(Kind::InvalidParameter, address).hint("no memory is accessible at this address")
}

/// Copies within this process by way of the kernel, which refuses bad addresses. `None` where
/// the system has no such service.
fn checked_copy(local: *mut u8, remote: usize, count: usize, to_remote: bool) -> Option<bool> {
    #[cfg(target_os = "linux")]
    {
        let local = libc::iovec { iov_base: local.cast(), iov_len: count };
        let remote = libc::iovec { iov_base: remote as _, iov_len: count };
        let copy = if to_remote { libc::process_vm_writev } else { libc::process_vm_readv };
        // SAFETY: the kernel checks both ranges.
        let copied = unsafe { copy(libc::getpid(), &local, 1, &remote, 1, 0) };
        if copied >= 0 || nix::errno::Errno::last() == nix::errno::Errno::EFAULT {
            return Some(copied as usize == count);
        }
    }
    None
}

fn probe(address: usize) -> bool {
    checked_copy(&mut 0, address, 1, false).unwrap_or(true)
}

fn store(address: usize, bytes: &[u8]) -> bool {
    checked_copy(bytes.as_ptr().cast_mut(), address, bytes.len(), true).unwrap_or_else(|| {
        if address >= PAGE {
            // SAFETY: the script vouches for the address.
            unsafe { ptr::copy(bytes.as_ptr(), address as *mut u8, bytes.len()) };
        }
        address >= PAGE
    })
}
