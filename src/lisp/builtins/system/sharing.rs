//! Memory and semaphores that processes share.
#![allow(unsafe_code)]

use std::io;
use std::ptr;

use nix::errno::Errno;

use crate::lisp::{Args, Builtin, Interp, Kind, Result, Value, memory};

pub(super) static BUILTINS: &[Builtin] =
    &[Builtin::new("semaphore", semaphore).outside(), Builtin::new("share", share).outside()];

/// The length of a message, then the message. Only the pages that are written take up memory.
struct Region {
    start: *mut usize,
    size: usize,
}

impl Region {
    fn new() -> io::Result<Self> {
        let map = |size| {
            let flags = libc::MAP_SHARED | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
            let access = libc::PROT_READ | libc::PROT_WRITE;
            // SAFETY: a new anonymous mapping disturbs nothing.
            let start = unsafe { libc::mmap(ptr::null_mut(), size, access, flags, -1, 0) };
            (start != libc::MAP_FAILED).then(|| Self { start: start.cast(), size })
        };
        map(256 << 20).or_else(|| map(1 << 20)).ok_or_else(io::Error::last_os_error)
    }

    fn capacity(&self) -> usize {
        self.size - size_of::<usize>()
    }

    fn read(&self) -> Vec<u8> {
        // SAFETY: the length is kept within the mapping, whatever another process has written.
        unsafe {
            let mut message = vec![0; self.start.read_volatile().min(self.capacity())];
            ptr::copy_nonoverlapping(self.start.add(1).cast(), message.as_mut_ptr(), message.len());
            message
        }
    }

    fn write(&self, message: &[u8]) -> Result<()> {
        if message.len() > self.capacity() {
            return Err(Kind::NotEnoughMemory.into());
        }
        // SAFETY: the message fits.
        unsafe {
            ptr::copy_nonoverlapping(message.as_ptr(), self.start.add(1).cast(), message.len());
            self.start.write_volatile(message.len());
        }
        Ok(())
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: this is the whole of a mapping that nothing else refers to.
        unsafe { libc::munmap(self.start.cast(), self.size) };
    }
}

#[derive(Default)]
struct Regions(foldhash::HashMap<i64, Region>);

fn share(args: &mut Args) -> Result<Value> {
    /// Each takes address space and a mapping, of which a server has only so many.
    const MOST_IN_A_REQUEST: usize = 64;
    let address = match args.optional()? {
        None => {
            let is_full = args.lisp.host.shared
                && args.lisp.resource::<Regions>().0.len() >= MOST_IN_A_REQUEST;
            let region = if is_full { Err(Errno::ENOMEM.into()) } else { Region::new() };
            let Some(region) = args.lisp.os_result(region) else { return Ok(Value::NIL) };
            let address = region.start as i64;
            args.lisp.resource::<Regions>().0.insert(address, region);
            return Ok(address.into());
        }
        Some(Value::Nil(_)) => {
            let address = args.int()?;
            return Ok(args.lisp.resource::<Regions>().0.remove(&address).is_some().into());
        }
        Some(address) => address.to_int()?,
    };
    let value = args.optional()?;
    let message = value.as_ref().map(|value| args.lisp.encode(value));
    let region = args.lisp.resource::<Regions>().0.get(&address).ok_or(Kind::InvalidParameter)?;
    let Some(message) = message else {
        let message = region.read();
        return args.lisp.decode(&message);
    };
    memory::afford::<u8>(message.len())?;
    region.write(&message).map(|()| value.into())
}

/// The semaphores that a request has made, which go when it ends.
#[derive(Default)]
struct Semaphores(Vec<i32>);

impl Drop for Semaphores {
    fn drop(&mut self) {
        self.0.iter().for_each(|id| _ = control(*id, libc::IPC_RMID));
    }
}

fn control(id: i32, command: i32) -> io::Result<i32> {
    // SAFETY: the commands used here take no argument.
    Ok(Errno::result(unsafe { libc::semctl(id, 0, command) })?)
}

fn new_semaphore(lisp: &mut Interp) -> Option<i64> {
    // SAFETY: the call takes no pointers.
    let id = lisp.os_result(Errno::result(unsafe { libc::semget(libc::IPC_PRIVATE, 1, 0o600) }))?;
    if lisp.host.shared {
        lisp.resource::<Semaphores>().0.push(id);
    }
    Some(id.into())
}

fn semaphore(args: &mut Args) -> Result<Value> {
    let Some(id) = args.maybe(Args::int)? else { return Ok(new_semaphore(args.lisp).into()) };
    let (change, lisp) = (args.maybe(Args::int)?, &mut *args.lisp);
    let is_known = |id: &i32| !lisp.host.shared || lisp.resource::<Semaphores>().0.contains(id);
    let id = i32::try_from(id).ok().filter(is_known).unwrap_or(-1);
    let outcome = match change.map(i16::try_from) {
        None => return Ok(lisp.os_result(control(id, libc::GETVAL)).map(i64::from).into()),
        Some(Ok(0)) => {
            lisp.resource::<Semaphores>().0.retain(|own| *own != id);
            control(id, libc::IPC_RMID)
        }
        Some(Ok(sem_op)) => lisp.keep_trying(|_, may_block| {
            let sem_flg = if may_block { 0 } else { libc::IPC_NOWAIT as i16 };
            let mut operation = libc::sembuf { sem_num: 0, sem_op, sem_flg };
            // SAFETY: the pointer is to one operation.
            Ok(Errno::result(unsafe { libc::semop(id, &mut operation, 1) })?)
        })?,
        Some(Err(_)) => Err(Errno::ERANGE.into()),
    };
    Ok(lisp.os_success(outcome))
}
