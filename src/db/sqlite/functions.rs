//! SQL functions: the maths that the bundled SQLite is built without, and counters that start with each request.

use std::ffi::{CStr, c_int, c_void};
use std::ptr;

use libsqlite3_sys as ffi;

use super::handle::Shared;

/// A name, how many numbers it takes, and what it makes of them. NaN becomes NULL.
struct Maths(&'static CStr, c_int, fn(f64, f64) -> f64);

fn if_positive(x: f64, result: f64) -> f64 {
    if x > 0.0 { result } else { f64::NAN }
}

static MATHS: &[Maths] = &[
    Maths(c"acos", 1, |x, _| x.acos()),
    Maths(c"acosh", 1, |x, _| x.acosh()),
    Maths(c"asin", 1, |x, _| x.asin()),
    Maths(c"asinh", 1, |x, _| x.asinh()),
    Maths(c"atan", 1, |x, _| x.atan()),
    Maths(c"atan2", 2, f64::atan2),
    Maths(c"atanh", 1, |x, _| x.atanh()),
    Maths(c"cos", 1, |x, _| x.cos()),
    Maths(c"cosh", 1, |x, _| x.cosh()),
    Maths(c"degrees", 1, |x, _| x.to_degrees()),
    Maths(c"exp", 1, |x, _| x.exp()),
    Maths(c"ln", 1, |x, _| if_positive(x, x.ln())),
    Maths(c"log", 1, |x, _| if_positive(x, x.log10())),
    Maths(c"log", 2, |base, x| if_positive(x.min(base - 1.0), x.ln() / base.ln())),
    Maths(c"log10", 1, |x, _| if_positive(x, x.log10())),
    Maths(c"log2", 1, |x, _| if_positive(x, x.log2())),
    Maths(c"mod", 2, |x, y| x % y),
    Maths(c"pi", 0, |_, _| std::f64::consts::PI),
    Maths(c"pow", 2, f64::powf),
    Maths(c"power", 2, f64::powf),
    Maths(c"radians", 1, |x, _| x.to_radians()),
    Maths(c"sin", 1, |x, _| x.sin()),
    Maths(c"sinh", 1, |x, _| x.sinh()),
    Maths(c"sqrt", 1, |x, _| x.sqrt()),
    Maths(c"tan", 1, |x, _| x.tan()),
    Maths(c"tanh", 1, |x, _| x.tanh()),
];

/// These give an integer back as it is.
static ROUNDING: &[Maths] = &[
    Maths(c"ceil", 1, |x, _| x.ceil()),
    Maths(c"ceiling", 1, |x, _| x.ceil()),
    Maths(c"floor", 1, |x, _| x.floor()),
    Maths(c"trunc", 1, |x, _| x.trunc()),
];

type Function =
    unsafe extern "C" fn(*mut ffi::sqlite3_context, c_int, *mut *mut ffi::sqlite3_value);

unsafe extern "C" fn calculate(
    call: *mut ffi::sqlite3_context,
    count: c_int,
    values: *mut *mut ffi::sqlite3_value,
) {
    // SAFETY: SQLite passes `count` values, at most two, and the `Maths` that was registered.
    unsafe {
        let mut numbers = [0.0; 2];
        for (at, number) in numbers.iter_mut().enumerate().take(count as usize) {
            let value = *values.add(at);
            if !matches!(
                ffi::sqlite3_value_numeric_type(value),
                ffi::SQLITE_INTEGER | ffi::SQLITE_FLOAT
            ) {
                return;
            }
            *number = ffi::sqlite3_value_double(value);
        }
        let Maths(_, _, function) = &*ffi::sqlite3_user_data(call).cast::<Maths>();
        ffi::sqlite3_result_double(call, function(numbers[0], numbers[1]));
    }
}

unsafe extern "C" fn round(
    call: *mut ffi::sqlite3_context,
    count: c_int,
    values: *mut *mut ffi::sqlite3_value,
) {
    // SAFETY: as in `calculate`, with one value.
    unsafe {
        match ffi::sqlite3_value_numeric_type(*values) {
            ffi::SQLITE_INTEGER => {
                ffi::sqlite3_result_int64(call, ffi::sqlite3_value_int64(*values))
            }
            _ => calculate(call, count, values),
        }
    }
}

unsafe extern "C" fn changes<const ALL: bool>(
    call: *mut ffi::sqlite3_context,
    _: c_int,
    _: *mut *mut ffi::sqlite3_value,
) {
    // SAFETY: SQLite passes the `Shared` that was registered, on an open connection.
    unsafe {
        let (last, all) = (*ffi::sqlite3_user_data(call).cast::<Shared>())
            .changes(ffi::sqlite3_context_db_handle(call));
        ffi::sqlite3_result_int64(call, if ALL { all } else { last });
    }
}

/// Says whether it has worked.
///
/// # Safety
/// The connection is open, and `shared` outlives it.
pub(super) unsafe fn register(connection: *mut ffi::sqlite3, shared: &Shared) -> bool {
    let add = |name: &CStr, count, flags, data: *const c_void, function: Function| {
        let flags = flags | ffi::SQLITE_UTF8 | ffi::SQLITE_INNOCUOUS;
        // SAFETY: the caller's, and each function gets the data that it expects.
        let status = unsafe {
            ffi::sqlite3_create_function_v2(
                connection,
                name.as_ptr(),
                count,
                flags,
                data.cast_mut(),
                Some(function),
                None,
                None,
                None,
            )
        };
        status == ffi::SQLITE_OK
    };
    let add_all = |all: &[Maths], function| {
        all.iter().all(|it| {
            add(it.0, it.1, ffi::SQLITE_DETERMINISTIC, ptr::from_ref(it).cast(), function)
        })
    };
    add_all(MATHS, calculate)
        && add_all(ROUNDING, round)
        && add(c"changes", 0, 0, ptr::from_ref(shared).cast(), changes::<false>)
        && add(c"total_changes", 0, 0, ptr::from_ref(shared).cast(), changes::<true>)
}
