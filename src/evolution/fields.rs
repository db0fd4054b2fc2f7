//! Where ψ_ab, Π_ab and Φ_kab lie among the slots of a state.

use std::ops::Range;

use crate::spectral::tensor::TensorType;
use crate::spectral::transform::Operand;

/// The slots of ψ_ab, of Π_ab, and of those with Φ_kab.
pub const PSI: Range<usize> = 0..10;
pub const PI: Range<usize> = 10..20;
pub const FIELDS: usize = 50;

/// The types of ψ_ab, Π_ab and Φ_kab.
pub fn field_types() -> [TensorType; 3] {
    [TensorType::metric(), TensorType::metric(), TensorType::metric().derivative(1)]
}

/// The three fields, or their gradients, where they are stored from a slot on. Without a stored Φ_kab,
/// one more derivative of ψ_ab stands for it.
pub fn field_operands(first: usize, has_phi: bool, derivatives: usize) -> [Operand; 3] {
    let [psi, pi, phi] = field_types();
    [
        Operand::new(&psi, first, derivatives),
        Operand::new(&pi, first + PI.start, derivatives),
        if has_phi {
            Operand::new(&phi, first + PI.end, derivatives)
        } else {
            Operand::new(&psi, first, derivatives + 1)
        },
    ]
}
