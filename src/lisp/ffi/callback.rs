//! Lisp functions that C can call.
//!
//! C may keep an address for ever, so entry points are never freed. One holds only the name of a
//! function, which it looks up in whichever interpreter has called into C on the current thread.

use std::cell::Cell;
use std::ffi::c_void;
use std::sync::{LazyLock, Mutex, PoisonError};
use std::{io, ptr, slice};

use foldhash::HashMap;
use libffi::low::ffi_cif;
use libffi::middle::Closure;
use nix::errno::Errno;

use super::function::Signature;
use super::memory::Operand;
use super::types::CType;
use crate::lisp::{Error, Interp, Kind, Place, Result, Sym, Unwind, Value};

pub(in crate::lisp) const SLOTS: usize = 16;
const MAX_ENTRY_POINTS: usize = 1 << 16;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Target {
    Slot(usize),
    Named { context: Vec<u8>, name: Vec<u8> },
}

type EntryPoint = (Target, Signature);

static ENTRY_POINTS: LazyLock<Mutex<HashMap<&'static EntryPoint, usize>>> =
    LazyLock::new(Mutex::default);

thread_local! {
    /// The interpreter that is waiting for C to return.
    static CALLER: Cell<*mut Interp> = const { Cell::new(ptr::null_mut()) };
}

#[derive(Clone, Default)]
struct Registered {
    slots: [Option<Sym>; SLOTS],
    addresses: HashMap<Sym, i64>,
}

/// An error in a callback. It cannot unwind through C, so it waits until C has returned.
#[derive(Default)]
struct Postponed(Option<Error>);

fn address_of(entry: EntryPoint) -> Result<i64> {
    let mut all = ENTRY_POINTS.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(address) = all.get(&entry) {
        return Ok(*address as i64);
    }
    if all.len() >= MAX_ENTRY_POINTS {
        return Err(Kind::FfiPreparation.into());
    }
    let entry: &'static EntryPoint = Box::leak(Box::new(entry));
    let closure = Box::leak(Box::new(Closure::new(entry.1.prepare(), enter, entry)));
    Ok(*all.entry(entry).or_insert(*closure.code_ptr() as usize) as i64)
}

unsafe extern "C" fn enter(
    _: &ffi_cif,
    result: &mut u64,
    arguments: *const *const c_void,
    (target, signature): &EntryPoint,
) {
    let size = match &signature.result {
        CType::Void => 0,
        CType::Float => 4,
        CType::Struct(layout) => layout.size,
        _ => 8,
    };
    // SAFETY: libffi gives room for the result, and at least a word for an integer.
    let result = unsafe { slice::from_raw_parts_mut(ptr::from_mut(result).cast::<u8>(), size) };
    result.fill(0);
    let caller = CALLER.replace(ptr::null_mut());
    // SAFETY: the interpreter does nothing until C returns, and no other callback has it meanwhile.
    let Some(lisp) = (unsafe { caller.as_mut() }) else { return };
    let arguments = signature.parameters.iter().enumerate().map(|(at, parameter)| {
        // SAFETY: libffi gives a pointer to each argument.
        (parameter, unsafe { slice::from_raw_parts((*arguments.add(at)).cast(), parameter.size()) })
    });
    if lisp.resource::<Postponed>().0.is_none()
        && let Err(error) = lisp.answer(target, arguments, &signature.result, result)
    {
        if let (Unwind::Exit(code), false) =
            (&*error.0, lisp.host.shared || lisp.host.output.is_some())
        {
            // An event loop in C might never return.
            std::process::exit(*code);
        }
        lisp.resource::<Postponed>().0 = Some(error);
    }
    CALLER.set(caller);
}

impl Interp {
    /// Runs C code, which may call back. `call` gives the `errno` that the code left.
    pub(super) fn run_foreign(&mut self, call: impl FnOnce() -> io::Error) -> Result<()> {
        let error = self.with_raw_memory(|lisp| {
            let outer = CALLER.replace(lisp);
            Errno::clear();
            let error = call();
            CALLER.set(outer);
            error
        })?;
        if error.raw_os_error() != Some(0) {
            self.os_result::<()>(Err(error));
        }
        self.resource::<Postponed>().0.take().map_or(Ok(()), Err)
    }

    fn answer<'a>(
        &mut self,
        target: &Target,
        arguments: impl Iterator<Item = (&'a CType, &'a [u8])>,
        result_type: &CType,
        result: &mut [u8],
    ) -> Result<()> {
        let function = match target {
            Target::Slot(slot) => self.setting::<Registered>().and_then(|all| all.slots[*slot]),
            Target::Named { context, name } => {
                self.symbols.find(Sym::MAIN, context).and_then(|home| self.symbols.find(home, name))
            }
        };
        let Some(function) = function else { return Ok(()) };
        self.reconcile_numbers();
        // Pointers arrive as numbers, whatever they point to.
        let values = arguments.map(|(c_type, bytes)| match c_type {
            CType::Text => CType::Pointer.load(bytes, self),
            other => other.load(bytes, self),
        });
        let values = values.collect::<Result<Vec<_>>>()?;
        let value = self.call_named(function, &values)?;
        self.reconcile_numbers();
        if value.is_number() || matches!(value, Value::Str(_) | Value::True(_)) {
            result_type.store(&mut Operand::at(Place::temporary(value), self), result, self)?;
        }
        Ok(())
    }

    /// The simple form: one of a few slots, for a function of up to eight integers.
    pub(in crate::lisp) fn callback_in_slot(&mut self, slot: usize, function: Sym) -> Result<i64> {
        self.setting_mut::<Registered>().slots[slot] = Some(function);
        address_of((
            Target::Slot(slot),
            Signature { result: CType::WORD, parameters: vec![CType::WORD; 8] },
        ))
    }

    pub(in crate::lisp) fn typed_callback(
        &mut self,
        function: Sym,
        signature: Signature,
    ) -> Result<i64> {
        let [context, name] =
            [self.symbols.context_of(function), function].map(|it| self.symbols.name(it).to_vec());
        let address = address_of((Target::Named { context, name }, signature))?;
        self.setting_mut::<Registered>().addresses.insert(function, address);
        Ok(address)
    }

    pub(in crate::lisp) fn known_callback(&self, function: Sym) -> Option<i64> {
        self.setting::<Registered>()?.addresses.get(&function).copied()
    }
}
