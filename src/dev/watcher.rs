//! Noticing edits. Each one starts the application anew, which also empties every cache.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Sender};
use std::time::Duration;

use notify::event::ModifyKind;
use notify::{Event, EventKind, RecursiveMode, Watcher};

use super::lock;
use crate::server::Server;
use crate::web::{LayoutKind, Site};

/// An editor may take several steps to save a file.
const SETTLE: Duration = Duration::from_millis(20);
/// Other files are likely written by the pages themselves, and reloading on them would never end.
const EDITED_TYPES: [&str; 22] = [
    "lsp", "nl", "cgi", "sql", "html", "htm", "xml", "md", "css", "js", "mjs", "wasm", "svg",
    "png", "jpg", "jpeg", "gif", "webp", "avif", "ico", "woff", "woff2",
];

fn is_edit(site: &Site, path: &Path) -> bool {
    let inside = path.strip_prefix(&site.layout.root).unwrap_or(path);
    let is_hidden = |part: &std::ffi::OsStr| {
        part.as_encoded_bytes().starts_with(b".") || part == "node_modules"
    };
    if inside.iter().any(is_hidden) || path.starts_with(site.layout.framework_root().join("data")) {
        return false;
    }
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let is_template =
        path.starts_with(&site.settings.views) || path.starts_with(&site.settings.partials);
    // In the app layout nothing but assets lies in the document root.
    let is_asset =
        site.layout.kind == LayoutKind::App && path.starts_with(&site.settings.document_root);
    let is_leftover =
        extension.is_empty() || extension.ends_with('~') || site.privacy.is_data(path);
    EDITED_TYPES.contains(&&*extension)
        || (is_template || is_asset) && !is_leftover
        || path.is_dir()
}

/// The root alone, since it may hold a build's output, and all below the site's own folders.
fn watch(site: &Site, changes: Sender<Vec<PathBuf>>) -> notify::Result<impl Watcher + use<>> {
    let mut watcher = notify::recommended_watcher(move |event: notify::Result<Event>| {
        let is_change = |event: &Event| {
            !matches!(event.kind, EventKind::Access(_) | EventKind::Modify(ModifyKind::Metadata(_)))
        };
        let _ = event.into_iter().filter(is_change).try_for_each(|event| changes.send(event.paths));
    })?;
    watcher.watch(&site.layout.root, RecursiveMode::NonRecursive)?;
    watch_folders(&mut watcher, site);
    Ok(watcher)
}

fn watch_folders(watcher: &mut impl Watcher, site: &Site) {
    let settings = &site.settings;
    let configured =
        [&settings.document_root, &settings.views, &settings.partials, &settings.resources];
    for folder in site
        .layout
        .own_folders()
        .chain(configured.into_iter().cloned())
        .filter(|folder| folder.is_dir())
    {
        if let Err(error) = watcher.watch(&folder, RecursiveMode::Recursive) {
            tracing::warn!("cannot watch {} for edits: {error}", folder.display());
        }
    }
}

pub(crate) fn start(server: &Arc<Server>) -> std::io::Result<()> {
    let (changes, changed) = mpsc::channel();
    let mut watcher = watch(&server.app().site, changes).map_err(std::io::Error::other)?;
    let server = Arc::clone(server);
    let follow = move || {
        while let Ok(paths) = changed.recv() {
            if paths.iter().any(|path| is_edit(&server.app().site, path)) {
                std::thread::sleep(SETTLE);
                // A new folder is not watched yet, and may have been filled meanwhile.
                if paths
                    .into_iter()
                    .chain(changed.try_iter().flatten())
                    .filter(|path| path.is_dir())
                    .count()
                    > 0
                {
                    watch_folders(&mut watcher, &server.app().site);
                }
                restart(&server);
            }
        }
    };
    std::thread::Builder::new().name("watcher".into()).stack_size(4 << 20).spawn(follow).map(drop)
}

fn restart(server: &Server) {
    let Some(dev) = &server.dev else { return };
    let started = server.app().site.loader.start().map(|app| server.replace(app));
    *lock(&dev.broken) =
        started.inspect_err(|error| tracing::error!("{error}")).err().map(Arc::new);
    dev.version.send_modify(|version| *version = version.wrapping_add(1));
}
