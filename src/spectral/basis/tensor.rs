//! The index structure of tensor fields, and their gradients in tensor harmonics.
//!
//! At a point, a tensor has real *frame components* along (t, r, θ, φ). In coefficients it has complex
//! components along (t, r, +, -), where ± stands for (e_θ ± i e_φ)/√2. One with s more pluses than minuses
//! expands as Σ (E + iB)_lm ₛY_lm. The real coefficients E have even parity and B odd; each such set is a
//! *slot*, and a tensor has as many slots as frame components. Components of negative spin are the
//! conjugates of stored ones.

use std::f64::consts::FRAC_1_SQRT_2;

use num_complex::Complex64;

const TIME: u8 = 0;
const RADIAL: u8 = 1;
const PLUS: u8 = 2;
const MINUS: u8 = 3;

/// One index of a tensor, or a symmetric pair of them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Index {
    Space,
    SpacePair,
    SpacetimePair,
}

impl Index {
    fn values(self) -> Vec<Vec<u8>> {
        let first = if matches!(self, Self::Space | Self::SpacePair) { RADIAL } else { TIME };
        match self {
            Self::Space => (first..4).map(|a| vec![a]).collect(),
            _ => (first..4).flat_map(|a| (a..4).map(move |b| vec![a, b])).collect(),
        }
    }

    fn width(self) -> usize {
        if self == Self::Space { 1 } else { 2 }
    }
}

/// Behaviour under reflection: even goes as (-1)^l.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Parity {
    Even,
    Odd,
}

impl Parity {
    pub const BOTH: [Self; 2] = [Self::Even, Self::Odd];
}

/// One set of real coefficients (l, m) of a tensor.
#[derive(Debug, Clone, PartialEq)]
pub struct Slot {
    pub spin: usize,
    pub parity: Parity,
    /// The slot with the other part of the same complex component; `None` if that component is real.
    pub partner: Option<usize>,
    label: Vec<u8>,
}

/// A contribution `weight` r^(order - derivatives) ∂_r^order of `slot` to a slot of a derivative.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Term {
    pub slot: usize,
    pub order: usize,
    pub weight: f64,
}

/// The index structure of a tensor.
///
/// Frame components run through the indices, last fastest, with pairs in the order tt tr tθ tφ rr rθ rφ θθ
/// θφ φφ. Slots run in the same order over (t, r, +, -), the even ones first. For a symmetric spacetime
/// tensor they are tt, tr, t+, rr, r+, ++, +- (even) and t+, r+, ++ (odd).
#[derive(Debug, Clone, PartialEq)]
pub struct TensorType {
    indices: Vec<Index>,
    components: Vec<Vec<u8>>,
    slots: Vec<Slot>,
}

fn spin_of(label: &[u8]) -> isize {
    label.iter().map(|&a| isize::from(a == PLUS) - isize::from(a == MINUS)).sum()
}

impl TensorType {
    pub fn new(indices: &[Index]) -> Self {
        let components = indices.iter().fold(vec![vec![]], |labels: Vec<Vec<u8>>, index| {
            let extend = |label: &Vec<u8>| {
                index.values().into_iter().map(|value| [&label[..], &value].concat()).collect::<Vec<_>>()
            };
            labels.iter().flat_map(extend).collect()
        });
        let mut tensor = Self { indices: indices.to_vec(), components, slots: vec![] };
        let mut odd = vec![];
        let stored: Vec<Vec<u8>> =
            tensor.components.iter().filter(|c| !tensor.stored(c).1).cloned().collect();
        for label in &stored {
            let spin = spin_of(label) as usize;
            let label = label.clone();
            let partner = (tensor.conjugate(&label) != label).then_some(stored.len() + odd.len());
            if partner.is_some() {
                let partner = Some(tensor.slots.len());
                odd.push(Slot { spin, parity: Parity::Odd, partner, label: label.clone() });
            }
            tensor.slots.push(Slot { spin, parity: Parity::Even, partner, label });
        }
        tensor.slots.append(&mut odd);
        tensor
    }

    pub fn scalar() -> Self {
        Self::new(&[])
    }

    /// The type of ψ_ab and Π_ab.
    pub fn metric() -> Self {
        Self::new(&[Index::SpacetimePair])
    }

