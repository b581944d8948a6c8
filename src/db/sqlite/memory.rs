//! SQLite's allocator. It is ours, so that what a query takes counts towards `REQUEST_MEMORY`.

use std::alloc::{Layout, alloc, dealloc, realloc};
use std::ffi::{c_int, c_void};
use std::ptr::null_mut;
use std::sync::Once;

use libsqlite3_sys as ffi;

use crate::lisp::memory;

/// Each block begins with its size, which SQLite asks for and does not give back on freeing.
const HEADER: usize = 8;
/// Smaller blocks are always granted, so that a halted request can still roll back.
const REFUSABLE: usize = 64 << 10;

/// Must come before any other use of SQLite.
pub(super) fn install() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        extern "C" fn round_up(size: c_int) -> c_int {
            size.saturating_add(7) & !7
        }
        extern "C" fn start(_: *mut c_void) -> c_int {
            ffi::SQLITE_OK
        }
        let methods = ffi::sqlite3_mem_methods {
            xMalloc: Some(allocate),
            xFree: Some(free),
            xRealloc: Some(resize),
            xSize: Some(size_of_block),
            xRoundup: Some(round_up),
            xInit: Some(start),
            xShutdown: None,
            pAppData: null_mut(),
        };
        // SAFETY: no other thread uses SQLite yet, and it copies the methods.
        unsafe { ffi::sqlite3_config(ffi::SQLITE_CONFIG_MALLOC, &raw const methods) };
    });
}

fn layout(size: c_int) -> Option<Layout> {
    Layout::from_size_align(usize::try_from(size).ok()? + HEADER, HEADER).ok()
}

fn is_affordable(more: c_int) -> bool {
    let more = usize::try_from(more).unwrap_or(0);
    more < REFUSABLE || memory::afford::<u8>(more).is_ok()
}

/// # Safety
/// `block` is null, or was allocated with the layout for `size`.
unsafe fn hand_out(block: *mut u8, size: c_int) -> *mut c_void {
    if block.is_null() {
        return null_mut();
    }
    // SAFETY: the block has room for the header, and is aligned for it.
    unsafe {
        block.cast::<c_int>().write(size);
        block.add(HEADER).cast()
    }
}

extern "C" fn allocate(size: c_int) -> *mut c_void {
    let Some(layout) = layout(size).filter(|_| is_affordable(size)) else { return null_mut() };
    // SAFETY: the header makes the layout's size more than zero.
    unsafe { hand_out(alloc(layout), size) }
}

unsafe extern "C" fn size_of_block(data: *mut c_void) -> c_int {
    // SAFETY: SQLite passes only what `hand_out` gave it, never null.
    unsafe { data.byte_sub(HEADER).cast::<c_int>().read() }
}

unsafe extern "C" fn free(data: *mut c_void) {
    // SAFETY: as in `size_of_block`; the header gives the layout that the block was made with.
    unsafe {
        if let Some(layout) = layout(size_of_block(data)) {
            dealloc(data.byte_sub(HEADER).cast(), layout);
        }
    }
}

unsafe extern "C" fn resize(data: *mut c_void, size: c_int) -> *mut c_void {
    // SAFETY: as in `free`. If it fails, the old block stays, as SQLite expects.
    unsafe {
        let old_size = size_of_block(data);
        match layout(old_size).zip(layout(size)).filter(|_| is_affordable(size - old_size)) {
            Some((old, new)) => {
                hand_out(realloc(data.byte_sub(HEADER).cast(), old, new.size()), size)
            }
            None => null_mut(),
        }
    }
}
