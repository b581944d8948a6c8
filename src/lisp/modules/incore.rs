//! The built-in of `incore.lsp`.

use bytes::Bytes;

use super::ar;
use crate::lisp::{Args, Builtin, Error, Interp, Kind, Result, Value};

pub(super) static BUILTINS: &[Builtin] = &[Builtin::new("archive", archive).outside()];

impl Interp {
    /// Mounts the members of an ar archive, and gives their names; `None` if it is no archive.
    pub(crate) fn mount_archive(&mut self, archive: &Bytes) -> Option<Vec<Value>> {
        let members = ar::members(archive)?;
        // Of two members with one name, the first counts.
        for member in members.iter().rev() {
            self.mount(member.name, archive.slice_ref(member.contents));
        }
        Some(members.iter().map(|member| Value::string(member.name)).collect())
    }
}

fn archive(args: &mut Args) -> Result<Value> {
    let name = args.string()?;
    let failure = || Error::with(Kind::AccessingFile, name.clone());
    let contents = args.lisp.read_file(&name)?.ok_or_else(failure)?;
    let names = args.lisp.mount_archive(&contents.into());
    Ok(names.ok_or_else(|| failure().hint("not an ar archive, or a damaged one"))?.into())
}
