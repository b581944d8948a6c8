//! Sockets, names and URLs.

mod hosts;
mod packets;
mod remote;
mod sockets;
pub(super) mod urls;

use crate::lisp::Builtin;

pub(super) static FAMILIES: &[&[Builtin]] =
    &[hosts::BUILTINS, packets::BUILTINS, remote::BUILTINS, sockets::BUILTINS, urls::BUILTINS];
