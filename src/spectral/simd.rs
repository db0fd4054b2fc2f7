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

/// Calls an inlined function, whose first argument is a [`Simd`], compiled for the chosen instruction set.
macro_rules! vectorized {
    ($function:ident($($argument:expr),*)) => {
        match $crate::spectral::simd::arch() {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4(simd) => simd.vectorize(#[inline(always)] || $function(simd, $($argument),*)),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3(simd) => simd.vectorize(#[inline(always)] || $function(simd, $($argument),*)),
            _ => $function(pulp::Scalar::new(), $($argument),*),
        }
    };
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

/// The first `length` entries of a reused buffer, which grows if it must.
pub fn sized(buffer: &mut Vec<f64>, length: usize) -> &mut [f64] {
    if buffer.len() < length {
        *buffer = vec![0.0; length];
    }
    &mut buffer[..length]
}
