//! The files that an application was started from.

use std::path::PathBuf;

use super::BootError;
use super::layout::{Layout, lisp_files};
use crate::lisp::Stamp;

/// Files that, when they change, call for a new start.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Sources(Vec<(PathBuf, Option<Stamp>)>);

impl Sources {
    pub(super) fn add(&mut self, paths: impl IntoIterator<Item = PathBuf>) {
        for path in paths {
            if self.0.iter().all(|(known, _)| *known != path) {
                let stamp = Stamp::of(&path).ok();
                self.0.push((path, stamp));
            }
        }
    }

    /// Also watches the file in which a start failed.
    pub(crate) fn add_culprit(&mut self, error: &BootError) {
        if let BootError::Script(report) = error {
            self.add(
                report.span.as_ref().and_then(|span| span.source.name.as_ref()).map(PathBuf::from),
            );
        }
    }

    /// These files and the layout's own, as they are now.
    pub(crate) fn restamped(&self, layout: &Layout) -> Self {
        let plugins = layout.framework_root().join("plugins-active");
        let mut now = Self::default();
        now.add(self.0.iter().map(|(path, _)| path.clone()));
        now.add(layout.config_files().into_iter().chain(lisp_files(&plugins)));
        now
    }
}
