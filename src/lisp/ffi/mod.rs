//! The foreign function interface: calling C, being called by it, and sharing memory with it.
#![allow(unsafe_code)]

pub(super) mod callback;
pub(super) mod function;
pub(super) mod memory;
pub(super) mod types;
