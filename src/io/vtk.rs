//! Snapshots as VTK XML files: an unstructured grid for each, and a collection that gives their times.

use std::array::from_fn;
use std::io::{self, Write};

use crate::diagnostics::horizon::Split;
use crate::diagnostics::sphere::{Recipe, Sphere, dot};
use crate::physics::kerr_schild::KerrSchild;
use crate::spectral::field::ShellField;
use crate::spectral::tensor::TensorType;

/// Spheres are drawn at least as finely as this degree needs, so that they look round.
const LEAST_DEGREE: usize = 15;
const VTK_HEXAHEDRON: u8 = 12;
const VTK_WEDGE: u8 = 13;
const COMPONENTS: [&str; 10] = ["tt", "tx", "ty", "tz", "xx", "xy", "xz", "yy", "yz", "zz"];
const NONE: &[&str] = &[];
/// The arrays at the points, each with the names of its components unless it is a scalar.
const ARRAYS: [(&str, &[&str]); 6] = [
    ("psi", &COMPONENTS),
    ("Pi", &COMPONENTS),
    ("Perturbation", &COMPONENTS),
    ("Lapse", NONE),
    ("Shift", &["x", "y", "z"]),
    ("Shell", NONE),
];

/// The shells of one snapshot as a solid mesh, with the values of `ARRAYS` at its points.
pub struct Mesh {
    sphere: Sphere,
    center: [f64; 3],
    hole: KerrSchild,
    points: Vec<f32>,
    arrays: [Vec<f32>; 6],
    corners: Vec<i64>,
    /// Where each cell's corners end.
    ends: Vec<i64>,
    kinds: Vec<u8>,
}

impl Mesh {
    pub fn new(lmax: usize, center: [f64; 3], hole: KerrSchild) -> Self {
        let (sphere, arrays) = (Sphere::new(lmax.max(LEAST_DEGREE)), Default::default());
        Self { sphere, center, hole, points: vec![], arrays, corners: vec![], ends: vec![], kinds: vec![] }
    }

    /// Adds a shell from its ψ_ab and Π_ab. Each sphere holds the grid's points and then the two poles.
    pub fn add_shell(&mut self, shell: usize, fields: [&ShellField; 2]) {
        let (metric, n) = (Recipe::new(TensorType::metric()), self.sphere.points());
        for (layer, &r) in fields[0].grid.radii.iter().enumerate() {
            if layer > 0 {
                self.join_to_next_sphere();
            }
            let values = fields.map(|field| self.sphere.components(&metric, &field.on_sphere(r)));
            for p in 0..n {
                let frame = self.sphere.nodes[p].frame;
                let cartesian =
                    values.each_ref().map(|values| to_cartesian(from_fn(|c| values[c * n + p]), &frame));
                self.add_point(shell, frame[0].map(|x| r * x), cartesian);
            }
            for pole in [[0.0, 0.0, r], [0.0, 0.0, -r]] {
                self.add_point(
                    shell,
                    pole,
                    fields.map(|field| field.at(pole).try_into().expect("ten components")),
                );
            }
        }
    }

    fn add_point(&mut self, shell: usize, offset: [f64; 3], [psi, pi]: [[f64; 10]; 2]) {
        let position: [f64; 3] = from_fn(|i| self.center[i] + offset[i]);
        self.points.extend(position.map(|x| x as f32));
        let (split, still) = (Split::new(&psi), self.hole.metric(position).0);
        let perturbation: [f64; 10] = from_fn(|c| psi[c] - still[c]);
        let values: [&[f64]; 6] = [&psi, &pi, &perturbation, &[split.lapse], &split.shift, &[shell as f64]];
        for (array, values) in self.arrays.iter_mut().zip(values) {
            array.extend(values.iter().map(|&value| value as f32));
        }
    }

