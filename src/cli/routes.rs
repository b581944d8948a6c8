//! `dragonfly routes`.

use std::io::Write;
use std::path::Path;

use super::Failure;
use crate::dev::routes::endpoints;
use crate::web::log;

pub(super) fn run(folder: &Path) -> Result<(), Failure> {
    log::init();
    let site = super::loader(folder).boot()?.site;
    let all = endpoints(&site.settings, &site.privacy, site.routes.as_deref());
    let base = String::from_utf8_lossy(&site.settings.base);
    let row = |same: &[crate::dev::routes::Endpoint]| {
        let methods: Vec<_> = same.iter().map(|endpoint| endpoint.method).collect();
        let file = same[0].file.strip_prefix(&site.layout.root).unwrap_or(&same[0].file);
        [methods.join(" "), format!("{base}{}", same[0].url), file.display().to_string()]
            .map(|it| log::one_line(&it))
    };
    let rows: Vec<_> = all
        .chunk_by(|one, other| (&one.url, &one.file) == (&other.url, &other.file))
        .map(row)
        .collect();
    let [first, second] =
        [0, 1].map(|at| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0));
    for [methods, url, file] in &rows {
        writeln!(std::io::stdout(), "{methods:first$}  {url:second$}  {file}")?;
    }
    Ok(())
}
