//! One of the processor's vectors, for the loop that the compiler does not vectorize well by itself.

use std::ops::{Add, Div, Mul, Sub};

use pulp::{Simd, bytemuck};

use super::WIDE;
use crate::Real;

/// Each operation rounds as the scalar one does. No value may be NaN.
pub(super) trait Vector:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    type Float: Real;
    type Simd: Simd;
    const LEN: usize;

    fn splat(simd: Self::Simd, value: Self::Float) -> Self;
    /// From the start of `values`.
    fn load(simd: Self::Simd, values: &[Self::Float]) -> Self;
    fn store(self, values: &mut [Self::Float]);
    fn clamp(self, low: Self, high: Self) -> Self;
    /// Each lane of `then` where this one's magnitude is above `limit`, and else zero.
    fn if_beyond(self, limit: Self, then: Self) -> Self;
    fn sum(self) -> Self::Float;
}

macro_rules! vector {
    ($name:ident: $lanes:ident of $float:ident, $splat:ident, $min:ident, $max:ident, $abs:ident,
     $above:ident, $select:ident, $sum:ident; $($trait:ident $method:ident $operation:ident),*) => {
        #[derive(Clone, Copy)]
        pub(super) struct $name<S: Simd>(S, S::$lanes);

        $(impl<S: Simd> $trait for $name<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$operation(self.1, other.1))
            }
        })*

        impl<S: Simd> Vector for $name<S> {
            type Float = $float;
            type Simd = S;
            const LEN: usize = size_of::<S::$lanes>() / size_of::<$float>();

            #[inline(always)]
            fn splat(simd: S, value: $float) -> Self {
                Self(simd, simd.$splat(value))
            }

            #[inline(always)]
            fn load(simd: S, values: &[$float]) -> Self {
                let mut lanes = simd.$splat(0.0);
                bytemuck::bytes_of_mut(&mut lanes).copy_from_slice(bytemuck::cast_slice(&values[..Self::LEN]));
                Self(simd, lanes)
            }

            #[inline(always)]
            fn store(self, values: &mut [$float]) {
                bytemuck::cast_slice_mut(&mut values[..Self::LEN]).copy_from_slice(bytemuck::bytes_of(&self.1));
            }

            #[inline(always)]
            fn clamp(self, low: Self, high: Self) -> Self {
                Self(self.0, self.0.$min(self.0.$max(self.1, low.1), high.1))
            }

            #[inline(always)]
            fn if_beyond(self, limit: Self, then: Self) -> Self {
                let is_beyond = self.0.$above(self.0.$abs(self.1), limit.1);
                Self(self.0, self.0.$select(is_beyond, then.1, self.0.$splat(0.0)))
            }

            #[inline(always)]
            fn sum(self) -> $float {
                self.0.$sum(self.1)
            }
        }
    };
}

vector!(Singles: f32s of f32, splat_f32s, min_f32s, max_f32s, abs_f32s, greater_than_f32s, select_f32s,
    reduce_sum_f32s; Add add add_f32s, Sub sub sub_f32s, Mul mul mul_f32s, Div div div_f32s);
vector!(Doubles: f64s of f64, splat_f64s, min_f64s, max_f64s, abs_f64s, greater_than_f64s, select_f64s,
    reduce_sum_f64s; Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);

/// [`WIDE`] values, in as many vectors as they fill.
///
/// Each operation goes through all vectors before the next begins. Quantizing is one long chain of
/// operations, and a processor overlaps such chains only if they are interleaved for it.
#[derive(Clone, Copy)]
pub(super) struct Lanes<V>([V; WIDE]);

impl<V: Vector> Lanes<V> {
    const USED: usize = WIDE / V::LEN;

    #[inline(always)]
    pub(super) fn splat(simd: V::Simd, value: V::Float) -> Self {
        Self([V::splat(simd, value); WIDE])
    }

    #[inline(always)]
    pub(super) fn load(simd: V::Simd, values: &[V::Float; WIDE]) -> Self {
        let mut lanes = Self::splat(simd, values[0]);
        for part in 0..Self::USED {
            lanes.0[part] = V::load(simd, &values[part * V::LEN..]);
        }
        lanes
    }

    #[inline(always)]
    pub(super) fn store(self, values: &mut [V::Float; WIDE]) {
        for part in 0..Self::USED {
            self.0[part].store(&mut values[part * V::LEN..]);
        }
    }

    #[inline(always)]
    pub(super) fn clamp(mut self, low: Self, high: Self) -> Self {
        for part in 0..Self::USED {
            self.0[part] = self.0[part].clamp(low.0[part], high.0[part]);
        }
        self
    }

    /// Adds `one` to `counts` for each value whose magnitude is above `limit`.
    #[inline(always)]
    pub(super) fn count_beyond(self, limit: Self, one: V, counts: &mut V) {
        for part in 0..Self::USED {
            *counts = *counts + self.0[part].if_beyond(limit.0[part], one);
        }
    }
}

macro_rules! lane_by_lane {
    ($($trait:ident $method:ident),*) => {
        $(impl<V: Vector> $trait for Lanes<V> {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for part in 0..Self::USED {
                    self.0[part] = self.0[part].$method(other.0[part]);
                }
                self
            }
        })*
    };
}

lane_by_lane!(Add add, Sub sub, Mul mul, Div div);
