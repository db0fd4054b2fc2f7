//! The evolved fields. Their slots in a state, the preconditioner's blocks, the memory of a run, and the arrays of
//! checkpoints and snapshots all follow from [`FIELDS`].

use std::ops::Range;

use crate::spectral::basis::tensor::TensorType;
use crate::spectral::transforms::transform::Operand;

/// ψ_ab, or one of its first derivatives.
pub struct Field {
    /// In snapshots.
    pub name: &'static str,
    /// The indices that it has before `ab`.
    spatial_indices: usize,
    /// Whether it has the dimension of an inverse length.
    pub is_derivative: bool,
}

/// In the order of their slots. IMEX shells evolve the first two, and explicit shells all.
pub const FIELDS: [Field; 3] = [
    Field { name: "psi", spatial_indices: 0, is_derivative: false },
    Field { name: "Pi", spatial_indices: 0, is_derivative: true },
    Field { name: "Phi", spatial_indices: 1, is_derivative: true },
];

/// The slots of ψ_ab, Π_ab and Φ_kab.
pub const PSI: Range<usize> = slots_of(0);
pub const PI: Range<usize> = slots_of(1);
pub const PHI: Range<usize> = slots_of(2);
/// The slots of a state on an IMEX shell, and on an explicit one.
pub const IMEX_SLOTS: usize = PI.end;
pub const EXPLICIT_SLOTS: usize = slots_of(FIELDS.len() - 1).end;

impl Field {
    pub fn tensor(&self) -> TensorType {
        TensorType::metric().derivative(self.spatial_indices)
    }

    /// The field that a slot belongs to.
    pub fn at(slot: usize) -> &'static Self {
        &FIELDS[(0..FIELDS.len())
            .position(|index| slots_of(index).contains(&slot))
            .expect("a state has this slot")]
    }
}

const fn slots_of(index: usize) -> Range<usize> {
    let start = if index == 0 { 0 } else { slots_of(index - 1).end };
    start..start + 10 * 3usize.pow(FIELDS[index].spatial_indices as u32)
}

pub fn field_types() -> [TensorType; 3] {
    FIELDS.each_ref().map(Field::tensor)
}

/// The three fields, or their gradients, where they are stored from a slot on. Without a stored Φ_kab,
/// one more derivative of ψ_ab stands for it.
pub fn field_operands(first: usize, has_phi: bool, derivatives: usize) -> [Operand; 3] {
    let [psi, pi, phi] = field_types();
    [
        Operand::new(&psi, first, derivatives),
        Operand::new(&pi, first + PI.start, derivatives),
        if has_phi {
            Operand::new(&phi, first + PHI.start, derivatives)
        } else {
            Operand::new(&psi, first, derivatives + 1)
        },
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_field_has_the_slots_of_its_tensor() {
        assert_eq!(field_types().map(|tensor| tensor.size()), [PSI, PI, PHI].map(|slots| slots.len()));
    }
}
