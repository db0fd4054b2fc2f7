//! The numbers that pointwise equations are written over: plain, SIMD lanes, or dual.

use std::ops::{Add, Mul, Neg, Sub};

use pulp::Simd;

/// What a pointwise equation may do with a number.
///
/// Code that runs on [`Lanes`] must be inlined into the function that enables the instruction set, so it
/// is marked `#[inline(always)]` and uses index macros rather than closures.
pub trait Scalar:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Neg<Output = Self>
    + Add<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    /// A constant of the same kind as `self`.
    fn constant(self, value: f64) -> Self;
    /// `self` b + c.
    fn mul_add(self, b: Self, c: Self) -> Self;
    /// -`self` b + c.
    fn neg_mul_add(self, b: Self, c: Self) -> Self;
    fn recip(self) -> Self;
    fn sqrt(self) -> Self;
    /// 1 where `self` is positive, else 0.
    fn heaviside(self) -> Self;
}

/// A scalar that is not vectorized, for the closed forms that set a run up.
pub trait Real: Scalar {
    fn exp(self) -> Self;
    fn sin_cos(self) -> (Self, Self);
}

impl Scalar for f64 {
    fn constant(self, value: f64) -> Self {
        value
    }
    fn mul_add(self, b: Self, c: Self) -> Self {
        c + self * b
    }
    fn neg_mul_add(self, b: Self, c: Self) -> Self {
        c - self * b
    }
    fn recip(self) -> Self {
        1.0 / self
    }
    fn sqrt(self) -> Self {
        f64::sqrt(self)
    }
    fn heaviside(self) -> Self {
        f64::from(u8::from(self > 0.0))
    }
}

impl Real for f64 {
    fn exp(self) -> Self {
        f64::exp(self)
    }
    fn sin_cos(self) -> (Self, Self) {
        f64::sin_cos(self)
    }
}

/// Implements an arithmetic operator, inlined.
macro_rules! operator {
    ($type:ident<$bound:ident>: $trait:ident<$right:ty>::$method:ident, |$a:ident, $b:ident| $body:expr) => {
        impl<S: $bound> $trait<$right> for $type<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, $b: $right) -> Self {
                let $a = self;
                $body
            }
        }
    };
}

/// One SIMD register: the same quantity on several spheres.
#[derive(Clone, Copy)]
pub struct Lanes<S: Simd>(pub S, pub S::f64s);

operator!(Lanes<Simd>: Add<Self>::add, |a, b| Lanes(a.0, a.0.add_f64s(a.1, b.1)));
operator!(Lanes<Simd>: Sub<Self>::sub, |a, b| Lanes(a.0, a.0.sub_f64s(a.1, b.1)));
operator!(Lanes<Simd>: Mul<Self>::mul, |a, b| Lanes(a.0, a.0.mul_f64s(a.1, b.1)));
operator!(Lanes<Simd>: Add<f64>::add, |a, b| a + a.constant(b));
operator!(Lanes<Simd>: Mul<f64>::mul, |a, b| a * a.constant(b));

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl<S: Simd> Scalar for Lanes<S> {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self(self.0, self.0.splat_f64s(value))
    }
    #[inline(always)]
    fn mul_add(self, b: Self, c: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(self.1, b.1, c.1))
    }
    #[inline(always)]
    fn neg_mul_add(self, b: Self, c: Self) -> Self {
        Self(self.0, self.0.negate_mul_add_e_f64s(self.1, b.1, c.1))
    }
    #[inline(always)]
    fn recip(self) -> Self {
        Self(self.0, self.0.div_f64s(self.constant(1.0).1, self.1))
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0, self.0.sqrt_f64s(self.1))
    }
    #[inline(always)]
    fn heaviside(self) -> Self {
        let zero = self.constant(0.0).1;
        let one = self.constant(1.0).1;
        Self(self.0, self.0.select_f64s(self.0.greater_than_f64s(self.1, zero), one, zero))
    }
}

/// A value and its derivative along one direction.
#[derive(Debug, Clone, Copy)]
pub struct Dual<S> {
    pub value: S,
    pub slope: S,
}

#[inline(always)]
pub fn dual<S>(value: S, slope: S) -> Dual<S> {
    Dual { value, slope }
}

impl<S: Scalar> Dual<S> {
    /// A point that moves along a coordinate axis at unit speed.
    pub fn along(point: [S; 3], axis: usize) -> [Self; 3] {
        std::array::from_fn(|i| dual(point[i], point[i].constant(f64::from(u8::from(i == axis)))))
    }
}

operator!(Dual<Scalar>: Add<Self>::add, |a, b| dual(a.value + b.value, a.slope + b.slope));
operator!(Dual<Scalar>: Sub<Self>::sub, |a, b| dual(a.value - b.value, a.slope - b.slope));
operator!(Dual<Scalar>: Mul<Self>::mul, |a, b| dual(a.value * b.value, a.slope.mul_add(b.value, a.value * b.slope)));
operator!(Dual<Scalar>: Add<f64>::add, |a, b| dual(a.value + b, a.slope));
operator!(Dual<Scalar>: Mul<f64>::mul, |a, b| dual(a.value * b, a.slope * b));

impl<S: Scalar> Neg for Dual<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        dual(-self.value, -self.slope)
    }
}

impl<S: Scalar> Scalar for Dual<S> {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        dual(self.value.constant(value), self.value.constant(0.0))
    }
    #[inline(always)]
    fn mul_add(self, b: Self, c: Self) -> Self {
        let slope = self.slope.mul_add(b.value, self.value.mul_add(b.slope, c.slope));
        dual(self.value.mul_add(b.value, c.value), slope)
    }
    #[inline(always)]
    fn neg_mul_add(self, b: Self, c: Self) -> Self {
        let slope = self.slope.neg_mul_add(b.value, self.value.neg_mul_add(b.slope, c.slope));
        dual(self.value.neg_mul_add(b.value, c.value), slope)
    }
    #[inline(always)]
    fn recip(self) -> Self {
        let inverse = self.value.recip();
        dual(inverse, -(self.slope * inverse * inverse))
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        let root = self.value.sqrt();
        dual(root, self.slope * root.recip() * 0.5)
    }
    #[inline(always)]
    fn heaviside(self) -> Self {
        dual(self.value.heaviside(), self.value.constant(0.0))
    }
}

impl<S: Real> Real for Dual<S> {
    fn exp(self) -> Self {
        let value = self.value.exp();
        dual(value, value * self.slope)
    }
    fn sin_cos(self) -> (Self, Self) {
        let (sin, cos) = self.value.sin_cos();
        (dual(sin, cos * self.slope), dual(cos, -(sin * self.slope)))
    }
}
