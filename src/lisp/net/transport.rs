//! A connection to a web server, plain or through TLS, whose waits keep to the time allowed.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::fd::AsRawFd;
use std::sync::Arc;
use std::time::Instant;

use bytes::BytesMut;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName};
use rustls::{ClientConfig, ClientConnection, RootCertStore, Stream};
use socket2::Socket;

use super::{Fault, Net, OrFault};
use crate::lisp::os::input::BLOCK;
use crate::lisp::os::wait::{should_retry, watch};
use crate::lisp::{Event, Interp, memory};

const MAX_LINE_BYTES: usize = 1 << 18;

pub(super) struct Transport {
    socket: Socket,
    tls: Option<ClientConnection>,
    until: Option<Instant>,
    /// Why the connection broke. It is reported once all that the server said before has been read.
    broken: Option<io::Error>,
    /// What has arrived and is not yet used, within the memory budget.
    pub(super) received: BytesMut,
}

/// Trusts Mozilla's authorities, and those in the file that `SSL_CERT_FILE` names.
fn tls_settings(lisp: &Interp) -> Result<ClientConfig, rustls::Error> {
    let mut roots = RootCertStore { roots: webpki_roots::TLS_SERVER_ROOTS.to_vec() };
    let file = lisp.env(b"SSL_CERT_FILE").map(|name| lisp.path(&name));
    if let Some(Ok(certificates)) = file.map(CertificateDer::pem_file_iter) {
        roots.add_parsable_certificates(certificates.flatten());
    }
    // ring has no post-quantum key exchange, but builds with a C compiler alone.
    #[allow(deprecated)]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let builder =
        ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
    Ok(builder.with_root_certificates(roots).with_no_client_auth())
}

impl Transport {
    pub(super) fn new(socket: Socket, until: Option<Instant>) -> Self {
        // A request's head and body are sent apart, and the second must not wait for the first.
        let _ = socket.set_tcp_nodelay(true);
        Self { socket, tls: None, until, broken: None, received: BytesMut::new() }
    }

    /// Goes over to TLS, with a server that must prove to be `host`.
    pub(super) fn secure(&mut self, lisp: &mut Interp, host: &str) -> Net<()> {
        let name = ServerName::try_from(host.to_owned()).map_err(|_| Fault::BadUrl)?;
        let session =
            tls_settings(lisp).and_then(|settings| ClientConnection::new(settings.into(), name));
        let mut tls = session.map_err(io::Error::other).or_fault(Fault::Connect)?;
        self.received.clear();
        while tls.is_handshaking() {
            lisp.next_wait(self.until)?.ok_or(Fault::Timeout)?;
            match Stream::new(&mut tls, &mut self.socket).flush() {
                Err(error) if should_retry(&error) => {
                    self.wait(lisp, if tls.wants_write() { libc::POLLOUT } else { libc::POLLIN })?
                }
                outcome => outcome.or_fault(Fault::Connect)?,
            }
        }
        self.tls = Some(tls);
        Ok(())
    }

    fn wait(&self, lisp: &mut Interp, events: i16) -> Net<()> {
        let is_ready = lisp.wait_for(&mut [watch(self.socket.as_raw_fd(), events)], self.until)?;
        if is_ready { Ok(()) } else { Err(Fault::Timeout.into()) }
    }

    /// Writes until nothing is left of `bytes`, or the socket takes no more.
    fn write_now(&mut self, bytes: &mut &[u8]) -> io::Result<()> {
        loop {
            let taken = match &mut self.tls {
                Some(tls) if tls.wants_write() => tls.write_tls(&mut self.socket).map(|_| 0)?,
                _ if bytes.is_empty() => return Ok(()),
                Some(tls) => tls.writer().write(bytes)?,
                None => self.socket.write(bytes)?,
            };
            *bytes = &bytes[taken..];
        }
    }

