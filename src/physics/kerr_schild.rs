//! The Kerr solution in Kerr-Schild coordinates.

/// A black hole at the origin.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct KerrSchild {
    pub mass: f64,
    /// The dimensionless spin vector.
    pub spin: [f64; 3],
}
