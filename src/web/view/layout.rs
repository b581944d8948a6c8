//! Layouts. A view runs first, into a buffer of its own, so that its layout sees what it has set.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::append;
use crate::lisp::{Interp, Result, Str, Value};
use crate::web::lifecycle::Current;
use crate::web::response::head::Head;
use crate::web::response::output::Output;
use crate::web::{Probes, library, log};

#[derive(Default)]
struct Layouts {
    /// What `View:layout` has put in place of the nearest: a file, or none.
    chosen: Option<Option<Str>>,
    /// The view that is running, until its layout has run.
    open: Option<Open>,
    /// While a layout runs: what its view has printed, and where that ends in the page.
    content: Option<(Vec<u8>, Option<usize>)>,
    /// What follows the content in a layout that a flush has sent the start of.
    tail: Vec<u8>,
    /// How many calls of [`capture`] are running.
    captures: usize,
}

struct Open {
    earlier: Earlier,
    nearest: Option<Str>,
}

/// What had been printed before the output was diverted.
enum Earlier {
    Page(Value),
    /// A script has no page, and prints to standard output.
    Script(Option<Vec<u8>>),
}

fn has_page(lisp: &Interp) -> bool {
    lisp.setting::<library::HasPages>().is_some()
}

fn divert(lisp: &mut Interp) -> Earlier {
    match has_page(lisp) {
        true => Earlier::Page(lisp.symbols.force(lisp.names().stdout, "".into())),
        false => Earlier::Script(lisp.host.output.replace(Vec::new())),
    }
}

/// Gives what has been printed meanwhile.
fn restore(lisp: &mut Interp, earlier: Earlier) -> Vec<u8> {
    match earlier {
        Earlier::Page(page) => match lisp.symbols.force(lisp.names().stdout, page) {
            Value::Str(printed) => printed.into_vec(),
            _ => Vec::new(),
        },
        Earlier::Script(output) => {
            std::mem::replace(&mut lisp.host.output, output).unwrap_or_default()
        }
    }
}

fn emit(lisp: &mut Interp, text: &[u8]) -> Result<()> {
    if !has_page(lisp) {
        return lisp.write_stdout(text).map(drop);
    }
    append(lisp, text);
    lisp.poll()
}

/// What `work` prints.
pub(crate) fn capture(
    lisp: &mut Interp,
    work: impl FnOnce(&mut Interp) -> Result<Value>,
) -> Result<Vec<u8>> {
    let layouts = lisp.resource::<Layouts>();
    let outer = layouts.open.take();
    layouts.captures += 1;
    let earlier = divert(lisp);
    let result = work(lisp);
    // An error page has taken the place of all that came before.
    if lisp.resource::<Layouts>().captures == 0 {
        return result.map(|_| Vec::new());
    }
    let printed = restore(lisp, earlier);
    let layouts = lisp.resource::<Layouts>();
    (layouts.open, layouts.captures) = (outer, layouts.captures - 1);
    result.map(|_| printed)
}

/// A file's path within the views' folder, if it lies there.
pub(crate) fn within_views(lisp: &Interp, file: &[u8]) -> Option<PathBuf> {
    let (views, file) = (lisp.path(&lisp.named_text(|it| it.views_path).ok()?), lisp.path(file));
    let resolved = || {
        let file = file.parent()?.canonicalize().ok()?.join(file.file_name()?);
        Some(file.strip_prefix(views.canonicalize().ok()?).ok()?.to_owned())
    };
    file.strip_prefix(&views).ok().map(|within| within.components().collect()).or_else(resolved)
}

/// The `_layout` of an HTML view: the one in its folder, or in the nearest above.
fn nearest(lisp: &mut Interp, view: &Str) -> Result<Option<Str>> {
    #[derive(Default)]
    struct Known(Probes<Option<Str>>);
    let extension = lisp.named_text(|it| it.view_extension)?;
    if !view.ends_with(&extension) {
        return Ok(None);
    }
    let Current { began: now, site, .. } = lisp.resource();
    let (now, site) = (*now, site.clone());
    let mut known = std::mem::take(&mut lisp.cache::<Known>().0);
    let search = || {
        let (views, name) =
            (lisp.named_text(|it| it.views_path).ok()?, [b"_layout", &*extension].concat());
        let within = within_views(lisp, view)?;
        let exists =
            |file: &PathBuf| site.as_ref().map_or_else(|| file.is_file(), |it| it.has_code(file));
        let in_folder =
            |folder: &Path| lisp.path(&views).join(folder).join(OsStr::from_bytes(&name));
        let found = within.ancestors().skip(1).map(in_folder).find(exists)?;
        Some(found.as_os_str().as_bytes().into())
    };
    // Outside a request there is no moment for which the answer could be kept.
    let found = if site.is_some() { known.get(view, now, search) } else { search() };
    lisp.cache::<Known>().0 = known;
    Ok(found)
}

