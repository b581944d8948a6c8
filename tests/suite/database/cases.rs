//! The files of cases in `tests/db`, each on the back ends that it is for.

use super::fixture::{Database, on};

macro_rules! cases {
    ($backends:tt: $($name:ident)*) => {
        on! { $backends: $($name)* }
        $(fn $name(database: Database) {
            database.check_cases(concat!(stringify!($name), ".lsp"));
        })*
    };
}

cases! { [sqlite postgres pgbouncer mariadb]: suite schema parameters }
cases! { [sqlite postgres pgbouncer mariadb mysql]: transactions orm sql }
cases! { [sqlite]: sqlite }
cases! { [postgres pgbouncer]: postgres }
cases! { [postgres]: postgres_session }
cases! { [pgbouncer]: pooler }
cases! { [mariadb mysql]: mysql }
