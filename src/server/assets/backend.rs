//! One opened file, as the file system that tower-http serves from.

use std::future::{Ready, ready};
use std::io::{self, Cursor, Seek, SeekFrom};
use std::path::PathBuf;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::SystemTime;

use bytes::Bytes;
use tokio::io::{AsyncRead, AsyncSeek, ReadBuf};
use tower_http::services::fs::{Backend, File, Metadata};

#[derive(Clone)]
pub(super) enum Contents {
    Memory(Bytes),
    Disk(Arc<std::fs::File>),
}

/// All of this describes one version of the file, whatever has its name by now.
#[derive(Clone)]
pub(in crate::server) struct Asset {
    pub(super) contents: Contents,
    pub(super) length: u64,
    /// The ETag and `Last-Modified` are made from this.
    pub(super) changed: SystemTime,
    pub(super) media_type: &'static str,
    pub(super) is_utf8: bool,
}

/// A file system in which every path is this asset.
impl Backend for Asset {
    type File = Opened;
    type Metadata = Self;
    type OpenFuture = Ready<io::Result<Opened>>;
    type MetadataFuture = Ready<io::Result<Self>>;

    fn open(&self, _: PathBuf) -> Self::OpenFuture {
        let reader: io::Result<Box<dyn Reader>> = match &self.contents {
            Contents::Memory(bytes) => Ok(Box::new(Cursor::new(bytes.clone()))),
            Contents::Disk(file) => file.try_clone().and_then(|mut file| {
                file.rewind()?;
                Ok(Box::new(tokio::fs::File::from_std(file)) as _)
            }),
        };
        ready(reader.map(|reader| Opened { asset: self.clone(), reader }))
    }

    fn metadata(&self, _: PathBuf) -> Self::MetadataFuture {
        ready(Ok(self.clone()))
    }
}

impl Metadata for Asset {
    fn is_dir(&self) -> bool {
        false
    }

    fn modified(&self) -> io::Result<SystemTime> {
        Ok(self.changed)
    }

    fn len(&self) -> u64 {
        self.length
    }
}

trait Reader: AsyncRead + AsyncSeek + Unpin + Send + Sync {}

impl<T: AsyncRead + AsyncSeek + Unpin + Send + Sync> Reader for T {}

pub(in crate::server) struct Opened {
    asset: Asset,
    reader: Box<dyn Reader>,
}

impl File for Opened {
    type Metadata = Asset;
    type MetadataFuture<'a> = Ready<io::Result<Asset>>;

    fn metadata(&self) -> Self::MetadataFuture<'_> {
        ready(Ok(self.asset.clone()))
    }
}

impl AsyncRead for Opened {
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.reader).poll_read(task, buffer)
    }
}

impl AsyncSeek for Opened {
    fn start_seek(mut self: Pin<&mut Self>, position: SeekFrom) -> io::Result<()> {
        Pin::new(&mut self.reader).start_seek(position)
    }

    fn poll_complete(mut self: Pin<&mut Self>, task: &mut Context) -> Poll<io::Result<u64>> {
        Pin::new(&mut self.reader).poll_complete(task)
    }
}