pub(crate) fn is_within_view(lisp: &mut Interp) -> bool {
    let Layouts { open, content, tail, captures, .. } = lisp.resource();
    open.is_some() || content.is_some() || !tail.is_empty() || *captures > 0
}

/// Runs `show`, which prints the view in `file`, and wraps that in its layout. A view inside
/// another is in a layout already.
pub(crate) fn around(
    lisp: &mut Interp,
    file: &Str,
    show: impl FnOnce(&mut Interp) -> Result<Value>,
) -> Result<Value> {
    if is_within_view(lisp) {
        return show(lisp);
    }
    let nearest = nearest(lisp, file)?;
    lisp.resource::<Layouts>().open = Some(Open { earlier: divert(lisp), nearest });
    let shown = show(lisp);
    let is_whole = shown.as_ref().map_or_else(|error| error.exit_code() == Some(0), Value::is_true);
    let wraps = is_whole && !lisp.resource::<Output>().is_replaced();
    let closed = close(lisp, wraps).and_then(|_| {
        let tail = std::mem::take(&mut lisp.resource::<Layouts>().tail);
        if wraps && !tail.is_empty() { emit(lisp, &tail) } else { Ok(()) }
    });
    if is_whole { closed.and(shown) } else { shown }
}

/// Puts what the open view has printed into the page, and says where it ends there if it has a layout.
fn close(lisp: &mut Interp, wraps: bool) -> Result<Option<usize>> {
    let layouts = lisp.resource::<Layouts>();
    let Some(Open { earlier, nearest }) = layouts.open.take() else { return Ok(None) };
    let layout = layouts.chosen.clone().unwrap_or(nearest);
    let printed = restore(lisp, earlier);
    let Some(layout) = layout.filter(|_| wraps && Head::is_html(lisp)) else {
        return emit(lisp, &printed).map(|()| None);
    };
    lisp.resource::<Layouts>().content = Some((printed, None));
    let shown = lisp.call_framework(|it| it.display_file, &[layout.clone().into()]);
    let content = lisp.resource::<Layouts>().content.take();
    match (shown?, content) {
        (Value::Nil(_), Some((printed, _))) => emit(lisp, &printed).map(|()| None),
        (_, Some((_, None))) => {
            let why = format!(
                "{} has not called (View:content), so the view is not in the page",
                layout.lossy()
            );
            log::write(lisp, b"[WARNING]: ", why.as_bytes());
            Ok(None)
        }
        (_, content) => Ok(content.and_then(|(_, end)| end)),
    }
}

/// Prints the view of the running layout, and says whether there is one.
pub(crate) fn print_content(lisp: &mut Interp) -> Result<bool> {
    let Some((printed, _)) = lisp.resource::<Layouts>().content.take() else { return Ok(false) };
    emit(lisp, &printed)?;
    let end = lisp.named(|it| it.stdout).as_str().map_or(0, |page| page.len());
    lisp.resource::<Layouts>().content = Some((printed, Some(end)));
    Ok(true)
}

pub(crate) fn choose(lisp: &mut Interp, layout: Option<Str>) {
    lisp.resource::<Layouts>().chosen = Some(layout);
}

/// Makes the page ready to be sent so far: the open view's layout runs now, and its end waits.
/// Says false while the output is not the page's.
pub(crate) fn prepare_flush(lisp: &mut Interp) -> Result<bool> {
    if lisp.resource::<Layouts>().captures > 0 {
        return Ok(false);
    }
    if let Some(end) = close(lisp, true)?
        && let Some(Value::Str(page)) = lisp.symbols.force_mut(lisp.names().stdout)
    {
        let page = page.as_mut_vec();
        lisp.resource::<Layouts>().tail = page.split_off(end.min(page.len()));
    }
    Ok(true)
}

/// Forgets the views that are running, since an error page takes their place.
pub(crate) fn abandon(lisp: &mut Interp) {
    let layouts = lisp.resource::<Layouts>();
    *layouts = Layouts { chosen: layouts.chosen.take(), ..Layouts::default() };
}
