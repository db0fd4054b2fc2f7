//! The instruction set, chosen at run time.

use std::sync::OnceLock;

use pulp::{Arch, Simd};

/// The widest instruction set that the processor has, or a narrower one named by `IMEXBH_SIMD`.
pub fn arch() -> Arch {
    static ARCH: OnceLock<Arch> = OnceLock::new();
    *ARCH.get_or_init(|| match std::env::var("IMEXBH_SIMD").unwrap_or_default().to_lowercase().as_str() {
        "scalar" => Arch::Scalar,
        #[cfg(target_arch = "x86_64")]
        "avx2" => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
        "" | "avx512" => Arch::new(),
        other => {
            log::warn!("IMEXBH_SIMD={other} is not avx512, avx2 or scalar, and is ignored");
            Arch::new()
        }
    })
}

/// Makes a closure `FnOnce` alone. Any other is called through a shim, which need not be inlined and then
/// lacks the instruction set: that costs a factor of fifteen.
#[inline(always)]
pub fn once<R, F: FnOnce() -> R>(closure: F) -> F {
    closure
}

/// Calls an inlined function, whose first argument is a [`Simd`], compiled for the chosen instruction set.
///
/// pulp's `vectorize` would do, but rustc puts all its instances in one codegen unit, so that an edit of any
/// would recompile every kernel.
macro_rules! vectorized {
    ($function:ident($($argument:expr),*)) => {
        match $crate::scalar::simd::arch() {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4(simd) => vectorized!(
                @with "avx512f,avx512bw,avx512cd,avx512dq,avx512vl,avx2,fma,bmi1,bmi2,lzcnt,popcnt",
                $function(simd, $($argument),*)
            ),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3(simd) => {
                vectorized!(@with "avx2,fma,bmi1,bmi2,lzcnt,popcnt", $function(simd, $($argument),*))
            }
            _ => $function(pulp::Scalar::new(), $($argument),*),
        }
    };
    (@with $features:literal, $call:expr) => {{
        #[target_feature(enable = $features)]
        fn enabled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        let work = $crate::scalar::simd::once(#[inline(always)] || $call);
        // SAFETY: pulp gives out a variant of `Arch` only if the processor has its features.
        unsafe { enabled(work) }
    }};
}

/// The number of doubles in a register, and so of spheres in a batch.
pub fn lanes() -> usize {
    fn width<S: Simd>(_: S) -> usize {
        S::F64_LANES
    }
    vectorized!(width())
}

/// The name of the instruction set in use.
pub fn name() -> &'static str {
    match lanes() {
        8 => "avx512",
        4 => "avx2",
        _ => "scalar",
    }
}

#[inline(always)]
pub fn registers<S: Simd>(values: &[f64]) -> &[S::f64s] {
    bytemuck::cast_slice(values)
}

#[inline(always)]
pub fn registers_mut<S: Simd>(values: &mut [f64]) -> &mut [S::f64s] {
    bytemuck::cast_slice_mut(values)
}

/// Asks for `N` entries from `first` on to be brought into the cache. They need not exist.
///
/// A batch's rings exceed the second-level cache, and are visited in runs too short for the processor to
/// foresee.
#[inline(always)]
pub fn prefetch<const N: usize, T>(values: &[T], first: usize) {
    let start = values.as_ptr().wrapping_add(first).cast::<i8>();
    for line in 0..(N * size_of::<T>()).div_ceil(64) {
        let _address = start.wrapping_add(64 * line);
        // SAFETY: a prefetch reads nothing, and faults at no address.
        #[cfg(target_arch = "x86_64")]
        unsafe {
            std::arch::x86_64::_mm_prefetch(_address, std::arch::x86_64::_MM_HINT_T0);
        }
    }
}

/// The first `length` entries of a reused buffer, which grows if it must.
pub fn sized(buffer: &mut Vec<f64>, length: usize) -> &mut [f64] {
    if buffer.len() < length {
        *buffer = vec![0.0; length];
    }
    &mut buffer[..length]
}
