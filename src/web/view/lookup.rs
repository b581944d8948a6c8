//! From a template's name to its file.

use crate::lisp::{Interp, Result, Str, Sym};
use crate::web::library::names::Names;
use crate::web::request::target;

type Folder = fn(&Names) -> Sym;

const VIEWS: Folder = |it| it.views_path;
const PARTIALS: Folder = |it| it.partials_path;

#[derive(Clone, Copy)]
pub(crate) enum Role {
    View,
    Partial,
    Layout,
}

/// `articles/card` as `articles/_card`.
fn with_underscore(name: &[u8]) -> Vec<u8> {
    let (folder, file) = name.split_at(memchr::memrchr(b'/', name).map_or(0, |at| at + 1));
    [folder, b"_", file.strip_prefix(b"_").unwrap_or(file)].concat()
}

impl Role {
    /// The file, or why there is none. The name may leave out the views' extension and an underscore.
    pub(crate) fn locate(self, lisp: &mut Interp, name: &[u8]) -> Result<Result<Str, String>> {
        let hidden = with_underscore(name);
        let (kind, places) = match self {
            Self::View => ("view", [(VIEWS, name), (VIEWS, &hidden)]),
            Self::Partial => ("partial", [(PARTIALS, name), (VIEWS, &hidden)]),
            Self::Layout => ("layout", [(VIEWS, &*hidden), (VIEWS, name)]),
        };
        let extension = lisp.named_text(|it| it.view_extension)?;
        for (folder, name) in places.iter().filter(|_| target::is_confined(name)) {
            let file =
                [&lisp.named_text(folder)?, b"/".as_slice(), target::below(b"", name)].concat();
            let as_it_is = (name.contains(&b'.') && !name.ends_with(b".lsp")).then(|| file.clone());
            let mut files = as_it_is.into_iter().chain([[&file[..], &extension].concat()]);
            if let Some(found) = files.find(|file| super::exists(lisp, file)) {
                return Ok(Ok(found.into()));
            }
        }
        lisp.poll()?;
        super::missing(lisp, kind, name, places[0].0).map(Err)
    }
}
