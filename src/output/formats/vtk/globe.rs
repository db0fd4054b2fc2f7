//! A closed mesh of a sphere: the collocation points, and then the two poles.

use crate::spectral::basis::sphere::Sphere;

/// Spheres are drawn at least as finely as this degree needs, so that they look round.
const LEAST_DEGREE: usize = 15;

pub struct Globe {
    pub sphere: Sphere,
    /// The unit vector to each point.
    pub directions: Vec<[f64; 3]>,
    /// Quadrilaterals, anticlockwise as seen from outside.
    pub faces: Vec<[usize; 4]>,
}

impl Globe {
    /// The poles follow the collocation points.
    pub const POLES: [[f64; 3]; 2] = [[0.0, 0.0, 1.0], [0.0, 0.0, -1.0]];

    pub fn new(lmax: usize) -> Self {
        let sphere = Sphere::new(lmax.max(LEAST_DEGREE));
        let (rings, around) = sphere.extents();
        let north = sphere.points();
        let south = sphere.points() + 1;
        let at = |ring: usize, j: usize| ring * around + j % around;
        let mut faces = vec![];
        for j in 0..around {
            faces.extend((1..rings).map(|i| [at(i - 1, j), at(i, j), at(i, j + 1), at(i - 1, j + 1)]));
        }
        // Pairs of polar triangles make quadrilaterals, since VTK's releases disagree on the order of a wedge.
        for j in (0..around).step_by(2) {
            faces.push([north, at(0, j), at(0, j + 1), at(0, j + 2)]);
            faces.push([south, at(rings - 1, j + 2), at(rings - 1, j + 1), at(rings - 1, j)]);
        }
        let directions = sphere.nodes.iter().map(|node| node.frame[0]).chain(Self::POLES).collect();
        Self { sphere, directions, faces }
    }
}
