//! A connection to a web server, plain or through TLS, whose waits keep to the time allowed.

use std::io::{self, Read, Write};
use std::os::fd::AsRawFd;
use std::sync::Arc;
use std::time::Instant;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName};
use rustls::{ClientConfig, ClientConnection, RootCertStore, Stream};
use socket2::Socket;

use super::{Fault, Net, OrFault};
use crate::lisp::os::input::BLOCK;
use crate::lisp::os::wait::{should_retry, watch};
use crate::lisp::{Event, Interp, memory};

trait Duplex: Read + Write {}

impl<T: Read + Write> Duplex for T {}

pub(super) struct Transport {
    socket: Socket,
    tls: Option<ClientConnection>,
    until: Option<Instant>,
    /// What has arrived and is not yet used.
    pub(super) received: Vec<u8>,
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
        Self { socket, tls: None, until, received: Vec::new() }
    }

    /// Goes over to TLS, with a server that must prove to be `host`.
    pub(super) fn secure(&mut self, lisp: &mut Interp, host: &str) -> Net<()> {
        let name = ServerName::try_from(host.to_owned()).map_err(|_| Fault::BadUrl)?;
        let session =
            tls_settings(lisp).and_then(|settings| ClientConnection::new(settings.into(), name));
        self.tls = Some(session.map_err(io::Error::other).or_fault(Fault::Connect)?);
        self.received.clear();
        self.patiently(lisp, Fault::Connect, libc::POLLIN, |stream| stream.flush())
    }

    fn patiently<T>(
        &mut self,
        lisp: &mut Interp,
        fault: Fault,
        needed: i16,
        mut call: impl FnMut(&mut dyn Duplex) -> io::Result<T>,
    ) -> Net<T> {
        loop {
            lisp.next_wait(self.until)?.ok_or(Fault::Timeout)?;
            let result = match &mut self.tls {
                Some(tls) => call(&mut Stream::new(tls, &mut self.socket)),
                None => call(&mut self.socket),
            };
            if !result.as_ref().is_err_and(should_retry) {
                return result.or_fault(fault);
            }
            let awaited = match &self.tls {
                Some(tls) if tls.wants_write() => libc::POLLOUT,
                _ => needed,
            };
            lisp.wait_for(&mut [watch(self.socket.as_raw_fd(), awaited)], self.until)?;
        }
    }

    pub(super) fn send(&mut self, lisp: &mut Interp, mut bytes: &[u8]) -> Net<()> {
        while !bytes.is_empty() {
            let sent =
                self.patiently(lisp, Fault::Transfer, libc::POLLOUT, |stream| {
                    match stream.write(bytes)? {
                        0 => Err(io::ErrorKind::WouldBlock.into()),
                        sent => Ok(sent),
                    }
                })?;
            bytes = &bytes[sent..];
        }
        self.patiently(lisp, Fault::Transfer, libc::POLLOUT, |stream| stream.flush())
    }

    /// Receives some more, and says whether there was any.
    pub(super) fn receive(&mut self, lisp: &mut Interp) -> Net<bool> {
        let mut block = [0; BLOCK];
        let count = self.patiently(lisp, Fault::Transfer, libc::POLLIN, |stream| {
            // Many servers close without TLS's farewell. HTTP's own lengths show what is missing.
            stream.read(&mut block).or_else(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => Ok(0),
                _ => Err(error),
            })
        })?;
        memory::afford::<u8>(self.received.len())?;
        self.received.extend_from_slice(&block[..count]);
        Ok(count > 0)
    }

    /// The next line with its ending; `None` if the connection ends first, or the line never does.
    pub(super) fn line(&mut self, lisp: &mut Interp) -> Net<Option<Vec<u8>>> {
        const LONGEST: usize = 1 << 18;
        loop {
            if let Some(end) = memchr::memchr(b'\n', &self.received) {
                return Ok(Some(self.received.drain(..=end).collect()));
            }
            if self.received.len() > LONGEST || !self.receive(lisp)? {
                return Ok(None);
            }
        }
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
            body.extend(self.received.drain(..taken));
            count -= taken;
            report_progress(lisp, taken)?;
        }
        Ok(true)
    }
}

pub(super) fn report_progress(lisp: &mut Interp, count: usize) -> Net<()> {
    if let Some(handler) = lisp.handler(Event::Transfer) {
        lisp.call_named(handler, &[count.into()])?;
    }
    Ok(())
}
