//! A safe face on PCRE2.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::ops::{Range, RangeInclusive};
use std::ptr::{self, NonNull};

use pcre2_sys::*;
use smallvec::SmallVec;

use crate::lisp::{limits, memory};

/// Where the JIT's stack is too small, backtracking may take what the request has left, within these.
const HEAP_LIMIT_KIB: RangeInclusive<usize> = 1 << 10..=256 << 10;

// `pcre2-sys` builds this function but does not declare it.
unsafe extern "C" {
    fn pcre2_set_callout_8(
        context: *mut pcre2_match_context_8,
        callout: extern "C" fn(*mut c_void, *mut c_void) -> c_int,
        data: *mut c_void,
    ) -> c_int;
}

extern "C" fn stop_if_halting(_: *mut c_void, _: *mut c_void) -> c_int {
    if limits::is_halting() { PCRE2_ERROR_CALLOUT } else { 0 }
}

/// The whole match, then each group up to the last one that took part.
pub(super) type Groups = SmallVec<[Option<Range<usize>>; 4]>;

/// Why a pattern does not compile, and where.
pub(super) struct Refusal {
    pub(super) code: u32,
    pub(super) offset: usize,
}

impl Refusal {
    pub(super) fn message(&self) -> String {
        let mut text = [0; 256];
        // SAFETY: the length is that of the buffer.
        let length =
            unsafe { pcre2_get_error_message_8(self.code as c_int, text.as_mut_ptr(), text.len()) };
        String::from_utf8_lossy(&text[..length.max(0) as usize]).into_owned()
    }
}

/// Text to search. A `str` spares PCRE2 from validating it again on every search.
#[derive(Clone, Copy)]
pub(super) enum Subject<'a> {
    Bytes(&'a [u8]),
    Text(&'a str),
}

/// A compiled pattern, with the memory for one match at a time.
pub(super) struct Code {
    code: NonNull<pcre2_code_8>,
    data: *mut pcre2_match_data_8,
    context: *mut pcre2_match_context_8,
}

impl Code {
    pub(super) fn compile(pattern: &[u8], options: u32) -> Result<Self, Refusal> {
        let (mut error, mut offset) = (0, 0);
        // `\C` can split a character, which unchecked UTF-8 matching does not survive.
        let options = options | PCRE2_NEVER_BACKSLASH_C;
        // SAFETY: the length is that of the pattern, and the context is used only if it was made.
        let code = unsafe {
            let context = pcre2_compile_context_create_8(ptr::null_mut());
            if !context.is_null() {
                pcre2_set_compile_extra_options_8(context, PCRE2_EXTRA_BAD_ESCAPE_IS_LITERAL);
            }
            let (text, length) = (pattern.as_ptr(), pattern.len());
            let code = pcre2_compile_8(text, length, options, &mut error, &mut offset, context);
            pcre2_compile_context_free_8(context);
            code
        };
        let code = NonNull::new(code).ok_or(Refusal { code: error as u32, offset })?;
        // SAFETY: the code is valid, and the context is used only if it was made.
        unsafe {
            let data = pcre2_match_data_create_from_pattern_8(code.as_ptr(), ptr::null_mut());
            let context = pcre2_match_context_create_8(ptr::null_mut());
            let compiled = Self { code, data, context };
            if data.is_null() || context.is_null() {
                return Err(Refusal { code: PCRE2_ERROR_HEAP_FAILED, offset: 0 });
            }
            pcre2_set_callout_8(context, stop_if_halting, ptr::null_mut());
            Ok(compiled)
        }
    }

    /// Translates the pattern to machine code. If that fails, it stays interpreted.
    pub(super) fn accelerate(&mut self) {
        // SAFETY: the code is valid, and no match is running.
        unsafe { pcre2_jit_compile_8(self.code.as_ptr(), PCRE2_JIT_COMPLETE) };
    }

    /// Whether backtracking has left much memory behind, which only dropping the code frees.
    pub(super) fn is_bloated(&self) -> bool {
        // SAFETY: the match data is valid.
        unsafe { pcre2_get_match_data_heapframes_size_8(self.data) > 256 << 10 }
    }

    /// The first match at or after `start`, or PCRE2's error number.
    /// `steps` bounds the backtracking at each starting position.
    pub(super) fn find(
        &mut self,
        subject: Subject,
        start: usize,
        options: u32,
        steps: u32,
    ) -> Result<Option<Groups>, i32> {
        let (bytes, options) = match subject {
            Subject::Text(text) if text.is_char_boundary(start) => {
                (text.as_bytes(), options | PCRE2_NO_UTF_CHECK)
            }
            Subject::Text(text) => (text.as_bytes(), options),
            Subject::Bytes(bytes) => (bytes, options),
        };
        let heap = (memory::left() >> 10).clamp(*HEAP_LIMIT_KIB.start(), *HEAP_LIMIT_KIB.end());
        // SAFETY: all pointers are valid and the length is that of the subject. PCRE2 checks
        // `start`, and checks the encoding unless it is known to be valid.
        let run = |options| unsafe {
            pcre2_set_match_limit_8(self.context, steps);
            pcre2_set_heap_limit_8(self.context, heap as u32);
            let (code, text) = (self.code.as_ptr(), bytes.as_ptr());
            pcre2_match_8(code, text, bytes.len(), start, options, self.data, self.context)
        };
        let count = match run(options) {
            PCRE2_ERROR_JIT_STACKLIMIT => run(options | PCRE2_NO_JIT),
            count => count,
        };
        match count {
            PCRE2_ERROR_NOMATCH => return Ok(None),
            ..=0 => return Err(count),
            _ => {}
        }
        // SAFETY: a match has just filled in `count` pairs of offsets.
        let offsets = unsafe {
            std::slice::from_raw_parts(pcre2_get_ovector_pointer_8(self.data), 2 * count as usize)
        };
        let group =
            |pair: &[usize]| (pair[0] != PCRE2_UNSET).then(|| pair[0].min(pair[1])..pair[1]);
        Ok(Some(offsets.chunks_exact(2).map(group).collect()))
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        // SAFETY: each pointer is ours, and is valid or null.
        unsafe {
            pcre2_match_context_free_8(self.context);
            pcre2_match_data_free_8(self.data);
            pcre2_code_free_8(self.code.as_ptr());
        }
    }
}
