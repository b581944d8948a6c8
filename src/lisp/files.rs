//! The cache of scripts read from files.

use std::ffi::OsString;
use std::fs;
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use foldhash::HashMap;

use super::reader::{Tags, Template};
use super::{Interp, Script, Source, limits, memory};

/// Bounds the cache where scripts load ever-new files.
const MAX_FILES: usize = 4096;
const MAX_BYTES: usize = 32 << 20;
const MAX_NOTED: usize = 4096;
const RECENT: Duration = Duration::from_millis(400);
/// File times are coarse, so two writes this close may leave the same stamp.
const STAMP_RESOLUTION: Duration = Duration::from_secs(2);

/// How up to date a cached file must be.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Freshness {
    /// The script may have just written it.
    Now,
    /// Looked at within a fraction of a second.
    Recent,
}

/// Changes when a file does.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Stamp {
    modified: SystemTime,
    changed: SystemTime,
    length: u64,
    inode: u64,
}

impl Stamp {
    pub(crate) fn of(path: &Path) -> io::Result<Self> {
        Self::from_metadata(&fs::metadata(path)?)
    }

    pub(crate) fn from_metadata(file: &fs::Metadata) -> io::Result<Self> {
        let since_1970 = Duration::new(file.ctime().max(0) as u64, file.ctime_nsec() as u32);
        let changed = SystemTime::UNIX_EPOCH + since_1970;
        Ok(Self { modified: file.modified()?, changed, length: file.len(), inode: file.ino() })
    }

    /// This stamp, if any later write is sure to change it.
    pub(crate) fn if_settled(self) -> Option<Self> {
        (self.age() > STAMP_RESOLUTION).then_some(self)
    }

    /// The time since the last change. A file from the future is as old as can be.
    pub(crate) fn age(&self) -> Duration {
        self.changed.elapsed().unwrap_or(Duration::MAX)
    }

    /// When the file was last written or replaced. Unlike its time of modification, no tool can set this.
    pub(crate) fn changed(&self) -> SystemTime {
        self.changed
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.length == 0
    }
}

/// A file's contents, within the running script's limits: it may be a device that never ends.
pub(crate) fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    const BLOCK: u64 = 1 << 20;
    let afford = |bytes| memory::afford::<u8>(bytes).map_err(|_| io::ErrorKind::OutOfMemory);
    let mut file = fs::File::open(path)?;
    let length = file.metadata()?.len() as usize;
    afford(length)?;
    let mut text = Vec::with_capacity(length);
    while file.by_ref().take(BLOCK).read_to_end(&mut text)? as u64 == BLOCK {
        if text.len() > length {
            afford(text.len())?;
        }
        if limits::is_halting() {
            return Err(io::ErrorKind::Interrupted.into());
        }
    }
    Ok(text)
}

/// Where code is read from in place of the disk, unless it must be as of [`Freshness::Now`].
pub(crate) trait CodeStore: Send + Sync {
    /// `tags` are those of a template.
    fn text(&self, path: &Path, tags: Option<&Tags>) -> io::Result<Arc<[u8]>>;
}

#[derive(Clone, Default)]
struct Store(Option<Arc<dyn CodeStore>>);

struct Entry {
    script: Rc<Script>,
    /// `None` while the stamp cannot be trusted.
    stamp: Option<Stamp>,
    checked: Instant,
}

#[derive(Default)]
struct Files {
    entries: HashMap<OsString, Entry>,
    bytes: usize,
}

impl Files {
    fn known(&mut self, path: &Path, template: Option<&Template>) -> Option<&mut Entry> {
        let entry = self.entries.get_mut(path.as_os_str());
        entry.filter(|entry| entry.script.template.as_ref() == template)
    }

    fn keep(
        &mut self,
        path: &Path,
        template: Option<&Template>,
        text: &[u8],
        stamp: Option<Stamp>,
    ) -> Rc<Script> {
        let read = if template.is_some() { Source::verbatim } else { Source::file };
        let source = read(&path.to_string_lossy(), text);
        let known = self.known(path, template).map(|entry| Rc::clone(&entry.script));
        let script =
            known.filter(|script| script.source.text == source.text).unwrap_or_else(|| {
                self.bytes += source.text.len();
                Rc::new(Script::new(source, template.cloned()))
            });
        if self.entries.len() >= MAX_FILES || self.bytes > MAX_BYTES {
            *self = Self::default();
        }
        if text.len() <= MAX_BYTES {
            let entry = Entry { script: Rc::clone(&script), stamp, checked: Instant::now() };
            self.entries.insert(path.into(), entry);
        }
        script
    }
}

impl Interp {
    pub(crate) fn read_code_from(&mut self, store: Arc<dyn CodeStore>) {
        self.setting_mut::<Store>().0 = Some(store);
    }

    /// Adds to [`super::host::Host::files_used`], while that is kept.
    pub(crate) fn note_use(&mut self, path: &Path) {
        if let Some(used) = self.host.files_used.as_mut().filter(|used| used.len() < MAX_NOTED) {
            used.insert(path.to_owned());
        }
    }

    /// The script in a file, read as Lisp or as a template.
    pub(crate) fn script_at(
        &mut self,
        path: &Path,
        template: Option<&Template>,
        freshness: Freshness,
    ) -> io::Result<Rc<Script>> {
        self.note_use(path);
        if freshness == Freshness::Recent {
            let known = self.cache::<Files>().known(path, template);
            if let Some(entry) = known.filter(|entry| entry.checked.elapsed() < RECENT) {
                return Ok(Rc::clone(&entry.script));
            }
            if let Some(Store(Some(store))) = self.setting() {
                let text = store.text(path, template.map(|template| &template.tags))?;
                return Ok(self.cache::<Files>().keep(path, template, &text, None));
            }
        }
        let (files, stamp) = (self.cache::<Files>(), Stamp::of(path)?);
        if let Some(entry) = files.known(path, template).filter(|it| it.stamp == Some(stamp)) {
            entry.checked = Instant::now();
            return Ok(Rc::clone(&entry.script));
        }
        let stamp = stamp.if_settled();
        Ok(files.keep(path, template, &read_file(path)?, stamp))
    }
}