    /// Unlike rustls's `Stream`, it reads even when something can no longer be sent.
    fn read_now(&mut self, block: &mut [u8]) -> io::Result<usize> {
        let Some(tls) = &mut self.tls else { return self.socket.read(block) };
        if tls.wants_read() {
            tls.read_tls(&mut self.socket)?;
            let processed = tls.process_new_packets();
            if tls.wants_write()
                && let Err(error) = tls.write_tls(&mut self.socket)
                && !should_retry(&error)
            {
                self.broken.get_or_insert(error);
            }
            processed.map_err(|error| io::Error::new(io::ErrorKind::InvalidData, error))?;
        }
        // Many servers close without TLS's farewell. HTTP's own lengths show what is missing.
        tls.reader().read(block).or_else(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Ok(0),
            _ => Err(error),
        })
    }

    /// Keeps what has arrived, and says how much that was; `None` if nothing has yet.
    fn receive_now(&mut self) -> Net<Option<usize>> {
        let mut block = [0; BLOCK];
        let count = match self.read_now(&mut block) {
            Err(error) if should_retry(&error) => return Ok(None),
            Err(error) if is_reset(&error) => {
                self.broken = Some(error);
                0
            }
            outcome => outcome.or_fault(Fault::Transfer)?,
        };
        memory::afford::<u8>(self.received.len())?;
        self.received.extend_from_slice(&block[..count]);
        Ok(Some(count))
    }

    /// Sends `bytes`, and says whether all of them went. While the server takes no more, what it
    /// says is shown to `is_refusal`, which ends the sending with `true`.
    pub(super) fn send(
        &mut self,
        lisp: &mut Interp,
        mut bytes: &[u8],
        mut is_refusal: impl FnMut(&mut BytesMut) -> Net<bool>,
    ) -> Net<bool> {
        while self.broken.is_none() {
            lisp.next_wait(self.until)?.ok_or(Fault::Timeout)?;
            match self.write_now(&mut bytes) {
                Ok(()) => return Ok(true),
                Err(error) if !should_retry(&error) => self.broken = Some(error),
                Err(_) => match self.receive_now()? {
                    None => self.wait(lisp, libc::POLLOUT | libc::POLLIN)?,
                    Some(0) => self.wait(lisp, libc::POLLOUT)?,
                    Some(_) if is_refusal(&mut self.received)? => {
                        // The server may be discarding the rest, and must not wait for it.
                        // This fails only if the connection is gone, which reading will show.
                        let _ = self.socket.shutdown(Shutdown::Write);
                        break;
                    }
                    Some(_) => {}
                },
            }
        }
        Ok(false)
    }

    /// Receives some more, and says whether there was any.
    fn receive(&mut self, lisp: &mut Interp) -> Net<bool> {
        loop {
            lisp.next_wait(self.until)?.ok_or(Fault::Timeout)?;
            match self.receive_now()? {
                None => self.wait(lisp, libc::POLLIN)?,
                Some(0) => {
                    return self.broken.take().map_or(Ok(false), Err).or_fault(Fault::Transfer);
                }
                Some(_) => return Ok(true),
            }
        }
    }

    /// Receives until there is a whole line. `false` if the connection ends first, or the line
    /// never does.
    pub(super) fn await_line(&mut self, lisp: &mut Interp) -> Net<bool> {
        while memchr::memchr(b'\n', &self.received).is_none() {
            if self.received.len() > MAX_LINE_BYTES || !self.receive(lisp)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(super) fn line(&mut self, lisp: &mut Interp) -> Net<Option<Vec<u8>>> {
        Ok(if self.await_line(lisp)? { take_line(&mut self.received) } else { None })
    }

    /// Moves up to `count` bytes to `body`, and says whether there were as many.
    pub(super) fn content(
        &mut self,
        lisp: &mut Interp,
        body: &mut Vec<u8>,
        mut count: usize,
    ) -> Net<bool> {
        while count > 0 {
            if self.received.is_empty() && !self.receive(lisp)? {
                return Ok(false);
            }
            let taken = count.min(self.received.len());
            memory::afford::<u8>(body.len())?;
            body.extend_from_slice(&self.received.split_to(taken));
            count -= taken;
            report_progress(lisp, taken)?;
        }
        Ok(true)
    }
}

pub(super) fn is_reset(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::ConnectionReset | io::ErrorKind::BrokenPipe)
}

/// The first line, with its ending.
pub(super) fn take_line(received: &mut BytesMut) -> Option<Vec<u8>> {
    memchr::memchr(b'\n', received).map(|end| received.split_to(end + 1).to_vec())
}

pub(super) fn report_progress(lisp: &mut Interp, count: usize) -> Net<()> {
    if let Some(handler) = lisp.handler(Event::Transfer) {
        lisp.call_named(handler, &[count.into()])?;
    }
    Ok(())
}
