//! URLs that name one version of an asset, and so can be cached for good.

use std::io::{self, Read};
use std::path::Path;
use std::sync::{LazyLock, Mutex, PoisonError};

use foldhash::HashMap;
use http::HeaderValue;
use sha2::{Digest, Sha256};

use crate::lisp::Stamp;

/// The whole query is this, and then the fingerprint.
pub(crate) const QUERY: &str = "_v=";
pub(crate) const FOR_A_YEAR: HeaderValue =
    HeaderValue::from_static("public, max-age=31536000, immutable");
/// How many files' fingerprints are remembered.
const MAX_KNOWN: usize = 4096;

pub(crate) fn of_bytes(mut contents: impl Read) -> io::Result<String> {
    let (mut digest, mut block) = (Sha256::new(), vec![0; 64 << 10]);
    while let length @ 1.. = contents.read(&mut block)? {
        digest.update(&block[..length]);
    }
    Ok(digest.finalize()[..8].iter().map(|byte| format!("{byte:02x}")).collect())
}

pub(crate) fn of_file(path: &Path) -> io::Result<String> {
    static KNOWN: LazyLock<Mutex<HashMap<Stamp, String>>> = LazyLock::new(Mutex::default);
    let known = || KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    let file = std::fs::File::open(path)?;
    let stamp = Stamp::from_metadata(&file.metadata()?)?;
    if let Some(fingerprint) = known().get(&stamp) {
        return Ok(fingerprint.clone());
    }
    let (fingerprint, mut known) = (of_bytes(file)?, known());
    if known.len() >= MAX_KNOWN {
        known.clear();
    }
    known.extend(stamp.if_settled().map(|stamp| (stamp, fingerprint.clone())));
    Ok(fingerprint)
}

/// The fingerprint that a query asks for. During a deploy it may be another version's.
pub(crate) fn asked(query: &[u8]) -> Option<&str> {
    std::str::from_utf8(query).ok()?.strip_prefix(QUERY)
}
