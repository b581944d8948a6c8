//! Noticing edits. Each one starts the application anew, which also empties every cache.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, SyncSender};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use notify::event::ModifyKind;
use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher as _};

use super::lock;
use crate::server::Demand;
use crate::web::app::jobs;
use crate::web::{LayoutKind, Site};

/// An editor may take several steps to save a file.
const SETTLE: Duration = Duration::from_millis(20);
const MAX_WAITING: usize = 4096;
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

/// Whether a page can take the edit without being loaded again. An editor's temporary copy counts too.
fn is_stylesheet(site: &Site, path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let is_template =
        path.starts_with(&site.settings.views) || path.starts_with(&site.settings.partials);
    !is_template && (name.ends_with(".css") || name.contains(".css") && !path.exists())
}

enum Message {
    Changed(Vec<PathBuf>),
    /// The application has been started anew.
    Site(Arc<Site>),
}

/// The root alone, since it may hold a build's output, and all below the site's own folders.
fn watch(site: &Site, changes: SyncSender<Message>) -> notify::Result<RecommendedWatcher> {
    let mut watcher =
        notify::recommended_watcher(move |event: notify::Result<Event>| match event {
            Ok(Event {
                kind: EventKind::Access(_) | EventKind::Modify(ModifyKind::Metadata(_)),
                ..
            }) => {}
            // With so many waiting, a reload is on its way already.
            Ok(event) => drop(changes.try_send(Message::Changed(event.paths))),
            Err(error) => tracing::warn!("an edit may have been missed: {error}"),
        })?;
    watcher.watch(&site.layout.root, RecursiveMode::NonRecursive)?;
    watch_folders(&mut watcher, site);
    Ok(watcher)
}

fn folders(site: &Site) -> impl Iterator<Item = PathBuf> {
    let it = &site.settings;
    let configured = [&it.document_root, &it.views, &it.partials, &it.resources];
    let jobs = it.edition.routes_by_files.then(|| jobs::folder(&site.layout));
    site.layout.own_folders().chain(configured.into_iter().cloned()).chain(jobs)
}

fn watch_folders(watcher: &mut RecommendedWatcher, site: &Site) {
    for folder in folders(site).filter(|folder| folder.is_dir()) {
        if let Err(error) = watcher.watch(&folder, RecursiveMode::Recursive) {
            tracing::warn!("cannot watch {} for edits: {error}", folder.display());
        }
    }
}

pub(super) struct Watcher {
    messages: SyncSender<Message>,
    /// Whether the edits since the last start are all of stylesheets; `None` if there are none.
    only_styles: Arc<Mutex<Option<bool>>>,
}

impl Watcher {
    /// Watches the application that has been started anew, and says whether only stylesheets have changed.
    pub(super) fn follow(&self, site: &Arc<Site>) -> bool {
        // It fails only if the thread has gone, which has been logged.
        drop(self.messages.send(Message::Site(Arc::clone(site))));
        lock(&self.only_styles).take() == Some(true)
    }
}

pub(super) fn start(site: &Arc<Site>, reloads: SyncSender<Demand>) -> std::io::Result<Watcher> {
    let (sender, messages) = mpsc::sync_channel(MAX_WAITING);
    let (mut site, only_styles) = (Arc::clone(site), Arc::default());
    let handle = Watcher { messages: sender.clone(), only_styles: Arc::clone(&only_styles) };
    let mut watcher = watch(&site, sender.clone()).map_err(std::io::Error::other)?;
    let follow = move || {
        let mut has_lost_root = false;
        while let Ok(first) = messages.recv() {
            let (mut is_edited, mut has_new_folder) = (false, false);
            std::thread::sleep(SETTLE);
            for message in std::iter::once(first).chain(messages.try_iter().take(MAX_WAITING)) {
                match message {
                    Message::Changed(paths) => {
                        for path in paths.iter().filter(|path| is_edit(&site, path)) {
                            is_edited = true;
                            *lock(&only_styles).get_or_insert(true) &= is_stylesheet(&site, path);
                        }
                        has_new_folder |= paths.iter().any(|path| path.is_dir());
                        has_lost_root |= paths.contains(&site.layout.root);
                    }
                    Message::Site(new) => {
                        has_lost_root |= new.layout.root != site.layout.root;
                        has_new_folder |= folders(&new).ne(folders(&site));
                        site = new;
                    }
                }
            }
            if has_lost_root && site.layout.root.is_dir() {
                has_lost_root = false;
                match watch(&site, sender.clone()) {
                    Ok(new) => watcher = new,
                    Err(error) => tracing::warn!("cannot watch for edits: {error}"),
                }
            } else if has_new_folder {
                watch_folders(&mut watcher, &site);
            }
            if is_edited {
                // If the channel is full, a reload is on its way already.
                drop(reloads.try_send(Demand::Edit));
            }
        }
    };
    std::thread::Builder::new().name("watcher".into()).spawn(follow)?;
    Ok(handle)
}
