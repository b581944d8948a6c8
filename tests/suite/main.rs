//! Tests of the `dragonfly` binary, as its users run it. One crate, so that it links once.

<<<<<<< HEAD
mod http_client;
=======
mod gui;
>>>>>>> 60c57b0 (Add a harness that drives headless Chromium)
mod language;
mod modules;
mod support;
mod system;
