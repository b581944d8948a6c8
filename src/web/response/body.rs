//! A response's body.

use std::fs::File;
use std::io::{self, Read, Write};

use super::live::Live;
use super::stream::Stream;

pub(crate) enum Body {
    Bytes(Vec<u8>),
    /// `length` bytes from where the file stands.
    File {
        file: File,
        length: u64,
    },
    /// What a page prints while it still runs.
    Stream(Stream),
    /// Events or messages, which only a server can send.
    Live(Box<Live>),
}

impl Default for Body {
    fn default() -> Self {
        Self::Bytes(Vec::new())
    }
}

impl From<Vec<u8>> for Body {
    fn from(bytes: Vec<u8>) -> Self {
        Self::Bytes(bytes)
    }
}

impl From<String> for Body {
    fn from(text: String) -> Self {
        Self::Bytes(text.into())
    }
}

impl Body {
    /// `None` for a stream.
    pub(crate) fn length(&self) -> Option<u64> {
        match self {
            Self::Bytes(bytes) => Some(bytes.len() as u64),
            Self::File { length, .. } => Some(*length),
            Self::Stream(_) | Self::Live(_) => None,
        }
    }

    /// As much of it as is in memory.
    pub(crate) fn bytes(&self) -> &[u8] {
        match self {
            Self::Bytes(bytes) => bytes,
            Self::File { .. } | Self::Stream(_) | Self::Live(_) => &[],
        }
    }

    /// Writes all of it. It is an error if a file or a stream ends too soon.
    pub(crate) fn write_to(self, out: &mut impl Write) -> io::Result<()> {
        match self {
            Self::Bytes(bytes) => out.write_all(&bytes)?,
            Self::File { file, length } => {
                if io::copy(&mut file.take(length), out)? < length {
                    return Err(io::Error::other("the file shrank while it was sent"));
                }
            }
            Self::Live(_) => {}
            Self::Stream(mut stream) => {
                out.flush()?;
                while let Some(chunk) = stream.wait_for_chunk() {
                    out.write_all(&chunk?)?;
                    out.flush()?;
                }
            }
        }
        out.flush()
    }
}
