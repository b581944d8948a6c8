//! The middleware, one to a file. [`super::router`] mounts those that are switched on.

pub(super) mod access_log;
pub(super) mod compression;
pub(super) mod limits;
pub(super) mod metrics;
pub(super) mod proxy;
pub(super) mod request_id;
