//! `LISTEN`, on the caller's runtime and a connection of its own.

use sqlx::ConnectOptions;
use sqlx::postgres::{PgListener, PgPoolOptions};

use crate::db::url::ServerUrl;
use crate::db::{Address, Dialect, Fault};

/// Calls `heard` once it is listening and then for each notification, until the connection is
/// lost. Says why it has ended.
pub(crate) async fn listen(address: &Address, channel: &str, heard: impl Fn()) -> String {
    let options = || match address {
        Address::Server(Dialect::Postgres, url) => {
            super::options(&ServerUrl::parse(url, Dialect::Postgres)?)
        }
        _ => Err(Fault::new("only PostgreSQL has notifications")),
    };
    let options = match options().map_err(|fault| fault.message().to_owned()) {
        Ok(options) => options.disable_statement_logging(),
        Err(why) => return why,
    };
    let pool = PgPoolOptions::new().max_connections(1).max_lifetime(None).idle_timeout(None);
    let listening = async {
        let mut listener = PgListener::connect_with(&pool.connect_lazy_with(options)).await?;
        listener.eager_reconnect(false);
        listener.listen(channel).await?;
        heard();
        while listener.try_recv().await?.is_some() {
            heard();
        }
        Ok::<_, sqlx::Error>(())
    };
    listening
        .await
        .map_or_else(|error| error.to_string(), |()| "the connection was lost".to_owned())
}