    /// The type of this tensor's flat-space derivative of order 0, 1 or 2; the new indices come first.
    pub fn derivative(&self, order: usize) -> Self {
        let new: &[Index] = [&[][..], &[Index::Space], &[Index::SpacePair]][order];
        Self::new(&[new, &self.indices].concat())
    }

    /// The number of slots, and of frame components.
    pub fn size(&self) -> usize {
        self.slots.len()
    }

    pub fn slots(&self) -> &[Slot] {
        &self.slots
    }

    /// The slot of a component written in `t`, `r`, `+` and `-`, such as `"r+"`.
    pub fn slot(&self, name: &str, parity: Parity) -> usize {
        let label: Vec<u8> = name.chars().map(|c| "tr+-".find(c).expect("an index letter") as u8).collect();
        self.find(&self.sorted(&label), parity).expect("a stored component")
    }

    fn find(&self, label: &[u8], parity: Parity) -> Option<usize> {
        self.slots.iter().position(|slot| slot.label == label && slot.parity == parity)
    }

    fn sorted(&self, label: &[u8]) -> Vec<u8> {
        let mut label = label.to_vec();
        let mut at = 0;
        for index in &self.indices {
            label[at..at + index.width()].sort_unstable();
            at += index.width();
        }
        label
    }

    fn conjugate(&self, label: &[u8]) -> Vec<u8> {
        self.sorted(&label.iter().map(|&a| if a >= PLUS { PLUS + MINUS - a } else { a }).collect::<Vec<_>>())
    }

    /// The stored component that holds `label`, and whether it holds the conjugate.
    fn stored(&self, label: &[u8]) -> (Vec<u8>, bool) {
        let own = self.sorted(label);
        let mirror = self.conjugate(label);
        if (spin_of(&own), &mirror) >= (0, &own) { (own, false) } else { (mirror, true) }
    }

    /// The slot, with its sign, that holds the real or imaginary part of a component, unless that vanishes.
    fn part(&self, label: &[u8], parity: Parity) -> Option<(usize, f64)> {
        let (stored, conjugated) = self.stored(label);
        let sign = if conjugated && parity == Parity::Odd { -1.0 } else { 1.0 };
        self.find(&stored, parity).map(|slot| (slot, sign))
    }

    /// For each frame component, the (slot, weight) pairs that sum to it at a point.
    pub fn frame_from_slots(&self) -> Vec<Vec<(usize, f64)>> {
        let one = Complex64::from(FRAC_1_SQRT_2);
        let i = Complex64::I * FRAC_1_SQRT_2;
        let row = |component: &Vec<u8>| {
            let mut weights = vec![0.0; self.size()];
            for (label, factor) in change_basis(component, [[one, one], [-i, i]]) {
                for (parity, weight) in [(Parity::Even, factor.re), (Parity::Odd, -factor.im)] {
                    if let Some((slot, sign)) = self.part(&label, parity) {
                        weights[slot] += sign * weight;
                    }
                }
            }
            nonzero(&weights)
        };
        self.components.iter().map(row).collect()
    }

    /// For each slot, the (frame component, weight) pairs that sum to its value at a point.
    pub fn slots_from_frame(&self) -> Vec<Vec<(usize, f64)>> {
        let one = Complex64::from(FRAC_1_SQRT_2);
        let i = Complex64::I * FRAC_1_SQRT_2;
        let row = |slot: &Slot| {
            let mut weights = vec![0.0; self.size()];
            for (label, factor) in change_basis(&slot.label, [[one, i], [one, -i]]) {
                let part = if slot.parity == Parity::Even { factor.re } else { factor.im };
                weights[self.component(&label)] += part;
            }
            nonzero(&weights)
        };
        self.slots.iter().map(row).collect()
    }

    fn component(&self, label: &[u8]) -> usize {
        let label = self.sorted(label);
        self.components.iter().position(|c| *c == label).expect("a component of this tensor")
    }

