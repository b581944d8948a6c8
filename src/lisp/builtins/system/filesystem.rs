//! Whole files and directories, by name.

use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

use nix::dir::Dir;
use nix::fcntl::OFlag;
use nix::sys::stat::Mode;
use nix::unistd::{AccessFlags, access};

use super::environment::whole_or_item;
use crate::lisp::builtins::network::urls::{Verb, transfer_or_nil};
use crate::lisp::net::url::is_web_address;
use crate::lisp::os::input::{BLOCK, read_some};
use crate::lisp::os::wait::{Outcome, attempt, watch};
use crate::lisp::{Args, Builtin, Interp, Result, Value, memory};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("append-file", |args| write_file(args, true)).outside(),
    Builtin::new("change-dir", change_dir).outside(),
    Builtin::new("copy-file", |args| from_to(args, copy)).outside(),
    Builtin::new("delete-file", delete_file).outside(),
    Builtin::new("directory", directory).outside(),
    Builtin::new("directory?", is_directory).outside(),
    Builtin::new("file-info", file_info).outside(),
    Builtin::new("file?", is_file).outside(),
    Builtin::new("make-dir", make_dir).outside(),
    Builtin::new("read-file", read_file).outside(),
    Builtin::new("real-path", real_path).outside(),
    Builtin::new("remove-dir", remove_dir).outside(),
    Builtin::new("rename-file", |args| from_to(args, |from, to| fs::rename(from, to))).outside(),
    Builtin::new("write-file", |args| write_file(args, false)).outside(),
];

impl Args<'_> {
    /// A file's name, resolved as the script means it.
    pub(crate) fn path(&mut self) -> Result<PathBuf> {
        let name = self.string()?;
        Ok(self.lisp.path(&name))
    }
}

impl Interp {
    /// Like [`Self::path`], where the name may be a `file://` URL.
    pub(super) fn path_or_url(&self, name: &[u8]) -> PathBuf {
        self.path(name.strip_prefix(b"file://").unwrap_or(name))
    }

    /// The contents of a file, in memory or on disk; `None` sets `sys-error`.
    pub(crate) fn read_file(&mut self, name: &[u8]) -> Result<Option<Vec<u8>>> {
        if let Some(file) = self.embedded_file(name) {
            return Ok(Some(file.contents().to_vec()));
        }
        let contents = match self.standard_handle(name) {
            Some(handle) => self.read_bytes(handle, usize::MAX)?,
            None => self.read_path(&self.path_or_url(name))?,
        };
        Ok(self.os_result(contents))
    }

    fn read_path(&mut self, path: &Path) -> Outcome<Vec<u8>> {
        let file = attempt!(self.open_file(path, OpenOptions::new().read(true))?);
        let (fd, found) = (file.as_raw_fd(), attempt!(file.metadata()));
        memory::afford::<u8>(found.len() as usize)?;
        // One byte more, so that finding the end needs no larger buffer.
        let mut contents = Vec::with_capacity(found.len() as usize + 1);
        loop {
            if contents.len() == contents.capacity() {
                memory::afford::<u8>(contents.len())?;
                contents.reserve(BLOCK);
            }
            let room = contents.capacity() - contents.len();
            let mut read = || read_some(fd, &mut contents, room);
            let count = match found.is_file() {
                true => read(),
                false => self.when_ready(watch(fd, libc::POLLIN), None, read)?,
            };
            if attempt!(count) == 0 {
                return Ok(Ok(contents));
            }
        }
    }

    /// Replaces or extends a file's contents; `false` sets `sys-error`.
    pub(crate) fn write_file(
        &mut self,
        name: &[u8],
        contents: &[u8],
        append: bool,
    ) -> Result<bool> {
        let written = match self.standard_handle(name) {
            Some(handle) => self.write_handle(handle, contents)?,
            None => self.write_path(&self.path_or_url(name), contents, append)?,
        };
        Ok(self.os_result(written).is_some())
    }

    fn write_path(&mut self, path: &Path, contents: &[u8], append: bool) -> Outcome<()> {
        let mut options = OpenOptions::new();
        options.write(true).create(true).append(append).truncate(!append);
        let mut file = attempt!(self.open_file(path, &options)?);
        if attempt!(file.metadata()).is_file() {
            return Ok(file.write_all(contents));
        }
        self.write_patiently(file.as_raw_fd(), contents)
    }
}

fn read_file(args: &mut Args) -> Result<Value> {
    let name = args.string()?;
    if is_web_address(&name) {
        return transfer_or_nil(&name, Verb::Get, args);
    }
    Ok(args.lisp.read_file(&name)?.map(Value::string).into())
}

fn write_file(args: &mut Args, append: bool) -> Result<Value> {
    let (name, contents) = (args.string()?, args.string()?);
    if is_web_address(&name) {
        return transfer_or_nil(
            &name,
            if append { Verb::Append(contents) } else { Verb::Put(contents) },
            args,
        );
    }
    Ok(args.lisp.write_file(&name, &contents, append)?.then_some(contents.len()).into())
}

