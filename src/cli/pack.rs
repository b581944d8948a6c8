//! `dragonfly pack`: one executable that holds the runtime and a program.
//!
//! It is a copy of this binary, then the files, then a trailer. Each file is its name and its
//! contents, both preceded by their length; the first is the program. The trailer is the length of
//! all files, the format's version and [`MAGIC`]. Numbers take eight bytes, little-endian.

use std::fs::{self, File, Permissions};
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::{Path, PathBuf};

use bytes::{Buf, BufMut, Bytes};

use super::Failure;
use crate::lisp::modules::ar;

const MAGIC: &[u8; 8] = b"DRGNPACK";
const VERSION: u64 = 1;
const TRAILER_BYTES: u64 = 24;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The program
    #[arg(value_name = "MAIN.lsp")]
    main: PathBuf,
    /// Files that it loads or reads, by the names given here
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// An ar archive, whose members it loads by their names
    #[arg(short = 'A', value_name = "LIB.a")]
    archives: Vec<PathBuf>,
    /// The executable to write
    #[arg(short, value_name = "OUT")]
    output: PathBuf,
}

pub(super) fn run(arguments: Arguments) -> Result<(), Failure> {
    write(&[vec![arguments.main], arguments.files].concat(), &arguments.archives, &arguments.output)
}

pub(super) fn write(files: &[PathBuf], archives: &[PathBuf], output: &Path) -> Result<(), Failure> {
    let is_output = |input: &&PathBuf| {
        input
            .canonicalize()
            .is_ok_and(|input| output.canonicalize().is_ok_and(|output| input == output))
    };
    if let Some(input) = files.iter().chain(archives).find(is_output) {
        return Err(format!("{} is an input, and would be overwritten", input.display()).into());
    }
    let read = |path: &Path| {
        fs::read(path).map_err(|error| format!("cannot read {}: {error}", path.display()))
    };
    let mut payload = Vec::new();
    let mut add = |name: &[u8], contents: &[u8]| {
        for part in [name, contents] {
            payload.put_u64_le(part.len() as u64);
            payload.extend(part);
        }
    };
    for file in files {
        add(file.as_os_str().as_bytes(), &read(file)?);
    }
    for archive in archives {
        let contents = read(archive)?;
        let members = ar::members(&contents)
            .ok_or_else(|| format!("{} is no ar archive, or a damaged one", archive.display()))?;
        members.iter().for_each(|member| add(member.name, member.contents));
    }
    let trailer = [(payload.len() as u64).to_le_bytes(), VERSION.to_le_bytes(), *MAGIC].concat();
    let runtime = read(&std::env::current_exe()?)?;
    let create = || {
        // Removed first, since a running executable cannot be written to.
        let _ = fs::remove_file(output);
        let mut file = File::create(output)?;
        [runtime, payload, trailer].iter().try_for_each(|part| file.write_all(part))?;
        file.set_permissions(Permissions::from_mode(0o755))
    };
    Ok(create().map_err(|error| format!("cannot write {}: {error}", output.display()))?)
}

/// The names and contents of the files packed into this executable, if there are any.
pub(super) fn own_files() -> Option<Vec<(Bytes, Bytes)>> {
    let file =
        File::open("/proc/self/exe").or_else(|_| File::open(std::env::current_exe()?)).ok()?;
    let end = file.metadata().ok()?.len().checked_sub(TRAILER_BYTES)?;
    let mut trailer = [0; TRAILER_BYTES as usize];
    file.read_exact_at(&mut trailer, end).ok()?;
    let mut fields = trailer.strip_suffix(MAGIC)?;
    let (length, _version) = (fields.get_u64_le(), fields.get_u64_le());
    let start = end.checked_sub(length)?;
    let mut payload = vec![0; length as usize];
    file.read_exact_at(&mut payload, start).ok()?;
    let mut payload = Bytes::from(payload);
    let mut part = || {
        let length = usize::try_from(payload.try_get_u64_le().ok()?)
            .ok()
            .filter(|length| *length <= payload.len())?;
        Some(payload.split_to(length))
    };
    Some(std::iter::from_fn(|| part().zip(part())).collect())
}
