//! Reading and writing through handles.

use std::fs::OpenOptions;
use std::io::{IsTerminal, SeekFrom};
use std::os::unix::fs::OpenOptionsExt;

use nix::sys::termios::{LocalFlags, SetArg, SpecialCharacterIndices, tcgetattr, tcsetattr};

use super::output::Device;
use crate::lisp::os::handles::set_blocking;
use crate::lisp::os::input::BLOCK;
use crate::lisp::value::{char_width, decode_char};
use crate::lisp::{Args, Builtin, Error, Interp, Kind, Place, Result, Str, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("close", close).outside(),
    Builtin::new("current-line", |args| Ok(args.lisp.resource::<CurrentLine>().0.clone().into())),
    Builtin::new("device", device).outside(),
    Builtin::new("open", open).outside(),
    Builtin::new("peek", peek).outside(),
    Builtin::new("read", read).changes(1).outside(),
    Builtin::new("read-buffer", read).changes(1).outside(),
    Builtin::new("read-char", read_char).outside(),
    Builtin::new("read-key", read_key).outside(),
    Builtin::new("read-line", read_line).outside(),
    Builtin::new("read-utf8", read_utf8).outside(),
    Builtin::new("search", search).outside(),
    Builtin::new("seek", seek).outside(),
    Builtin::new("write", |args| write(args, b"")).changes(0).outside(),
    Builtin::new("write-buffer", |args| write(args, b"")).changes(0).outside(),
    Builtin::new("write-char", write_char).outside(),
    Builtin::new("write-line", |args| write(args, b"\n")).changes(0).outside(),
];

#[derive(Default)]
struct CurrentLine(Str);

impl Args<'_> {
    /// A variable that is to receive data; a context stands for its default functor.
    pub(in crate::lisp) fn buffer(&mut self) -> Result<Place> {
        let place = self.data_place()?;
        let symbol = match (place.as_symbol(), place.get(self.lisp)) {
            (Some(symbol), _) | (None, Value::Symbol(symbol)) => symbol,
            _ if place.is_temporary() => return Err(Kind::NoReference.into()),
            _ => return Ok(place),
        };
        self.lisp.symbols.writable(symbol)?;
        Ok(Place::symbol(symbol))
    }

    /// A count of bytes. A negative one sets no limit.
    pub(in crate::lisp) fn size(&mut self) -> Result<usize> {
        Ok(usize::try_from(self.int()?).unwrap_or(usize::MAX))
    }

    /// What to read from. Standard output stands for the keyboard too.
    fn handle_or_device(&mut self) -> Result<i64> {
        let handle = self.maybe(Args::int)?.unwrap_or_else(|| self.lisp.device());
        Ok(if handle == 1 { 0 } else { handle })
    }
}

impl Interp {
    /// The standard handle that a file's name stands for, where that is not the process's.
    pub(super) fn standard_handle(&self, name: &[u8]) -> Option<i64> {
        match name {
            b"/dev/stdin" if self.host.input.is_some() => Some(0),
            b"/dev/stdout" if self.host.output.is_some() => Some(1),
            _ => None,
        }
    }
}

fn open(args: &mut Args) -> Result<Value> {
    let (name, mode) = (args.string()?, args.string()?);
    let is_impatient = args.maybe(Args::string)?.is_some_and(|option| option.starts_with(b"n"));
    let mut options = OpenOptions::new();
    match mode.first() {
        Some(b'r') => options.read(true),
        Some(b'w') => options.write(true).create(true).truncate(true),
        Some(b'u') => options.read(true).write(true),
        Some(b'a') => options.read(true).append(true).create(true),
        _ => return Ok(Value::NIL),
    };
    let lisp = &mut *args.lisp;
    if let Some(standard) = lisp.standard_handle(&name) {
        return Ok(standard.into());
    }
    let path = lisp.path(&name);
    let opened = if is_impatient {
        let file = options.custom_flags(libc::O_NONBLOCK).open(path);
        file.and_then(|file| lisp.add_handle(file))
            .and_then(|it| lisp.make_impatient(it).map(|()| it))
    } else {
        lisp.open_file(&path, &options)?.and_then(|file| {
            if lisp.host.shared {
                set_blocking(&file)?;
            }
            lisp.add_handle(file)
        })
    };
    Ok(lisp.os_result(opened).into())
}

