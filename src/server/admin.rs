//! `/health` and `/metrics`, on an address of their own.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use axum::Router;
use axum::routing::get;
use http::StatusCode;
use http::header::CONTENT_TYPE;
use prometheus_client::encoding::prometheus_text;

use super::Server;
use super::layers::metrics::Metrics;
use crate::db::Standalone;
use crate::db::queue::Depth;

const QUEUE_TIMEOUT: Duration = Duration::from_secs(2);

/// On a connection of its own, since the pool may be what is in trouble. `None` if it cannot be known.
async fn queue_depth(server: &Server) -> Option<Depth> {
    let site = Arc::clone(&server.serving().app.site);
    if !site.jobs.are_possible && !site.loader.background.has_jobs.load(Ordering::Relaxed) {
        return Some(Depth::default());
    }
    let asked = tokio::task::spawn_blocking(move || {
        Standalone::new(&site.database).run(|it| it.queue_depth())
    });
    let why = match tokio::time::timeout(QUEUE_TIMEOUT, asked).await {
        Ok(Ok(Ok(depth))) => return Some(depth),
        Ok(Ok(Err(why))) => why,
        _ => "there was no answer in time".to_owned(),
    };
    tracing::warn!("the metrics of the queue are out of date: {why}");
    None
}

pub(super) fn router(server: Arc<Server>, metrics: Arc<Metrics>) -> Router {
    let watched = Arc::clone(&server.services);
    let health = async move || match watched.is_stopping.load(Ordering::Relaxed) {
        true => (StatusCode::SERVICE_UNAVAILABLE, "stopping\n"),
        false => (StatusCode::OK, "ok\n"),
    };
    let text = async move || {
        let depth = queue_depth(&server).await;
        ([(CONTENT_TYPE, prometheus_text::CONTENT_TYPE)], metrics.text(&server.services, depth))
    };
    Router::new().route("/health", get(health)).route("/metrics", get(text))
}