    /// Cartesian components from the components along the unit vectors `frame`.
    pub fn to_cartesian(&self, values: &[f64], frame: &[[f64; 3]; 3]) -> Vec<f64> {
        let rotate = |component: &Vec<u8>| {
            let terms = expand(component, |a| match a {
                TIME => vec![(TIME, Complex64::ONE)],
                _ => (0..3).map(|k| (k as u8 + 1, frame[k][a as usize - 1].into())).collect(),
            });
            terms.iter().map(|(label, factor)| factor.re * values[self.component(label)]).sum()
        };
        self.components.iter().map(rotate).collect()
    }

    /// For each slot of `self.derivative(order)`, the terms that give its coefficients of degree `l`.
    pub fn derivative_terms(&self, order: usize, l: usize) -> Vec<Vec<Term>> {
        let row = |slot: &Slot| {
            let mut terms: Vec<Term> = vec![];
            for (label, radial, weight) in differentiate(&slot.label, order, l) {
                let Some((slot, sign)) = self.part(&label, slot.parity) else { continue };
                match terms.iter_mut().find(|term| (term.slot, term.order) == (slot, radial)) {
                    Some(term) => term.weight += sign * weight,
                    None => terms.push(Term { slot, order: radial, weight: sign * weight }),
                }
            }
            terms.retain(|term| term.weight.abs() > 1e-12 && l >= self.slots[term.slot].spin.max(slot.spin));
            terms
        };
        self.derivative(order).slots.iter().map(row).collect()
    }
}

fn nonzero(weights: &[f64]) -> Vec<(usize, f64)> {
    weights.iter().copied().enumerate().filter(|(_, weight)| weight.abs() > 1e-12).collect()
}

/// Multiplies out a component whose every index is a weighted sum of others.
fn expand(label: &[u8], sum: impl Fn(u8) -> Vec<(u8, Complex64)>) -> Vec<(Vec<u8>, Complex64)> {
    let mut terms = vec![(vec![], Complex64::ONE)];
    for &index in label {
        terms = sum(index)
            .into_iter()
            .flat_map(|(a, w)| {
                terms.iter().map(move |(start, factor)| ([start, &[a][..]].concat(), factor * w))
            })
            .collect();
    }
    terms
}

/// Expands a component in another basis of the two tangential directions.
fn change_basis(label: &[u8], basis: [[Complex64; 2]; 2]) -> Vec<(Vec<u8>, Complex64)> {
    expand(label, |a| match a.checked_sub(PLUS) {
        Some(row) => vec![(PLUS, basis[row as usize][0]), (MINUS, basis[row as usize][1])],
        None => vec![(a, Complex64::ONE)],
    })
}

/// Writes a component whose first `count` indices are derivatives as (component, order of ∂_r, weight).
///
/// This is the gradient of generalized spherical harmonics (Phinney and Burridge 1973): along ±, ð or its
/// conjugate plus the turning of the basis, ∇_± e_r = e_± / r and ∇_± e_∓ = -e_r / r.
fn differentiate(label: &[u8], count: usize, l: usize) -> Vec<(Vec<u8>, usize, f64)> {
    if count == 0 {
        return vec![(label.to_vec(), 0, 1.0)];
    }
    let along = label[0];
    let rest = &label[1..];
    let scaled = |rest: &[u8], factor: f64| {
        differentiate(rest, count - 1, l).into_iter().map(move |(c, order, w)| (c, order, w * factor))
    };
    if along == RADIAL {
        let product_rule = |(c, order, w): (Vec<u8>, usize, f64)| {
            [(c.clone(), order + 1, w), (c, order, w * (order as f64 - (count - 1) as f64))]
        };
        return scaled(rest, 1.0).flat_map(product_rule).collect();
    }
    let s = if along == PLUS { spin_of(rest) } else { -spin_of(rest) };
    let l = l as isize;
    let eth = (((l - s) * (l + s + 1)).max(0) as f64 / 2.0).sqrt();
    let mut terms: Vec<_> = scaled(rest, if s >= 0 { eth } else { -eth }).collect();
    for (i, &a) in rest.iter().enumerate() {
        let (turned, sign) = match a {
            RADIAL => (along, -1.0),
            _ if a == PLUS + MINUS - along => (RADIAL, 1.0),
            _ => continue,
        };
        terms.extend(scaled(&[&rest[..i], &[turned], &rest[i + 1..]].concat(), sign));
    }
    terms
}