fn close(args: &mut Args) -> Result<Value> {
    let handle = args.int()?;
    if handle == args.lisp.device() {
        args.lisp.setting_mut::<Device>().0 = 0;
    }
    let closed = args.lisp.close_handle(handle);
    Ok(args.lisp.os_success(closed))
}

fn device(args: &mut Args) -> Result<Value> {
    if let Some(handle) = args.maybe(Args::int)? {
        args.lisp.setting_mut::<Device>().0 = handle;
    }
    Ok(args.lisp.device().into())
}

fn peek(args: &mut Args) -> Result<Value> {
    let handle = args.int()?;
    let count = args.lisp.available(handle);
    Ok(args.lisp.os_result(count).into())
}

fn seek(args: &mut Args) -> Result<Value> {
    let handle = args.int()?;
    let to = match args.maybe(Args::int)? {
        None if handle == 0 => return Ok(Value::Int(-1)),
        None => SeekFrom::Current(0),
        Some(-1) => SeekFrom::End(0),
        Some(position) => SeekFrom::Start(position as u64),
    };
    let position = args.lisp.seek_handle(handle, to);
    Ok(args.lisp.os_result(position).map(|position| position as i64).into())
}

fn read(args: &mut Args) -> Result<Value> {
    let (handle, mut buffer, limit) = (args.int()?, args.buffer()?, args.size()?);
    let outcome = match args.maybe(Args::string)? {
        Some(marker) => args.lisp.read_through(handle, limit, &marker)?,
        None => args.lisp.read_bytes(handle, limit)?.map(|bytes| (bytes, true)),
    };
    let (bytes, is_complete) = args.lisp.os_result(outcome).unwrap_or_default();
    let count = Some(bytes.len()).filter(|count| *count > 0);
    buffer.set(args.lisp, count.map(|_| Value::string(bytes)).into())?;
    Ok(count.filter(|_| is_complete).into())
}

fn read_line(args: &mut Args) -> Result<Value> {
    let handle = args.handle_or_device()?;
    let mut line = args.lisp.buffered_line(handle);
    if line.is_none() {
        let read = args.lisp.read_line(handle)?;
        line = args.lisp.os_result(read).flatten().map(Str::from);
    }
    args.lisp.resource::<CurrentLine>().0 = line.clone().unwrap_or_default();
    Ok(line.into())
}

fn next_byte(lisp: &mut Interp, handle: i64) -> Result<Option<u8>> {
    let byte = lisp.read_byte(handle)?;
    Ok(lisp.os_result(byte).flatten())
}

fn read_char(args: &mut Args) -> Result<Value> {
    let handle = args.handle_or_device()?;
    Ok(next_byte(args.lisp, handle)?.map(i64::from).into())
}

fn read_utf8(args: &mut Args) -> Result<Value> {
    let handle = args.int()?;
    let Some(lead) = next_byte(args.lisp, handle)? else { return Ok(Value::NIL) };
    let mut bytes = [lead; 6];
    let width = char_width(&bytes);
    for byte in &mut bytes[1..width] {
        let Some(next) = next_byte(args.lisp, handle)? else { return Ok(Value::NIL) };
        *byte = next;
    }
    Ok(i64::from(decode_char(&bytes[..width])).into())
}

fn read_key(args: &mut Args) -> Result<Value> {
    let is_impatient = args.flag()?;
    let (lisp, keyboard) = (&mut *args.lisp, std::io::stdin());
    let is_typed = !lisp.host.shared && lisp.host.input.is_none() && keyboard.is_terminal();
    let usual = is_typed.then(|| tcgetattr(&keyboard).ok()).flatten();
    if let Some(mut raw) = usual.clone() {
        raw.local_flags -= LocalFlags::ICANON | LocalFlags::ECHO;
        raw.control_chars[SpecialCharacterIndices::VMIN as usize] = 1;
        raw.control_chars[SpecialCharacterIndices::VTIME as usize] = 0;
        lisp.os_result(tcsetattr(&keyboard, SetArg::TCSANOW, &raw));
    }
    let key = match is_impatient && lisp.available(0).unwrap_or(0) == 0 {
        true => Ok(Some(0)),
        false => next_byte(lisp, 0),
    };
    if let Some(usual) = usual {
        lisp.os_result(tcsetattr(&keyboard, SetArg::TCSANOW, &usual));
    }
    Ok(key?.map(i64::from).into())
}

