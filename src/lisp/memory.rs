//! The allocator, which counts what each thread holds so that a request can be given a budget.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::sync::LazyLock;

use libmimalloc_sys as mi;

use super::limits::{raise_here, reason};
use super::{Error, Kind, Result};

const UNLIMITED: isize = isize::MAX / 2;

thread_local! {
    /// Bytes that this thread may still allocate.
    static BUDGET: Cell<isize> = const { Cell::new(UNLIMITED) };
}

/// Without a budget, a single allocation may still not exceed the machine.
static PHYSICAL_MEMORY: LazyLock<usize> = LazyLock::new(|| {
    // SAFETY: `sysconf` only reads system constants.
    let (pages, size) =
        unsafe { (libc::sysconf(libc::_SC_PHYS_PAGES), libc::sysconf(libc::_SC_PAGESIZE)) };
    usize::try_from(pages.saturating_mul(size)).unwrap_or(usize::MAX)
});

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Runs before `main`, whose runtime already allocates. mimalloc would begin with an arena of a
/// gigabyte, and setting up its bitmaps costs a short run a tenth of its page faults.
#[cfg(target_os = "linux")]
#[used]
#[unsafe(link_section = ".init_array")]
static START_WITH_A_SMALL_ARENA: extern "C" fn() = {
    unsafe extern "C" {
        /// If it fails, mimalloc reserves memory as it usually does.
        safe fn mi_reserve_os_memory(size: usize, commit: bool, allow_large: bool) -> libc::c_int;
    }
    extern "C" fn reserve() {
        mi_reserve_os_memory(32 << 20, true, false);
    }
    reserve
};

#[inline(always)]
fn spend(bytes: isize) {
    let left = BUDGET.get().wrapping_sub(bytes);
    BUDGET.set(left);
    #[cfg(test)]
    LOWEST.set(LOWEST.get().min(left));
    if left < 0 {
        raise_here(reason::MEMORY);
    }
}

/// Huge pages for everything would double a server's memory and slow a short run's start, so they
/// are asked for only for a large block outside a request, where they save thousands of page faults.
#[cfg(target_os = "linux")]
#[inline(always)]
fn in_huge_pages(block: *mut u8, length: usize) -> *mut u8 {
    if length >= 4 << 20 && !block.is_null() && BUDGET.get() > UNLIMITED / 2 {
        let skip = block.align_offset(2 << 20);
        // SAFETY: the range lies within the block, and the advice changes none of its contents.
        unsafe { libc::madvise(block.add(skip).cast(), length - skip, libc::MADV_HUGEPAGE) };
    }
    block
}

#[cfg(not(target_os = "linux"))]
fn in_huge_pages(block: *mut u8, _: usize) -> *mut u8 {
    block
}

/// Every block has this alignment, and mimalloc is quicker when it is not asked for one.
const NATURAL_ALIGNMENT: usize = 8;

// SAFETY: mimalloc gives blocks of the size and alignment asked for, and the counting never allocates.
unsafe impl GlobalAlloc for Counting {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        spend(layout.size() as isize);
        // SAFETY: a layout's alignment is a power of two.
        let block = unsafe {
            match layout.align() {
                ..=NATURAL_ALIGNMENT => mi::mi_malloc(layout.size()).cast(),
                alignment => mi::mi_malloc_aligned(layout.size(), alignment).cast(),
            }
        };
        in_huge_pages(block, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        spend(layout.size() as isize);
        // SAFETY: as in `alloc`.
        unsafe { mi::mi_zalloc_aligned(layout.size(), layout.align()).cast() }
    }

    #[inline]
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        BUDGET.set(BUDGET.get().wrapping_add(layout.size() as isize));
        // SAFETY: the caller got the block from us.
        unsafe { mi::mi_free(pointer.cast()) }
    }

    #[inline]
    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // Both blocks exist while the one is copied to the other.
        #[cfg(test)]
        LOWEST.set(LOWEST.get().min(BUDGET.get() - size as isize));
        spend(size as isize - layout.size() as isize);
        // SAFETY: as in `alloc` and `dealloc`.
        in_huge_pages(
            unsafe { mi::mi_realloc_aligned(pointer.cast(), size, layout.align()).cast() },
            size,
        )
    }
}

/// Counts memory that does not come from the allocator, until this is dropped.
pub(super) struct Charge(isize);

impl Charge {
    pub(super) fn new(bytes: usize) -> Self {
        spend(bytes as isize);
        Self(bytes as isize)
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        BUDGET.set(BUDGET.get().wrapping_add(self.0));
    }
}

pub(super) fn set_budget(bytes: Option<usize>) {
    let budget = bytes.map_or(UNLIMITED, |bytes| bytes.min(UNLIMITED as usize) as isize);
    #[cfg(test)]
    GRANTED.set(GRANTED.get().wrapping_add(budget - BUDGET.get()));
    BUDGET.set(budget);
}

/// What this thread may still allocate. Without a budget, only the differences mean something.
pub(crate) fn left() -> usize {
    BUDGET.get().max(0) as usize
}

#[cfg(test)]
thread_local!(static GRANTED: Cell<isize> = const { Cell::new(UNLIMITED) });

#[cfg(test)]
thread_local!(static LOWEST: Cell<isize> = const { Cell::new(0) });

/// The most that this thread holds during `work`, beyond what it holds now.
#[cfg(test)]
pub(crate) fn peak_during(work: impl FnOnce()) -> usize {
    let before = BUDGET.get();
    LOWEST.set(before);
    work();
    (before - LOWEST.get()) as usize
}

/// The bytes that this thread has allocated and not freed.
#[cfg(test)]
pub(crate) fn held() -> isize {
    GRANTED.get().wrapping_sub(BUDGET.get())
}

/// Like [`afford`], for a big integer. Work on one cannot be interrupted and grows with the square
/// of its size, so under a budget it may have about 300,000 digits.
pub(crate) fn afford_bits(bits: u64) -> Result<()> {
    const MAX_BITS: u64 = 1 << 20;
    let is_refused = bits > MAX_BITS && BUDGET.get() < UNLIMITED / 2;
    afford::<u8>(if is_refused { usize::MAX } else { (bits / 8) as usize })
}

/// Fails unless `count` items of `T` may be allocated. Call it before any allocation whose size a
/// script chooses freely, since a refusal by the allocator would end the process.
pub(crate) fn afford<T>(count: usize) -> Result<()> {
    let bytes = count.saturating_mul(size_of::<T>());
    let budget = BUDGET.get();
    if bytes > budget.max(0) as usize && budget < UNLIMITED / 2 {
        raise_here(reason::MEMORY);
        return Err(Error::from(Kind::NotEnoughMemory).fatal());
    }
    if bytes > 1 << 24 && bytes > *PHYSICAL_MEMORY / 2 {
        return Err(Kind::NotEnoughMemory.into());
    }
    Ok(())
}