fn delete_file(args: &mut Args) -> Result<Value> {
    let name = args.string()?;
    if is_web_address(&name) {
        return transfer_or_nil(&name, Verb::Delete, args);
    }
    Ok(args.lisp.os_success(fs::remove_file(args.lisp.path_or_url(&name))))
}

fn from_to(args: &mut Args, work: fn(&Path, &Path) -> io::Result<()>) -> Result<Value> {
    let (from, to) = (args.path()?, args.path()?);
    Ok(args.lisp.os_success(work(&from, &to)))
}

/// Unlike `fs::copy`, leaves permissions alone, and does not empty a file copied onto itself.
fn copy(from: &Path, to: &Path) -> io::Result<()> {
    let mut source = File::open(from)?;
    let original = source.metadata()?;
    if original.is_dir() {
        return Err(io::Error::from_raw_os_error(libc::EISDIR));
    }
    if fs::metadata(to).is_ok_and(|it| (it.dev(), it.ino()) == (original.dev(), original.ino())) {
        return Ok(());
    }
    io::copy(&mut source, &mut File::create(to)?).map(drop)
}

fn is_file(args: &mut Args) -> Result<Value> {
    let name = args.string()?;
    let is_directory = match args.lisp.embedded_file(&name) {
        Some(_) => Some(false),
        None => args.lisp.os_result(fs::metadata(args.lisp.path(&name))).map(|it| it.is_dir()),
    };
    Ok(match (is_directory, args.flag()?) {
        (Some(false), true) => name.into(),
        (Some(_), false) => Value::TRUE,
        _ => Value::NIL,
    })
}

fn is_directory(args: &mut Args) -> Result<Value> {
    let found = fs::metadata(args.path()?);
    Ok(args.lisp.os_result(found).is_some_and(|found| found.is_dir()).into())
}

fn file_info(args: &mut Args) -> Result<Value> {
    let (path, index, follow) = (args.path()?, args.maybe(Args::int)?, args.flag()?);
    let found = if follow { fs::metadata(&path) } else { fs::symlink_metadata(&path) };
    let Some(file) = args.lisp.os_result(found) else { return Ok(Value::NIL) };
    let numbers = [
        file.len() as i64,
        file.mode().into(),
        file.rdev() as i64,
        file.uid().into(),
        file.gid().into(),
        file.atime(),
        file.mtime(),
        file.ctime(),
    ];
    whole_or_item(&mut Args::of_values(args.lisp, index.map(Value::Int).as_slice()), &numbers)
}

fn directory(args: &mut Args) -> Result<Value> {
    let path = args.maybe(Args::path)?.unwrap_or_else(|| args.lisp.path(b"."));
    let pattern = match args.maybe(Args::string)? {
        Some(source) => {
            let options = args.maybe(Args::regex_options)?.unwrap_or_default();
            Some(args.lisp.pattern(&source, options)?)
        }
        None => None,
    };
    args.lisp.note_use(&path);
    // The standard library's listing leaves out `.` and `..`.
    let opened = Dir::open(&path, OFlag::O_DIRECTORY | OFlag::O_CLOEXEC, Mode::empty());
    let Some(entries) = args.lisp.os_result(opened) else { return Ok(Value::NIL) };
    let mut names = Vec::new();
    for entry in entries.into_iter().map_while(Result::ok) {
        let name = entry.file_name().to_bytes();
        if pattern
            .as_ref()
            .map_or(Ok(true), |it| it.find(args.lisp, name, 0).map(|it| it.is_some()))?
        {
            names.push(Value::string(name));
        }
    }
    Ok(names.into())
}

fn make_dir(args: &mut Args) -> Result<Value> {
    let (path, mode) = (args.path()?, args.maybe(Args::int)?.unwrap_or(0o777));
    Ok(args.lisp.os_success(DirBuilder::new().mode(mode as u32).create(path)))
}

fn remove_dir(args: &mut Args) -> Result<Value> {
    let removed = fs::remove_dir(args.path()?);
    Ok(args.lisp.os_success(removed))
}

fn change_dir(args: &mut Args) -> Result<Value> {
    let name = args.string()?;
    let changed = args.lisp.change_directory(&name);
    Ok(args.lisp.os_success(changed))
}

fn real_path(args: &mut Args) -> Result<Value> {
    let name = args.maybe(Args::string)?.unwrap_or_else(|| ".".into());
    let found = if args.flag()? {
        let folders = args.lisp.env(b"PATH").unwrap_or_default();
        let candidates = folders.split(|byte| *byte == b':').map(|it| [it, b"/", &name].concat());
        candidates
            .map(|candidate| args.lisp.path(&candidate))
            .find(|path| path.is_file() && access(path, AccessFlags::X_OK).is_ok())
    } else {
        args.lisp.os_result(args.lisp.path(&name).canonicalize())
    };
    Ok(found.map(|path| Value::string(path.as_os_str().as_bytes())).into())
}