/// `write` and `write-line`, to a handle or onto the end of a string.
fn write(args: &mut Args, ending: &[u8]) -> Result<Value> {
    let device = args.lisp.device();
    let default = Place::temporary(Value::Int(if device == 0 { 1 } else { device }));
    let mut target = args.maybe(Args::data_place)?.unwrap_or(default);
    let text = match args.maybe(Args::string)? {
        Some(text) => text,
        None => args.lisp.resource::<CurrentLine>().0.clone(),
    };
    let handle = match target.get(args.lisp) {
        Value::Str(_) => None,
        number if number.is_number() => Some(number.to_int()?),
        other => return Err(Error::with(Kind::InvalidParameter, other)),
    };
    let limit = if ending.is_empty() { args.maybe(Args::size)? } else { None };
    let text = &text[..text.len().min(limit.unwrap_or(usize::MAX))];
    let count = text.len() + ending.len();
    let Some(handle) = handle else {
        return target.update(args.lisp, |target| {
            let Value::Str(target) = target else { return Err(Kind::StringExpected.into()) };
            let bytes = target.as_mut_vec();
            bytes.reserve(count);
            bytes.extend_from_slice(text);
            bytes.extend_from_slice(ending);
            Ok(count.into())
        });
    };
    let written = match ending {
        [] => args.lisp.write_handle(handle, text)?,
        _ => args.lisp.write_handle(handle, &[text, ending].concat())?,
    };
    Ok(args.lisp.os_result(written).map(|()| count).into())
}

fn write_char(args: &mut Args) -> Result<Value> {
    let handle = args.int()?;
    let bytes = args.all(|args| Ok(args.int()? as u8))?;
    let written = args.lisp.write_handle(handle, &bytes)?;
    Ok(args.lisp.os_result(written).map(|()| bytes.len()).into())
}

/// Looks through a window that slides over the file, so that its size does not matter.
fn search(args: &mut Args) -> Result<Value> {
    let (handle, wanted, to_end) = (args.int()?, args.string()?, args.flag()?);
    let options = args.maybe(Args::regex_options)?;
    let lisp = &mut *args.lisp;
    let pattern = options.map(|options| lisp.pattern(&wanted, options)).transpose()?;
    let position = lisp.seek_handle(handle, SeekFrom::Current(0));
    let Some(mut start) = lisp.os_result(position).filter(|_| !wanted.is_empty()) else {
        return Ok(Value::NIL);
    };
    // A match is sure to be found, and whole, if it is no longer than this.
    let reach = if pattern.is_some() { 32 * BLOCK } else { wanted.len() };
    let (mut window, mut step) = (Vec::new(), 1024);
    loop {
        let more = lisp.read_bytes(handle, step)?;
        let Some(more) = lisp.os_result(more) else { return Ok(Value::NIL) };
        let is_last = more.len() < step;
        window.extend(more);
        let found = match &pattern {
            None => memchr::memmem::find(&window, &wanted).map(|at| at..at + wanted.len()),
            Some(pattern) => {
                let whole = if is_last { window.len() } else { without_last_character(&window) };
                let found = pattern.find(lisp, &window[..whole], 0)?;
                // One that ends near the window's end might go on beyond it.
                let found = found.filter(|found| is_last || found.range().end + 256 < whole);
                found.inspect(|found| found.publish(lisp)).map(|found| found.range())
            }
        };
        if let Some(found) = found {
            let position = start + if to_end { found.end } else { found.start } as u64;
            let moved = lisp.seek_handle(handle, SeekFrom::Start(position));
            return Ok(lisp.os_result(moved).map(|position| position as i64).into());
        }
        if is_last {
            return Ok(Value::NIL);
        }
        let passed = without_last_character(&window[..window.len().saturating_sub(reach)]);
        window.drain(..passed);
        start += passed as u64;
        step = (step * 2).min(32 * BLOCK);
    }
}

/// Where the last UTF-8 character starts, which a block's end may have cut in two.
fn without_last_character(bytes: &[u8]) -> usize {
    let tail = bytes.iter().rev().take(4).position(|byte| byte & 0xC0 != 0x80);
    bytes.len() - tail.map_or(0, |tail| tail + 1)
}
