//! HTTPS.

use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock};

use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::{self, PemObject};
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{ServerConfig, crypto::ring};

use super::StartError;

pub(super) struct Certificates {
    chain: PathBuf,
    key: PathBuf,
    acceptor: RwLock<TlsAcceptor>,
}

fn acceptor(chain: &Path, key: &Path) -> Result<TlsAcceptor, StartError> {
    let unreadable = |file: &Path, what: &str, error| {
        let why = match error {
            pem::Error::Io(error) => error.to_string(),
            _ => format!("it holds no {what} in PEM form"),
        };
        StartError::File(file.to_owned(), why)
    };
    let certificates =
        CertificateDer::pem_file_iter(chain).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let certificates = certificates
        .and_then(|all| if all.is_empty() { Err(pem::Error::NoItemsFound) } else { Ok(all) });
    let certificates = certificates.map_err(|error| unreadable(chain, "certificate", error))?;
    let secret =
        PrivateKeyDer::from_pem_file(key).map_err(|error| unreadable(key, "private key", error))?;
    // ring has no post-quantum key exchange, but builds with a C compiler alone.
    #[allow(deprecated)]
    let provider = Arc::new(ring::default_provider());
    let mut config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(certificates, secret))
        .map_err(|error| StartError::File(key.to_owned(), error.to_string()))?;
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Ok(Arc::new(config).into())
}

impl Certificates {
    pub(super) fn load(chain: &Path, key: &Path) -> Result<Self, StartError> {
        Ok(Self {
            acceptor: RwLock::new(acceptor(chain, key)?),
            chain: chain.to_owned(),
            key: key.to_owned(),
        })
    }

    pub(super) fn acceptor(&self) -> TlsAcceptor {
        self.acceptor.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Reads the files again, after a renewal.
    pub(super) fn reload(&self) {
        match acceptor(&self.chain, &self.key) {
            Ok(renewed) => *self.acceptor.write().unwrap_or_else(PoisonError::into_inner) = renewed,
            Err(error) => tracing::error!("keeping the old certificate: {error}"),
        }
    }
}
