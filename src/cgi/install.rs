//! `dragonfly install-cgi`.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use super::glibc;
use crate::web::Site;
use crate::web::app::privacy::names::{CODE, DATA};

/// A pattern for any of these texts.
fn any_of<T: AsRef<str>>(texts: impl IntoIterator<Item = T>) -> String {
    let escape = |byte: u8| {
        if byte.is_ascii_alphanumeric() {
            char::from(byte).to_string()
        } else {
            format!("\\x{byte:02x}")
        }
    };
    let readable = |text: T| {
        text.as_ref()
            .bytes()
            .map(escape)
            .collect::<String>()
            .replace("\\x2e", "\\.")
            .replace("\\x2d", "-")
    };
    let alternatives: Vec<String> = texts.into_iter().map(readable).collect();
    // With no alternatives, nothing must match.
    if alternatives.is_empty() {
        "(?!)".to_owned()
    } else {
        format!("({})", alternatives.join("|"))
    }
}

fn htaccess(site: &Site) -> String {
    let private = CODE
        .iter()
        .chain(&DATA)
        .copied()
        .chain(site.privacy.template_extensions.iter().map(String::as_str));
    let reserved =
        "# Names that are never URLs:\nRewriteRule (^|/)(_|\\[) index.cgi [@PASS@,L]\n\n";
    include_str!("htaccess")
        .replace("@RESERVED@", if site.privacy.hides_reserved_names { reserved } else { "" })
        .replace("@PASS@", "E=DRAGONFLY_FILE:%{REQUEST_FILENAME},E=DRAGONFLY_REST:%{PATH_INFO}")
        .replace("@PRIVATE@", &any_of(private))
        .replace(
            "@FILES@",
            &any_of(
                site.privacy
                    .hidden_files
                    .iter()
                    .map(|file| file.with_extension("").display().to_string()),
            ),
        )
        .replace(
            "@FOLDERS@",
            &any_of(site.privacy.hidden.iter().map(|folder| folder.to_string_lossy())),
        )
}

/// Writes both files, and gives what to tell the user.
pub(crate) fn install(site: &Site, force: bool) -> Result<String, Box<dyn std::error::Error>> {
    let root = &site.layout.document_root;
    let binary = fs::read(std::env::current_exe()?)?;
    let needs = glibc::notice(&binary);
    let files = [("index.cgi", binary, 0o755), (".htaccess", htaccess(site).into_bytes(), 0o644)];
    let exists = |name: &str| root.join(name).symlink_metadata().is_ok();
    if let Some((name, ..)) = files.iter().find(|(name, ..)| exists(name) && !force) {
        return Err(format!(
            "{} exists; --force replaces it, and keeps it as {name}.orig",
            root.join(name).display()
        )
        .into());
    }
    for (name, contents, mode) in files {
        let (path, kept, staged) =
            (root.join(name), format!("{name}.orig"), root.join(".dragonfly-staged"));
        // Renamed into place, so that a request never meets half a file.
        let write = || {
            fs::write(&staged, contents)?;
            fs::set_permissions(&staged, Permissions::from_mode(mode))?;
            if path.is_file() && !exists(&kept) {
                fs::copy(&path, root.join(&kept))?;
            }
            fs::rename(&staged, &path)
        };
        write().map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    }
    Ok(include_str!("installed.txt")
        .replace("@GLIBC@", &needs)
        .replace("@ROOT@", &root.to_string_lossy()))
}
