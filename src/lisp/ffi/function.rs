//! Functions imported from shared libraries.

use std::ffi::{CStr, c_void};
use std::os::unix::ffi::OsStrExt;
use std::ptr;

use libffi::middle::Cif;
use smallvec::{SmallVec, smallvec};

use super::memory::Operand;
use super::types::CType;
use crate::lisp::os::c_string;
use crate::lisp::{Args, Error, Foreign, Interp, Kind, Result, Value};

#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::lisp) struct Signature {
    pub(super) result: CType,
    pub(super) parameters: Vec<CType>,
}

impl Signature {
    /// From the remaining operands: the result's type, then the parameters'.
    pub(in crate::lisp) fn from_operands(args: &mut Args) -> Result<Self> {
        let (result, mut parameters) = (args.c_type()?, args.c_types()?);
        parameters.retain(|parameter| *parameter != CType::Void);
        Ok(Self { result, parameters })
    }

    pub(super) fn prepare(&self) -> Cif {
        Cif::new(self.parameters.iter().map(CType::for_libffi), self.result.for_libffi())
    }
}

struct Prepared(Signature, Cif);

// SAFETY: libffi only reads a description once it is prepared.
unsafe impl Send for Prepared {}
// SAFETY: as above.
unsafe impl Sync for Prepared {}

impl Prepared {
    fn new(signature: Signature) -> Self {
        let cif = signature.prepare();
        Self(signature, cif)
    }
}

pub(in crate::lisp) struct Function {
    name: String,
    address: usize,
    /// `None` in the simple form, where the operands' own types decide.
    typed: Option<Prepared>,
}

fn loader_error(kind: Kind) -> Error {
    // SAFETY: `dlerror` gives null or a C string that lasts until this thread's next such call.
    let text = unsafe { libc::dlerror().as_ref().map(|text| CStr::from_ptr(text).to_bytes()) };
    Error::with(kind, Value::string(text.unwrap_or_default()))
}

/// A shared library. It is never unloaded, since its addresses may be anywhere.
pub(in crate::lisp) struct Library(*mut c_void);

impl Library {
    pub(in crate::lisp) fn open(lisp: &Interp, name: &[u8]) -> Result<Self> {
        let path = lisp.path(name);
        let name = c_string(if name.contains(&b'/') { path.as_os_str().as_bytes() } else { name });
        // SAFETY: the name is a C string; the script vouches for the library.
        let handle = unsafe { libc::dlopen(name.as_ptr(), libc::RTLD_GLOBAL | libc::RTLD_LAZY) };
        if handle.is_null() { Err(loader_error(Kind::LoadingLibrary)) } else { Ok(Self(handle)) }
    }

    pub(in crate::lisp) fn function(
        &self,
        name: &[u8],
        signature: Option<Signature>,
    ) -> Result<Function> {
        // SAFETY: the handle is open, and the name is a C string.
        let address = unsafe { libc::dlsym(self.0, c_string(name).as_ptr()) } as usize;
        if address == 0 {
            return Err(loader_error(Kind::ImportNotFound));
        }
        let name = String::from_utf8_lossy(name).into_owned();
        Ok(Function { name, address, typed: signature.map(Prepared::new) })
    }
}

type Operands = SmallVec<[Operand; 4]>;

/// The signatures of simple calls, by which of their operands are floats.
#[derive(Default)]
struct SimpleCalls(foldhash::HashMap<SmallVec<[bool; 16]>, std::rc::Rc<Prepared>>);

impl Function {
    fn call_simply(&self, mut operands: Operands, lisp: &mut Interp) -> Result<Value> {
        // Scripts leave out trailing zeros, and C reads its registers regardless.
        const REGISTERS: usize = 6;
        const MOST: usize = 32;
        if operands.len() > MOST {
            return Err(Kind::ArgumentCount.into());
        }
        operands.resize_with(operands.len().max(REGISTERS), || Operand::Other(Value::Int(0)));
        let floats =
            operands.iter().map(|it| matches!(it, Operand::Other(Value::Float(_)))).collect();
        let known = &mut lisp.cache::<SimpleCalls>().0;
        if known.len() > 256 {
            known.clear();
        }
        let prepared = known.entry(floats).or_insert_with_key(|floats| {
            let parameters = floats.iter().map(|is| if *is { CType::Double } else { CType::WORD });
            Prepared::new(Signature { result: CType::WORD, parameters: parameters.collect() })
                .into()
        });
        self.invoke(&prepared.clone(), operands, lisp)
    }

    fn invoke(
        &self,
        prepared: &Prepared,
        mut operands: Operands,
        lisp: &mut Interp,
    ) -> Result<Value> {
        type Words = SmallVec<[u64; 2]>;
        let Prepared(signature, cif) = prepared;
        let room = |c_type: &CType| -> Words { smallvec![0; c_type.size().div_ceil(8).max(2)] };
        let mut slots: SmallVec<[Words; 8]> = signature.parameters.iter().map(room).collect();
        for ((parameter, operand), slot) in
            signature.parameters.iter().zip(&mut operands).zip(&mut slots)
        {
            parameter.store(operand, bytes_of(slot), lisp)?;
        }
        let mut pointers: SmallVec<[*mut c_void; 8]> =
            slots.iter_mut().map(|it| it.as_mut_ptr().cast()).collect();
        let mut result = room(&signature.result);
        // SAFETY: the buffers fit the signature, and the script vouches that the function has it.
        lisp.run_foreign(|| unsafe {
            let code = std::mem::transmute::<usize, unsafe extern "C" fn()>(self.address);
            libffi::raw::ffi_call(
                cif.as_raw_ptr(),
                Some(code),
                result.as_mut_ptr().cast(),
                pointers.as_mut_ptr(),
            );
            let error = std::io::Error::last_os_error();
            // What C prints must come out in step with what Lisp does.
            libc::fflush(ptr::null_mut());
            error
        })?;
        signature.result.load(bytes_of(&mut result), lisp)
    }
}

fn bytes_of(words: &mut [u64]) -> &mut [u8] {
    // SAFETY: any bytes are valid words, and the other way round.
    unsafe { std::slice::from_raw_parts_mut(words.as_mut_ptr().cast(), size_of_val(words)) }
}

impl Foreign for Function {
    fn describe(&self) -> String {
        format!("{}@{:X}", self.name, self.address)
    }

    fn call(&self, args: &mut Args) -> Result<Value> {
        args.lisp.running = None;
        let mut operands = Operands::new();
        while let Some(operand) = args.maybe(Args::foreign_operand)? {
            operands.push(operand);
        }
        let Some(prepared) = &self.typed else { return self.call_simply(operands, args.lisp) };
        if operands.len() != prepared.0.parameters.len() {
            return Err(Kind::ArgumentCount.into());
        }
        for (parameter, operand) in prepared.0.parameters.iter().zip(&operands) {
            let kind = match (parameter, operand) {
                (CType::Text, Operand::Other(_)) => Kind::StringExpected,
                (CType::Integer { .. }, Operand::Text(_)) => Kind::ValueExpected,
                _ => continue,
            };
            return Err(Error::with(kind, operand.value(args.lisp)));
        }
        self.invoke(prepared, operands, args.lisp)
    }
}
