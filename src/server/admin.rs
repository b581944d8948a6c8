//! `/health` and `/metrics`, on an address of their own.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use axum::Router;
use axum::routing::get;
use http::StatusCode;
use http::header::CONTENT_TYPE;
use prometheus_client::encoding::prometheus_text;

use super::Services;
use super::layers::metrics::Metrics;

pub(super) fn router(services: Arc<Services>, metrics: Arc<Metrics>) -> Router {
    let watched = Arc::clone(&services);
    let health = async move || match watched.is_stopping.load(Ordering::Relaxed) {
        true => (StatusCode::SERVICE_UNAVAILABLE, "stopping\n"),
        false => (StatusCode::OK, "ok\n"),
    };
    let text =
        async move || ([(CONTENT_TYPE, prometheus_text::CONTENT_TYPE)], metrics.text(&services));
    Router::new().route("/health", get(health)).route("/metrics", get(text))
}
