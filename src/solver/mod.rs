//! The implicit solver: radial blocks, the interface system and Newton-Krylov.
