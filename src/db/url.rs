//! Reading a server's URL. No message repeats any of it but an option's name, since it may hold a password.

use url::Url;

use super::{Dialect, Fault, Outcome};

const POSTGRES_OPTIONS: &str = "application_name dbname host hostaddr options password port ssl-ca ssl-cert ssl-key \
    ssl-mode ssl-root-cert sslcert sslkey sslmode sslrootcert statement-cache-capacity user";
const MYSQL_OPTIONS: &str = "charset collation socket ssl-ca ssl-cert ssl-key ssl-mode sslca sslcert sslkey sslmode \
    statement-cache-capacity time-zone timezone tls-sni-servername";

/// Stands for an empty host, which `Url` does not take after a user's name.
const NO_HOST: &str = "no-host.invalid";

pub(super) struct ServerUrl {
    /// With only the options that sqlx knows.
    pub(super) url: Url,
    /// `pgbouncer=true`
    pub(super) names_pooler: bool,
    pub(super) warnings: Vec<String>,
}

impl ServerUrl {
    pub(super) fn parse(text: &str, dialect: Dialect) -> Outcome<Self> {
        let mut url = with_any_host(text)?;
        let known = if dialect == Dialect::MySql { MYSQL_OPTIONS } else { POSTGRES_OPTIONS };
        let is_postgres = dialect == Dialect::Postgres;
        let is_known = |name: &str| {
            known.split(' ').any(|it| it == name) || is_postgres && name.starts_with("options[")
        };
        let (mut kept, unknown): (Vec<_>, Vec<_>) =
            url.query_pairs().into_owned().partition(|(name, _)| is_known(name));
        let (mut names_pooler, mut warnings) = (false, Vec::new());
        for (name, value) in unknown {
            // It may be a piece of a password that was not encoded.
            let is_safe = name.chars().all(|it| it.is_alphanumeric() || "_-".contains(it))
                && !value.contains('@');
            let shown = if is_safe { &name } else { "..." };
            let is_on = !["false", "0", "no", "off", "disable", "disabled"]
                .contains(&&*value.to_lowercase());
            let is_about_tls = ["ssl", "tls"].iter().any(|word| name.to_lowercase().contains(word));
            if is_postgres && name == "pgbouncer" {
                names_pooler = is_on;
            } else if is_about_tls
                && is_on
                && !kept.iter().any(|(name, _)| name == "sslmode" || name == "ssl-mode")
            {
                let mode = if is_postgres { "require" } else { "required" };
                kept.push(("sslmode".to_owned(), mode.to_owned()));
                warnings.push(format!(
                    "the database URL's option {shown} is unknown, and is taken for sslmode={mode}"
                ));
            } else {
                warnings.push(format!(
                    "the database URL's option {shown} is unknown, and has no effect"
                ));
            }
        }
        let names_zone = |(name, value): &(String, String)| {
            name.starts_with("options")
                && format!("{name}{value}").to_lowercase().contains("timezone")
        };
        if kept.iter().any(names_zone) {
            warnings.push(
                "the database URL's TimeZone has no effect; a session starts in UTC".to_owned(),
            );
        }
        url.query_pairs_mut().clear().extend_pairs(kept);
        Ok(Self { url, names_pooler, warnings })
    }

    pub(super) fn option(&self, name: &str) -> Option<String> {
        self.url
            .query_pairs()
            .filter(|(known, _)| known == name)
            .last()
            .map(|(_, value)| value.into_owned())
    }
}

fn with_any_host(text: &str) -> Outcome<Url> {
    let invalid = |why: &dyn std::fmt::Display| {
        let advice = "in a name or password, write # as %23, / as %2F, ? as %3F and @ as %40";
        Fault::new(format!("the URL is not valid: {why}; {advice}"))
    };
    // What follows a `#` would be dropped, and what precedes it taken for the host and port.
    if text.contains('#') {
        return Err(invalid(&"it holds a #"));
    }
    let start = text.find("//").map_or(0, |at| at + 2);
    let end = text[start..].find(['/', '?']).map_or(text.len(), |at| start + at);
    let (authority, before_value) =
        (&text[start..end], text[end..].split('=').next().unwrap_or_default());
    if before_value.contains('@') && !authority.contains('@') {
        return Err(invalid(&"its @ comes after a / or ?"));
    }
    let Some((user, port)) =
        authority.rsplit_once('@').filter(|(_, host)| host.is_empty() || host.starts_with(':'))
    else {
        return Url::parse(text).map_err(|error| invalid(&error));
    };
    let named = Url::parse(&format!("{}{user}@{NO_HOST}{port}{}", &text[..start], &text[end..]));
    let mut url = named.map_err(|error| invalid(&error))?;
    // sqlx's own default needs a URL without a user, and its options override any host.
    let has_place =
        url.query_pairs().any(|(name, _)| matches!(&*name, "host" | "hostaddr" | "socket"));
    let host = std::env::var("PGHOST").ok().filter(|_| !has_place && text.starts_with("postgres"));
    let host = host.map_or_else(|| "localhost".to_owned(), |host| host.replace('/', "%2F"));
    url.set_host(Some(&host)).map_err(|error| invalid(&error))?;
    Ok(url)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(1024))]

        #[test]
        fn fuzz_no_message_holds_the_password(marks in "[#/?@:%é &=]{0,4}", host in "(h|:1|h:2|)", rest in "(/d|)(\\?host=/s|)") {
            let text = format!("postgres://me:Secret{marks}Secret@{host}{rest}");
            let said = match ServerUrl::parse(&text, Dialect::Postgres) {
                Ok(url) => url.warnings.concat(),
                Err(fault) => fault.message().to_owned(),
            };
            let address = crate::db::Address::Server(Dialect::Postgres, text);
            let said = format!("{address}: {said}");
            prop_assert!(!said.contains("Secret"), "{}", said);
        }
    }
}
