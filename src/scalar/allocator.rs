//! An allocator that starts every array on a cache line, so that no register load straddles two.
//! Long arrays ask for huge pages, which spare the transforms most misses of the address cache.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const CACHE_LINE: usize = 64;
const SMALLEST_ALIGNED: usize = 512;
const HUGE_PAGE: usize = 2 << 20;
const LARGE: usize = 16 * 1024;

static LARGE_ALLOCATIONS: AtomicU64 = AtomicU64::new(0);

/// How many blocks of 16 KiB or more the process has allocated.
pub fn large_allocations() -> u64 {
    LARGE_ALLOCATIONS.load(Relaxed)
}

struct Aligned;

#[global_allocator]
static ALLOCATOR: Aligned = Aligned;

fn aligned(layout: Layout) -> Layout {
    match layout.size() {
        ..SMALLEST_ALIGNED => layout,
        size => layout.align_to(if size < HUGE_PAGE { CACHE_LINE } else { HUGE_PAGE }).unwrap_or(layout),
    }
}

// SAFETY: both methods pass the system allocator the same stricter layout for the same request.
unsafe impl GlobalAlloc for Aligned {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.size() >= LARGE {
            LARGE_ALLOCATIONS.fetch_add(1, Relaxed);
        }
        // SAFETY: the caller's guarantees carry over.
        let block = unsafe { System.alloc(aligned(layout)) };
        if block.is_null() {
            crate::parallel::crash::out_of_memory(layout.size());
            return block;
        }
        #[cfg(target_os = "linux")]
        if layout.size() >= HUGE_PAGE {
            // SAFETY: the range is the block's own, and the advice changes no contents.
            unsafe { libc::madvise(block.cast(), layout.size(), libc::MADV_HUGEPAGE) };
        }
        block
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the block came from `alloc` with this layout.
        unsafe { System.dealloc(pointer, aligned(layout)) }
    }
}
