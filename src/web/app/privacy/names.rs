//! Telling private files, and copies of them, by their names.

/// Code, which is run or loaded and never sent.
pub(crate) const CODE: [&str; 3] = [".lsp", ".nl", ".cgi"];
/// Databases with their journals, and logs.
pub(crate) const DATA: [&str; 9] =
    [".sqlite", ".sqlite3", ".db", ".db3", ".s3db", "-journal", "-wal", "-shm", ".log"];
/// These are also words in ordinary names, such as `messages.nl.ftl` and `my-journal-2025.org`.
const COMMON: [&str; 4] = [".nl", "-journal", "-wal", "-shm"];
/// What editors, package managers, archivers and log rotation add to a name, besides numbers.
const COPY_MARKS: &str = "7z backup bak bk bkp br bz2 copy disabled dist dpkg lz lz4 lzma new off \
    old orig pacnew pacsave part rej rpmnew rpmorig rpmsave save swo swp tar temp tgz tmp ucf gz \
    xz z zip zst";

pub(crate) fn ends_with_any_case(name: &[u8], ending: impl AsRef<[u8]>) -> bool {
    let ending = ending.as_ref();
    name.len().checked_sub(ending.len()).is_some_and(|at| name[at..].eq_ignore_ascii_case(ending))
}

fn file_name(path: &[u8]) -> &[u8] {
    &path[memchr::memrchr(b'/', path).map_or(0, |at| at + 1)..]
}

fn is_mark(word: &[u8]) -> bool {
    COPY_MARKS.split_whitespace().any(|mark| mark.as_bytes().eq_ignore_ascii_case(word))
}

/// Whether this, after a name, has nothing but marks of a copy, numbers and signs.
fn only_marks(suffix: &[u8]) -> bool {
    let is_number = |word: &[u8]| word.iter().all(|it| it.is_ascii_digit() || b"TZ".contains(it));
    suffix.split(|byte| !byte.is_ascii_alphanumeric()).all(|word| is_number(word) || is_mark(word))
}

/// Whether this, after a name, makes it a file of a known type, as in `app.db.js`.
fn gives_a_type(suffix: &[u8]) -> bool {
    let extension = suffix.rsplit(|byte| *byte == b'.').next().unwrap_or_default();
    !only_marks(extension)
        && mime_guess::from_ext(&String::from_utf8_lossy(extension)).first_raw().is_some()
}

/// What follows each place where `part` ends a word of `name`.
fn suffixes_after<'a>(name: &'a [u8], part: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
    let ends = (part.len()..=name.len()).filter(move |end| ends_with_any_case(&name[..*end], part));
    ends.map(|end| &name[end..]).filter(|it| !it.first().is_some_and(u8::is_ascii_alphanumeric))
}

/// Whether a file has one of these endings, or is a copy of one that has.
pub(super) fn has_ending<T: AsRef<str>>(path: &[u8], endings: &[T]) -> bool {
    endings.iter().map(AsRef::as_ref).any(|ending| {
        suffixes_after(file_name(path), ending.as_bytes())
            .any(|suffix| only_marks(suffix) || !COMMON.contains(&ending) && !gives_a_type(suffix))
    })
}

/// Whether `name` is `original`, or a copy: `app.txt.1`, `app.txt-20250101`, `app-20250101.txt`.
pub(super) fn is_copy_of(name: &[u8], original: &[u8]) -> bool {
    let after = |start: &[u8]| {
        let (head, rest) = name.split_at_checked(start.len())?;
        head.eq_ignore_ascii_case(start).then_some(rest)
    };
    let (stem, extension) =
        original.split_at(memchr::memrchr(b'.', original).unwrap_or(original.len()));
    after(original).is_some_and(|it| only_marks(it) || it.starts_with(b".") && !gives_a_type(it))
        || after(stem).filter(|_| !extension.is_empty()).is_some_and(|rest| {
            suffixes_after(rest, extension).any(|suffix| {
                only_marks(suffix)
                    && only_marks(&rest[..rest.len() - suffix.len() - extension.len()])
            })
        })
}

pub(super) fn has_dotfile(path: &[u8]) -> bool {
    path.split(|byte| *byte == b'/').any(|part| part.starts_with(b".") && part != b".well-known")
}

pub(super) fn is_secret(path: &[u8]) -> bool {
    has_dotfile(path) || has_ending(path, &CODE) || has_ending(path, &DATA)
}
