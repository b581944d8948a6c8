//! Counting responses and their times, for Prometheus.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use axum::extract::State;
use axum::middleware::Next;
use prometheus_client::encoding::prometheus_text;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;

use crate::db::queue::Depth;
use crate::server::Services;
use crate::server::router::{Caller, Request, Response};

/// The upper bounds of the latency histogram, in seconds.
const BUCKETS: [f64; 8] = [0.001, 0.005, 0.025, 0.1, 0.25, 1.0, 5.0, 30.0];
const CLASSES: [&str; 4] = ["2xx", "3xx", "4xx", "5xx"];

type Reading = fn(&Services) -> usize;

const GAUGES: [(&str, &str, Reading); 6] = [
    ("open_streams", "Listeners of events, and WebSockets", |it| it.streams.count()),
    ("workers", "Threads in the pool", |it| it.pool.load().threads),
    ("workers_busy", "Threads that are at a request", |it| it.pool.load().busy),
    ("queued_requests", "Requests that wait for a thread", |it| it.pool.load().queued),
    ("request_body_bytes", "Memory that requests' bodies hold", |it| it.bodies.used()),
    ("response_body_bytes", "Memory that responses' bodies hold", |it| it.responses.in_memory()),
];

const QUEUE_GAUGES: [(&str, &str); 3] = [
    ("jobs_due", "Jobs that wait although their time has come"),
    ("jobs_oldest_seconds", "How long the first of those has waited"),
    ("jobs_failed", "Jobs that have been given up"),
];

pub(in crate::server) struct Metrics {
    queue: [Gauge; QUEUE_GAUGES.len()],
    job_failures: Counter,
    registry: Registry,
    responses: [Counter; CLASSES.len()],
    durations: Histogram,
    gauges: [(Gauge, Reading); GAUGES.len()],
}

impl Metrics {
    pub(in crate::server) fn new() -> Self {
        let mut registry = Registry::with_prefix("dragonfly");
        let by_class = Family::<[(&str, &str); 1], Counter>::default();
        let responses = CLASSES.map(|class| by_class.get_or_create(&[("status", class)]).clone());
        registry.register("responses", "Responses, by class of status", by_class);
        let durations = Histogram::new(BUCKETS);
        let help = "Time from a request's headers to its response's";
        registry.register("request_duration_seconds", help, durations.clone());
        let gauges = GAUGES.map(|(name, help, reading)| {
            let gauge = Gauge::default();
            registry.register(name, help, gauge.clone());
            (gauge, reading)
        });
        let queue = QUEUE_GAUGES.map(|(name, help)| {
            let gauge = Gauge::default();
            registry.register(name, help, gauge.clone());
            gauge
        });
        let job_failures = Counter::default();
        registry.register(
            "job_failures",
            "Attempts at jobs that have failed here",
            job_failures.clone(),
        );
        Self { queue, job_failures, registry, responses, durations, gauges }
    }

    pub(in crate::server) fn text(&self, services: &Services, depth: Option<Depth>) -> String {
        let readings =
            depth.into_iter().flat_map(|it| [it.due, it.oldest.as_secs() as i64, it.failed]);
        self.queue.iter().zip(readings).for_each(|(gauge, reading)| _ = gauge.set(reading));
        let failures =
            services.jobs.as_ref().map_or(0, |jobs| jobs.failures.load(Ordering::Relaxed));
        self.job_failures.inner().store(failures, Ordering::Relaxed);
        for (gauge, reading) in &self.gauges {
            gauge.set(reading(services) as i64);
        }
        let mut text = String::new();
        prometheus_text::encode(&mut text, &self.registry)
            .expect("writing to a string cannot fail");
        text
    }
}

pub(in crate::server) async fn count(
    State(metrics): State<Arc<Metrics>>,
    request: Request,
    next: Next,
) -> Response {
    let began = Caller::of(&request).began;
    let response = next.run(request).await;
    let class = usize::from(response.status().as_u16() / 100).checked_sub(2);
    class.and_then(|class| metrics.responses.get(class)).map(Counter::inc);
    metrics.durations.observe(began.elapsed().as_secs_f64());
    response
}
