//! The code that a running application uses. A file's new text takes the place of the old only
//! once it has stopped changing and can be read, so a broken or half-saved file reaches no request.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use foldhash::HashMap;

use crate::lisp::reader::{Position, Reader, Tags, Template};
use crate::lisp::{CodeStore, Interp, Kind, Report, Source, Stamp};

/// Files beyond these bounds are read from the disk as they are.
const MAX_FILES: usize = 4096;
const MAX_BYTES: usize = 32 << 20;
const MAX_FILE_BYTES: usize = 1 << 20;
/// A file that has not changed for this long is taken to be whole.
pub(crate) const SETTLE: Duration = Duration::from_millis(100);
/// The same for one that is empty or gone, as it is when an editor has begun to save it.
pub(crate) const LONG_SETTLE: Duration = Duration::from_millis(500);
/// A file that never stops changing is taken as it is after this long.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Clone)]
struct Kept {
    text: Arc<[u8]>,
    /// The state of the file that has been dealt with: taken, or refused.
    stamp: Option<Stamp>,
    /// The text that was refused last, which is not complained of again.
    refused: Option<u32>,
    seen: Instant,
    changing_since: Option<Instant>,
}

#[derive(Default)]
struct Files {
    by_path: HashMap<PathBuf, Kept>,
    bytes: usize,
}

#[derive(Default)]
pub(crate) struct Snapshot(Mutex<Files>);

/// The first mistake that keeps a file from being read. `tags` make it a template.
pub(super) fn syntax_error(source: &Arc<Source>, tags: Option<&Tags>) -> Option<Box<Report>> {
    let parts = tags.map(|tags| (&*tags.open, &*tags.close, tags.is_tidy));
    let read = || {
        let tags = parts.map(|(open, close, is_tidy)| Tags {
            open: open.into(),
            close: close.into(),
            is_tidy,
        });
        let template = tags.map(|tags| Template { tags, ..Template::default() });
        let (mut lisp, mut reader) =
            (Interp::new(), Reader::new(source, template.as_ref(), Position::default()));
        loop {
            match reader.read(&mut lisp) {
                Ok(form) => drop(form?),
                Err(error) => return lisp.report(error).ok().map(Box::new),
            }
        }
    };
    // On a thread of its own, since a thread's limits belong to one interpreter.
    std::thread::scope(|scope| {
        scope.spawn(read).join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// What a crash can leave of a file, and would read as an empty one.
pub(crate) fn require_written(text: &[u8]) -> io::Result<()> {
    match !text.is_empty() && text.iter().all(|byte| *byte == 0) {
        true => Err(io::Error::other("this file holds nothing but NUL bytes")),
        false => Ok(()),
    }
}

pub(super) fn mistake_in(path: &Path, text: &[u8], tags: Option<&Tags>) -> Option<Box<Report>> {
    if let Err(why) = require_written(text) {
        return Some(
            Report::plain(Kind::InvalidSyntax, format!("{}: {why}", path.display())).into(),
        );
    }
    let read = if tags.is_some() { Source::verbatim } else { Source::file };
    syntax_error(&read(&path.to_string_lossy(), text), tags)
}

impl Snapshot {
    fn files(&self) -> MutexGuard<'_, Files> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes in the files that it lacks, so that even one that no request has used
    /// yet has a version to fall back on.
    pub(super) fn add_files(&self, files: Vec<PathBuf>) {
        let is_small =
            |file: &Path| file.metadata().is_ok_and(|it| it.len() <= MAX_FILE_BYTES as u64);
        for file in files.into_iter().take(MAX_FILES) {
            if !self.files().by_path.contains_key(&file) && is_small(&file) {
                // The request that needs a file which cannot be read says so.
                drop(self.text(&file, None));
            }
        }
    }

    fn keep(&self, path: &Path, kept: Option<Kept>) {
        let mut files = self.files();
        files.bytes -= files.by_path.remove(path).map_or(0, |old| old.text.len());
        let fits = |kept: &Kept| {
            kept.text.len() <= MAX_FILE_BYTES.min(MAX_BYTES - files.bytes)
                && files.by_path.len() < MAX_FILES
        };
        if let Some(kept) = kept.filter(fits) {
            files.bytes += kept.text.len();
            files.by_path.insert(path.to_owned(), kept);
        }
    }

    /// Whether a file that was in use a moment ago has only just gone, as it does while some editors save.
    pub(crate) fn is_being_saved(&self, path: &Path) -> bool {
        let was_there =
            self.files().by_path.get(path).is_some_and(|it| it.seen.elapsed() < PATIENCE);
        let folder = || path.parent().and_then(|folder| Stamp::of(folder).ok());
        was_there && folder().is_some_and(|folder| folder.age() < LONG_SETTLE)
    }
}

impl CodeStore for Snapshot {
    fn text(&self, path: &Path, tags: Option<&Tags>) -> io::Result<Arc<[u8]>> {
        let (known, seen) = (self.files().by_path.get(path).cloned(), Instant::now());
        let read = Stamp::of(path).and_then(|stamp| match &known {
            Some(known) if known.stamp == Some(stamp) => Ok((stamp, None)),
            _ => Ok((stamp, Some(crate::lisp::read_file(path)?))),
        });
        let (stamp, text) = match (read, &known) {
            (Ok(read), _) => read,
            (Err(_), Some(known)) if self.is_being_saved(path) => {
                return Ok(Arc::clone(&known.text));
            }
            (Err(error), _) => {
                self.keep(path, None);
                return Err(error);
            }
        };
        let fresh = |text| Kept {
            text,
            stamp: stamp.if_settled(),
            refused: None,
            seen,
            changing_since: None,
        };
        let kept = match (known, text) {
            (None, text) => fresh(text.unwrap_or_default().into()),
            (Some(known), None) => Kept { seen, ..known },
            (Some(known), Some(text)) if *known.text == text => fresh(known.text),
            (Some(known), Some(text)) => {
                let since = known.changing_since.unwrap_or(seen);
                let is_whole = match text.is_empty() {
                    true => stamp.age() >= LONG_SETTLE,
                    false => stamp.age() >= SETTLE || since.elapsed() >= PATIENCE,
                };
                if !is_whole || Stamp::of(path).ok() != Some(stamp) {
                    Kept { seen, changing_since: Some(since), ..known }
                } else if let Some(mistake) = mistake_in(path, &text, tags)
                    && mistake_in(path, &known.text, tags).is_none()
                {
                    let refused = Some(crc32fast::hash(&text));
                    if refused != known.refused {
                        tracing::error!("keeping the old version of this file: {mistake}");
                    }
                    Kept { refused, ..fresh(known.text) }
                } else {
                    fresh(text.into())
                }
            }
        };
        let text = Arc::clone(&kept.text);
        self.keep(path, Some(kept));
        Ok(text)
    }
}