    /// Adds the cells between the last sphere and the one to come.
    fn join_to_next_sphere(&mut self) {
        let ((rings, around), n) = (self.sphere.extents(), self.sphere.points());
        let first = self.points.len() / 3 - (n + 2);
        let mut cell = |kind: u8, base: &[usize]| {
            self.corners.extend(
                [first, first + n + 2].iter().flat_map(|at| base.iter().map(move |p| (at + p) as i64)),
            );
            self.ends.push(self.corners.len() as i64);
            self.kinds.push(kind);
        };
        for j in 0..around {
            let [here, east] = [j, (j + 1) % around].map(|j| move |ring: usize| ring * around + j);
            // VTK wants a hexahedron's base to face its top, and a wedge's to face away.
            (1..rings).for_each(|i| cell(VTK_HEXAHEDRON, &[here(i - 1), here(i), east(i), east(i - 1)]));
            cell(VTK_WEDGE, &[n, east(0), here(0)]);
            cell(VTK_WEDGE, &[n + 1, here(rings - 1), east(rings - 1)]);
        }
    }

    /// Writes a `.vtu` file, with the numbers appended in binary.
    pub fn write(&self, out: &mut dyn Write, time: f64) -> io::Result<()> {
        let mut blocks: Vec<&[u8]> = vec![];
        let mut array = |kind: &str, name: &str, components: &[&str], bytes| {
            let offset: usize = blocks.iter().map(|block| block.len() + size_of::<u64>()).sum();
            blocks.push(bytes);
            let names: String =
                components.iter().enumerate().map(|(i, c)| format!(r#" ComponentName{i}="{c}""#)).collect();
            let count = components.len().max(1);
            format!(
                r#"<DataArray type="{kind}" Name="{name}" NumberOfComponents="{count}"{names} format="appended" offset="{offset}"/>"#
            )
        };
        let lines = [
            header("UnstructuredGrid"),
            format!(
                r#"<FieldData><DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">{time}</DataArray></FieldData>"#
            ),
            format!(
                r#"<Piece NumberOfPoints="{}" NumberOfCells="{}">"#,
                self.points.len() / 3,
                self.kinds.len()
            ),
            format!(
                "<Points>{}</Points>",
                array("Float32", "Points", &["x", "y", "z"], bytemuck::cast_slice(&self.points))
            ),
            "<Cells>".into(),
            array("Int64", "connectivity", NONE, bytemuck::cast_slice(&self.corners)),
            array("Int64", "offsets", NONE, bytemuck::cast_slice(&self.ends)),
            array("UInt8", "types", NONE, &self.kinds),
            "</Cells>\n<PointData Scalars=\"Lapse\" Vectors=\"Shift\">".into(),
        ];
        writeln!(out, "{}", lines.join("\n"))?;
        for ((name, components), values) in ARRAYS.iter().zip(&self.arrays) {
            writeln!(out, "{}", array("Float32", name, components, bytemuck::cast_slice(values)))?;
        }
        write!(out, "</PointData>\n</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_")?;
        for block in blocks {
            out.write_all(&(block.len() as u64).to_ne_bytes())?;
            out.write_all(block)?;
        }
        writeln!(out, "\n</AppendedData>\n</VTKFile>")
    }
}

/// Writes a `.pvd` file that lists files by time.
pub fn write_collection(out: &mut dyn Write, files: &[(f64, String)]) -> io::Result<()> {
    writeln!(out, "{}", header("Collection"))?;
    for (time, file) in files {
        writeln!(out, r#"<DataSet timestep="{time}" file="{file}"/>"#)?;
    }
    writeln!(out, "</Collection>\n</VTKFile>")
}

fn header(kind: &str) -> String {
    let order = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };
    let file = format!(r#"<VTKFile type="{kind}" version="1.0" byte_order="{order}" header_type="UInt64">"#);
    format!("<?xml version=\"1.0\"?>\n{file}\n<{kind}>")
}

/// A symmetric tensor's Cartesian components, from those along `frame`.
fn to_cartesian([tt, tr, ts, te, rr, rs, re, ss, se, ee]: [f64; 10], frame: &[[f64; 3]; 3]) -> [f64; 10] {
    let [x, y, z]: [[f64; 3]; 3] = from_fn(|i| frame.map(|unit| unit[i]));
    let mixed = |a| dot(a, &[tr, ts, te]);
    let spatial = |a, b| dot(a, &[[rr, rs, re], [rs, ss, se], [re, se, ee]].map(|row| dot(&row, b)));
    let [xx, xy, xz, yy, yz, zz] =
        [(&x, &x), (&x, &y), (&x, &z), (&y, &y), (&y, &z), (&z, &z)].map(|(a, b)| spatial(a, b));
    [tt, mixed(&x), mixed(&y), mixed(&z), xx, xy, xz, yy, yz, zz]
}
