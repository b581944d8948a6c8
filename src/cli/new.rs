//! `dragonfly new`.

use std::fs;
use std::path::Path;

use super::Failure;

macro_rules! starter {
    ($($name:literal)*) => { [$(($name, include_str!(concat!("starter/", $name))),)*] };
}

/// Stored as `gitignore`, which would otherwise apply to our own repository and package.
const FILES: &[(&str, &str)] = &starter! {
    "gitignore" "config.lsp" "site/style.css" "views/_layout.html" "views/welcome.html"
    "views/404.html" "views/500.html" "resources/greeting.lsp" "tests/greeting_test.lsp"
};
const EMPTY_FOLDERS: [&str; 3] = ["migrations", "partials", "plugins-active"];

pub(super) fn run(folder: &Path) -> Result<(), Failure> {
    if fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_some()) {
        return Err(format!("{} is not empty; name a new folder", folder.display()).into());
    }
    let write = || {
        for (name, contents) in FILES {
            let file = folder.join(name.replace("gitignore", ".gitignore"));
            fs::create_dir_all(file.parent().unwrap_or(folder))?;
            fs::write(file, contents)?;
        }
        EMPTY_FOLDERS.iter().try_for_each(|name| fs::create_dir(folder.join(name)))
    };
    write().map_err(|error| format!("cannot write into {}: {error}", folder.display()))?;
    println!(
        "Wrote an application into {0}. To see it:\n\n    dragonfly serve {0} --dev",
        folder.display()
    );
    Ok(())
}
