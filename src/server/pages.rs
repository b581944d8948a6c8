//! The end of the layers: an asset, or a page from a worker.

use std::sync::Arc;

use bytes::Bytes;
use http::StatusCode;
use http::header::HOST;
use hyper::upgrade::OnUpgrade;
use tokio::sync::oneshot;

use super::layers::request_id;
use super::responses::{self, Failure, convert, overloaded};
use super::router::{Caller, Request, Response, Serving};
use super::wire::Queued;
use super::{assets, bodies, live};
use crate::web::{self, Worker};
use crate::{db, lisp};

/// Beside a [`Failure`]: the body of the request that failed.
#[derive(Clone)]
pub(crate) struct FailedBody(pub(crate) Bytes);

/// How much of it is kept.
const MAX_FAILED_BODY: usize = 8000;

pub(super) async fn answer(serving: Arc<Serving>, request: Request) -> Response {
    let began = Caller::of(&request).began;
    match assets::find(&serving.app, request.uri().path(), began) {
        Some(found) => Box::pin(assets::send(found, request)).await,
        None => page(&serving, request).await.unwrap_or_else(|refusal| convert(*refusal)),
    }
}

async fn page(serving: &Arc<Serving>, request: Request) -> Result<Response, Box<web::Response>> {
    let (mut head, body) = request.into_parts();
    let Caller { connection, host, id, queued, .. } =
        head.extensions.remove().expect("a connection gives each request its caller");
    let body =
        bodies::read(body, &head.headers, &serving.app.site.settings, &serving.services.bodies)
            .await?;
    host.map(|host| head.headers.insert(HOST, host));
    id.map(|id| head.headers.insert(request_id::HEADER, id));
    let upgrade = match head.extensions.get::<OnUpgrade>() {
        Some(_) => Box::pin(live::upgrade_of(&mut head)).await.map(Box::new),
        None => None,
    };
    let target = head.uri.path_and_query().map_or("/", |target| target.as_str()).into();
    let request =
        web::Request { method: head.method, target, headers: head.headers, body, connection };
    // Each of a socket's messages is this request again.
    let upgrade = upgrade.map(|upgrade| Box::new((*upgrade, request.clone())));
    let (place, services) = (queued.clone().map(Queued::enter), Arc::clone(&serving.services));
    let mut response: Response = serving
        .submit(move |worker, reply| {
            drop(place);
            // No script is known to cause a panic, so a debug build can be asked for one.
            debug_assert!(
                std::env::var_os("DRAGONFLY_PANIC_AT")
                    .is_none_or(|it| it.as_encoded_bytes() != request.target)
            );
            let (is_repeatable, body) = (request.method.is_idempotent(), request.body.clone());
            let outlet = move |page: web::Response| {
                let has_failed = page.error.is_some();
                let mut response = match responses::is_large(&page) {
                    true => services.responses.hold(page, is_repeatable),
                    false => convert(page),
                };
                if has_failed && response.extensions().get::<Failure>().is_some() {
                    let kept = Bytes::copy_from_slice(&body[..body.len().min(MAX_FAILED_BODY)]);
                    response.extensions_mut().insert(FailedBody(kept));
                }
                // The client may have gone meanwhile.
                drop(reply.send(response));
            };
            worker.respond(&request, Box::new(outlet));
        })
        .await?;
    Ok(match response.extensions_mut().remove() {
        Some(wanted) => {
            live::keep_open(Arc::clone(serving), response, wanted, upgrade.map(|it| *it), queued)
        }
        None => response,
    })
}

impl Serving {
    /// Runs `work` in the pool. If this future is dropped first, because the client has gone, it is skipped.
    async fn submit<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Worker, oneshot::Sender<T>) + Send + 'static,
    ) -> Result<T, Box<web::Response>> {
        let ticket = self.services.pool.submit(Arc::clone(&self.app), work);
        let ticket = ticket.ok_or_else(|| overloaded("too many requests are waiting"))?;
        let why = "the page failed; the log says why";
        ticket
            .reply()
            .await
            .ok_or_else(|| web::Response::refusal(StatusCode::INTERNAL_SERVER_ERROR, why).into())
    }

    /// The result of `work` with the application's database, or why there is none.
    pub(crate) async fn with_database<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut db::Application) -> lisp::Result<T> + Send + 'static,
    ) -> Result<T, String> {
        self.on_worker(|worker| worker.with_database(work))
            .await
            .map_err(|refusal| refusal.why())?
    }

    /// The result of `work` on a worker, or the refusal to send if there is none.
    pub(crate) async fn on_worker<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Worker) -> T + Send + 'static,
    ) -> Result<T, Box<web::Response>> {
        self.submit(|worker, reply| drop(reply.send(work(worker)))).await
    }
}
