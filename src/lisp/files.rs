//! The cache of scripts read from files.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::rc::Rc;
use std::time::{Duration, Instant, SystemTime};

use foldhash::HashMap;

use super::reader::Template;
use super::{Interp, Script, Source};

/// Bounds the cache where scripts load ever-new files.
const MAX_FILES: usize = 4096;
const MAX_BYTES: usize = 32 << 20;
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
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Stamp {
    modified: SystemTime,
    changed: (i64, i64),
    length: u64,
    inode: u64,
}

impl Stamp {
    pub(crate) fn of(path: &Path) -> io::Result<Self> {
        let file = fs::metadata(path)?;
        let changed = (file.ctime(), file.ctime_nsec());
        Ok(Self { modified: file.modified()?, changed, length: file.len(), inode: file.ino() })
    }

    /// Whether any later write is sure to change the stamp.
    fn is_settled(&self) -> bool {
        self.modified.elapsed().map_or(true, |age| age > STAMP_RESOLUTION)
    }
}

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
    fn get(
        &mut self,
        path: &Path,
        template: Option<&Template>,
        freshness: Freshness,
    ) -> io::Result<Rc<Script>> {
        let key: &OsStr = path.as_os_str();
        let known =
            self.entries.get_mut(key).filter(|entry| entry.script.template.as_ref() == template);
        if let Some(entry) = known
            .as_ref()
            .filter(|it| freshness == Freshness::Recent && it.checked.elapsed() < RECENT)
        {
            return Ok(Rc::clone(&entry.script));
        }
        let (stamp, checked) = (Stamp::of(path)?, Instant::now());
        let known = match known {
            Some(entry) if entry.stamp == Some(stamp) => {
                entry.checked = checked;
                return Ok(Rc::clone(&entry.script));
            }
            known => known.map(|entry| Rc::clone(&entry.script)),
        };
        let stamp = stamp.is_settled().then_some(stamp);
        let read = if template.is_some() { Source::verbatim } else { Source::file };
        let source = read(&path.to_string_lossy(), &fs::read(path)?);
        let script =
            known.filter(|script| script.source.text == source.text).unwrap_or_else(|| {
                self.bytes += source.text.len();
                Rc::new(Script::new(source, template.cloned()))
            });
        if self.entries.len() >= MAX_FILES || self.bytes > MAX_BYTES {
            *self = Self::default();
        }
        self.entries.insert(key.to_owned(), Entry { script: Rc::clone(&script), stamp, checked });
        Ok(script)
    }
}

impl Interp {
    /// The script in a file, read as Lisp or as a template.
    pub(crate) fn script_at(
        &mut self,
        path: &Path,
        template: Option<&Template>,
        freshness: Freshness,
    ) -> io::Result<Rc<Script>> {
        self.cache::<Files>().get(path, template, freshness)
    }
}
