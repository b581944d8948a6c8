//! The built-ins behind `mmap.lsp`. Mappings end with the request.
#![allow(unsafe_code)]

use std::{io, ptr};

use nix::errno::Errno;

use crate::lisp::os::handles::borrowed;
use crate::lisp::{Args, Builtin, Result, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("flush", flush).outside(),
    Builtin::new("map-file", map_file).outside(),
    Builtin::new("unmap", unmap).outside(),
];

struct Mapping {
    start: *mut libc::c_void,
    /// One byte more than was asked for, so that text always ends in a NUL.
    size: usize,
}

impl Mapping {
    fn new(fd: i32, length: usize, offset: i64, access: i32) -> io::Result<Self> {
        let checked = |start| {
            if start == libc::MAP_FAILED { Err(io::Error::last_os_error()) } else { Ok(start) }
        };
        let (size, blank) = (length.saturating_add(1), libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: the file is laid over part of a new mapping, which nothing else uses.
        unsafe {
            let start = checked(libc::mmap(ptr::null_mut(), size, libc::PROT_READ, blank, -1, 0))?;
            let mapping = Self { start, size };
            if length > 0 {
                checked(libc::mmap(
                    start,
                    length,
                    access,
                    libc::MAP_SHARED | libc::MAP_FIXED,
                    fd,
                    offset,
                ))?;
            }
            Ok(mapping)
        }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: this is the whole of a mapping that no Rust value refers to.
        unsafe { libc::munmap(self.start, self.size) };
    }
}

#[derive(Default)]
struct Mappings(foldhash::HashMap<i64, Mapping>);

/// `(map-file handle length offset access)` gives the address and the length.
fn map_file(args: &mut Args) -> Result<Value> {
    let (handle, length) = (args.int()?, args.value()?.as_int());
    let (offset, access) = (args.int()?, args.int()?);
    let mapped = args.lisp.descriptor(handle).and_then(|fd| {
        let rest = (borrowed(fd).metadata()?.len() as i64).saturating_sub(offset);
        let length = length.unwrap_or(rest).max(0) as usize;
        Ok((Mapping::new(fd, length, offset, access as i32)?, length))
    });
    let Some((mapping, length)) = args.lisp.os_result(mapped) else { return Ok(Value::NIL) };
    let address = mapping.start as i64;
    args.lisp.resource::<Mappings>().0.insert(address, mapping);
    Ok(Value::list([address.into(), length.into()]))
}

fn unmap(args: &mut Args) -> Result<Value> {
    let address = args.int()?;
    args.lisp.forget_readable_memory();
    Ok(args.lisp.resource::<Mappings>().0.remove(&address).is_some().into())
}

fn flush(args: &mut Args) -> Result<Value> {
    let address = args.int()?;
    let mapping = args.lisp.resource::<Mappings>().0.get(&address).ok_or(Errno::EINVAL);
    // SAFETY: the range is one of our mappings.
    let flushed = mapping
        .and_then(|it| Errno::result(unsafe { libc::msync(it.start, it.size, libc::MS_SYNC) }));
    Ok(args.lisp.os_success(flushed))
}
