//! Named groups of numbers, and their places in a flat row of components.
//!
//! A kernel's inputs, data and outputs are each such a row. [`record!`] declares one as a struct, and gives
//! each member a [`Place`] of the same name, so that a kernel loads a member only where it needs it.

use std::marker::PhantomData;

use super::number::Scalar;

/// A row that can be read.
pub trait Source<S> {
    fn get(&self, index: usize) -> S;
}

/// A row that can be written.
pub trait Sink<S> {
    fn set(&mut self, index: usize, value: S);
}

impl Sink<f64> for [f64] {
    fn set(&mut self, index: usize, value: f64) {
        self[index] = value;
    }
}

/// A number, or a fixed arrangement of numbers.
pub trait Record<S>: Copy {
    const COUNT: usize;
    fn read(row: &impl Source<S>, first: usize) -> Self;
    fn write(&self, row: &mut (impl Sink<S> + ?Sized), first: usize);
}

impl<S: Scalar> Record<S> for S {
    const COUNT: usize = 1;
    #[inline(always)]
    fn read(row: &impl Source<S>, first: usize) -> Self {
        row.get(first)
    }
    #[inline(always)]
    fn write(&self, row: &mut (impl Sink<S> + ?Sized), first: usize) {
        row.set(first, *self);
    }
}

impl<S, T: Record<S>, const N: usize> Record<S> for [T; N] {
    const COUNT: usize = N * T::COUNT;
    #[inline(always)]
    fn read(row: &impl Source<S>, first: usize) -> Self {
        let mut all = [T::read(row, first); N];
        for i in 1..N {
            all[i] = T::read(row, first + i * T::COUNT);
        }
        all
    }
    #[inline(always)]
    fn write(&self, row: &mut (impl Sink<S> + ?Sized), first: usize) {
        for i in 0..N {
            self[i].write(row, first + i * T::COUNT);
        }
    }
}

/// Where a `T` lies in a row of numbers `S`.
pub struct Place<S, T> {
    pub first: usize,
    holds: PhantomData<(S, T)>,
}

impl<S, T> Place<S, T> {
    /// The start of the row.
    pub const START: Self = Self::new(0);

    #[inline(always)]
    pub const fn new(first: usize) -> Self {
        Self { first, holds: PhantomData }
    }
}

impl<S, T: Record<S>, const N: usize> Place<S, [T; N]> {
    /// The place of one element.
    #[inline(always)]
    pub fn at(self, index: usize) -> Place<S, T> {
        Place::new(self.first + index * T::COUNT)
    }
}

/// Declares a struct of numbers `S` as a [`Record`]. `Name::member()` is a member's [`Place`].
macro_rules! record {
    ($(#[$about:meta])* pub struct $name:ident<S> { $($(#[$note:meta])* $member:ident: $type:ty,)* }) => {
        $(#[$about])*
        #[derive(Debug, Clone, Copy)]
        pub struct $name<S> {
            $($(#[$note])* pub $member: $type,)*
        }

        #[allow(dead_code)]
        impl<S: $crate::scalar::Scalar> $name<S> {
            record!(@places 0; $($member: $type,)*);
        }

        impl<S: $crate::scalar::Scalar> $crate::scalar::record::Record<S> for $name<S> {
            const COUNT: usize = 0 $(+ <$type as $crate::scalar::record::Record<S>>::COUNT)*;
            #[inline(always)]
            fn read(row: &impl $crate::scalar::record::Source<S>, first: usize) -> Self {
                use $crate::scalar::record::Record;
                Self { $($member: <$type as Record<S>>::read(row, first + Self::$member().first),)* }
            }
            #[inline(always)]
            fn write(&self, row: &mut (impl $crate::scalar::record::Sink<S> + ?Sized), first: usize) {
                use $crate::scalar::record::Record;
                $(<$type as Record<S>>::write(&self.$member, row, first + Self::$member().first);)*
            }
        }
    };
    (@places $first:expr;) => {};
    (@places $first:expr; $member:ident: $type:ty, $($rest:tt)*) => {
        #[inline(always)]
        pub const fn $member() -> $crate::scalar::record::Place<S, $type> {
            $crate::scalar::record::Place::new($first)
        }
        record!(@places $first + <$type as $crate::scalar::record::Record<S>>::COUNT; $($rest)*);
    };
}
