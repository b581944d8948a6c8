//! Files that show in a text widget, and the links between them.

use std::ffi::OsStr;
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

use super::Widget;

const MAX_LINKED_BYTES: u64 = 16 << 20;

/// A file that is not UTF-8 is read as Latin-1, which loses no byte.
pub(in crate::gui) fn decoded(bytes: &[u8], is_latin1: bool) -> String {
    match std::str::from_utf8(bytes) {
        Ok(text) if !is_latin1 => text.to_owned(),
        _ => bytes.iter().copied().map(char::from).collect(),
    }
}

/// The path in a `file:` URL or a relative one.
fn path_in(address: &str) -> PathBuf {
    let address = address.split_once(['#', '?']).map_or(address, |(path, _)| path);
    let prefix = ["file://localhost", "file://", "file:"].into_iter().find(|prefix| {
        address.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix))
    });
    let path: Vec<u8> = percent_decode_str(&address[prefix.map_or(0, str::len)..]).collect();
    OsStr::from_bytes(&path).into()
}

impl Widget {
    pub(in crate::gui) fn show_file(&mut self, path: &Path, text: &str) {
        self.document.set_text(text);
        self.document.select(0, 0);
        self.folder = path.with_file_name("");
    }

    pub(super) fn follow_link(&mut self, address: &str) -> io::Result<()> {
        let path = self.folder.join(path_in(address));
        let found = path.metadata()?;
        if !found.is_file() || found.len() > MAX_LINKED_BYTES {
            return Err(io::Error::other("it is not a file of up to 16 MB"));
        }
        let mut bytes = Vec::new();
        std::fs::File::open(&path)?.take(MAX_LINKED_BYTES).read_to_end(&mut bytes)?;
        self.show_file(&path, &decoded(&bytes, false));
        Ok(())
    }
}
