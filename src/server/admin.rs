//! `/health` and `/metrics`, on an address of their own.

use std::fmt::Write;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::routing::get;
use http::StatusCode;
use http::header::CONTENT_TYPE;
use tokio::net::TcpListener;

use super::Server;

/// The upper bounds of the latency histogram, in seconds.
const BUCKETS: [f64; 9] = [0.001, 0.005, 0.025, 0.1, 0.25, 1.0, 5.0, 30.0, f64::INFINITY];

#[derive(Default)]
pub(super) struct Metrics {
    /// By the first digit of the status.
    responses: [AtomicU64; 10],
    buckets: [AtomicU64; BUCKETS.len()],
    microseconds: AtomicU64,
    is_stopping: AtomicBool,
}

impl Metrics {
    pub(super) fn count(&self, status: StatusCode, taken: Duration) {
        self.responses[usize::from(status.as_u16() / 100)].fetch_add(1, Relaxed);
        self.buckets[BUCKETS.partition_point(|bound| *bound < taken.as_secs_f64())]
            .fetch_add(1, Relaxed);
        self.microseconds.fetch_add(taken.as_micros() as u64, Relaxed);
    }

    pub(super) fn set_stopping(&self) {
        self.is_stopping.store(true, Relaxed);
    }

    /// In Prometheus's text format.
    fn describe(&self, server: &Server) -> Result<String, std::fmt::Error> {
        let mut out = String::new();
        let declare = |out: &mut String, name: &str, kind: &str, help: &str| {
            writeln!(out, "# HELP dragonfly_{name} {help}\n# TYPE dragonfly_{name} {kind}")
        };
        declare(&mut out, "responses_total", "counter", "Responses, by class of status.")?;
        for class in 2..=5 {
            writeln!(
                out,
                "dragonfly_responses_total{{status=\"{class}xx\"}} {}",
                self.responses[class].load(Relaxed)
            )?;
        }
        declare(
            &mut out,
            "request_duration_seconds",
            "histogram",
            "Time from a request's headers to its response's.",
        )?;
        let mut count = 0;
        for (bound, bucket) in BUCKETS.iter().zip(&self.buckets) {
            count += bucket.load(Relaxed);
            let bound = if bound.is_finite() { bound.to_string() } else { "+Inf".to_owned() };
            writeln!(out, "dragonfly_request_duration_seconds_bucket{{le=\"{bound}\"}} {count}")?;
        }
        writeln!(
            out,
            "dragonfly_request_duration_seconds_sum {}",
            self.microseconds.load(Relaxed) as f64 / 1e6
        )?;
        writeln!(out, "dragonfly_request_duration_seconds_count {count}")?;
        let load = server.pool.load();
        for (name, help, value) in [
            ("workers", "Threads in the pool.", load.threads),
            ("workers_busy", "Threads that are at a request.", load.busy),
            ("queued_requests", "Requests that wait for a thread.", load.queued),
        ] {
            declare(&mut out, name, "gauge", help)?;
            writeln!(out, "dragonfly_{name} {value}")?;
        }
        Ok(out)
    }
}

pub(super) async fn serve(listener: TcpListener, server: Arc<Server>) {
    let health = async |State(server): State<Arc<Server>>| {
        if server.metrics.as_ref().is_some_and(|metrics| metrics.is_stopping.load(Relaxed)) {
            return (StatusCode::SERVICE_UNAVAILABLE, "stopping\n");
        }
        (StatusCode::OK, "ok\n")
    };
    let metrics = async |State(server): State<Arc<Server>>| {
        let text = server.metrics.as_ref().and_then(|metrics| metrics.describe(&server).ok());
        ([(CONTENT_TYPE, "text/plain; version=0.0.4")], text.unwrap_or_default())
    };
    let routes = Router::new()
        .route("/health", get(health))
        .route("/metrics", get(metrics))
        .with_state(server);
    // This never returns: axum waits and tries again when accepting fails.
    let _ = axum::serve(listener, routes).await;
}
