//! Time series in HDF5 files that are whole at every moment.
//!
//! Rows wait in memory. To publish them, a copy of the file gets the new rows and then takes its place.
//! So a kill leaves the old file or the new one, and a reader's lock is never in the way.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use hdf5::Dataset;
use ndarray::ArrayView2;

use super::file::FileError;
use super::h5::{self, Format};
use super::observer::{Attribute, Layout, Value};

const FORMAT: Format = Format { kind: "imexbh time series", version: 1 };
const CHUNK_ROWS: usize = 128;

/// The number of rows, by file and by table.
pub type RowCounts = BTreeMap<String, BTreeMap<String, usize>>;

/// All the time series of a run. Only the root has one.
pub struct Series {
    folder: PathBuf,
    input: String,
    files: BTreeMap<String, SeriesFile>,
}

#[derive(Default)]
struct SeriesFile {
    /// Kept open, so that the rows survive even if someone moves the file away.
    published: Option<File>,
    up_to_date: bool,
    tables: BTreeMap<String, Rows>,
    attributes: Vec<Attribute>,
}

#[derive(Default)]
struct Rows {
    /// Empty for a table that only an earlier job filled.
    legend: Vec<String>,
    published: usize,
    waiting: Vec<f64>,
}

impl Series {
    /// Takes over the folder's series as a checkpoint at `time` counted them; any later rows will go.
    /// Writes nothing yet.
    pub fn open(
        folder: &Path,
        input: &str,
        layouts: &[&Layout],
        counts: &RowCounts,
        time: f64,
    ) -> Result<Self, FileError> {
        let mut files = BTreeMap::<String, SeriesFile>::new();
        for layout in layouts.iter().filter(|layout| !layout.tables.is_empty()) {
            let file = files.entry(layout.file.clone()).or_default();
            file.attributes.extend_from_slice(&layout.attributes);
            for table in &layout.tables {
                file.tables.entry(table.path.clone()).or_default().legend = table.legend.clone();
            }
        }
        for (name, tables) in counts {
            files.entry(name.clone()).or_default().take_over(&folder.join(name), tables, time)?;
        }
        Ok(Self { folder: folder.into(), input: input.into(), files })
    }

    /// Adds a row to each table of one of the layouts given to [`Series::open`].
    pub fn push(&mut self, layout: &Layout, rows: &[Vec<f64>]) {
        for (table, row) in layout.tables.iter().zip(rows) {
            assert_eq!(row.len(), table.legend.len(), "a row of {} fits its legend", table.path);
            let file = self.files.get_mut(&layout.file).expect("a known file");
            file.tables.get_mut(&table.path).expect("a known table").waiting.extend(row);
            file.up_to_date = false;
        }
    }

    /// The memory taken by rows that are not yet published.
    pub fn waiting_bytes(&self) -> usize {
        let tables = self.files.values().flat_map(|file| file.tables.values());
        tables.map(|rows| size_of_val(&rows.waiting[..])).sum()
    }

    /// Brings the files up to date, and returns what they now hold.
    pub fn publish(&mut self) -> Result<RowCounts, FileError> {
        let mut counts = RowCounts::new();
        for (name, file) in &mut self.files {
            if !file.up_to_date {
                file.publish(&self.folder.join(name), &self.input)?;
            }
            let tables = file.tables.iter().map(|(path, rows)| (path.clone(), rows.published));
            counts.insert(name.clone(), tables.collect());
        }
        Ok(counts)
    }
}

impl SeriesFile {
    fn take_over(
        &mut self,
        path: &Path,
        counts: &BTreeMap<String, usize>,
        time: f64,
    ) -> Result<(), FileError> {
        self.published = match File::open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            file => Some(file.map_err(FileError::reading(path))?),
        };
        if self.published.is_some() {
            let count = |file: &hdf5::File| {
                for (table, &count) in counts.iter().filter(|(table, _)| file.link_exists(table)) {
                    let times = file.dataset(table)?.read_slice_1d::<f64, _>((.., 0))?;
                    let kept = times.iter().take(count).take_while(|&&t| t <= time).count();
                    self.tables.entry(table.clone()).or_default().published = kept;
                }
                Ok(())
            };
            FORMAT.read(path, count).map_err(|error| {
                FileError(format!("{error}; restore it, or move it away to resume without its earlier rows"))
            })?;
        }
        if counts
            .iter()
            .any(|(table, &count)| self.tables.get(table).map_or(0, |rows| rows.published) < count)
        {
            log::warn!(
                "{} has lost rows from before t = {time}; the run goes on without them",
                path.display()
            );
        }
        Ok(())
    }

    fn publish(&mut self, path: &Path, input: &str) -> Result<(), FileError> {
        let edit = |file: &hdf5::File| {
            let written: hdf5::Result<_> =
                self.tables.iter().map(|(path, rows)| rows.write(file, path)).collect();
            for Attribute { group, name, value } in &self.attributes {
                let group = file.group(group).or_else(|_| file.create_group(group))?;
                match value {
                    Value::Integer(value) => h5::set_scalar(&group, name, *value)?,
                    Value::Real(value) => h5::set_scalar(&group, name, *value)?,
                    Value::Text(value) => h5::set_text(&group, name, value)?,
                }
            }
            written
        };
        self.published = Some(FORMAT.write(path, self.published.as_ref(), input, edit)?);
        self.up_to_date = true;
        for rows in self.tables.values_mut() {
            rows.published += rows.waiting_rows();
            rows.waiting.clear();
        }
        Ok(())
    }
}

impl Rows {
    fn waiting_rows(&self) -> usize {
        self.waiting.len().checked_div(self.legend.len()).unwrap_or(0)
    }

    /// Makes the table hold the published rows and then the waiting ones.
    fn write(&self, file: &hdf5::File, path: &str) -> hdf5::Result<Dataset> {
        let dataset = if file.link_exists(path) { file.dataset(path)? } else { self.create(file, path)? };
        let (added, columns) = (self.waiting_rows(), dataset.shape()[1]);
        dataset.resize((self.published + added, columns))?;
        if added > 0 {
            let rows = ArrayView2::from_shape((added, self.legend.len()), &self.waiting)?;
            dataset.write_slice(rows, (self.published.., ..))?;
        }
        Ok(dataset)
    }

    fn create(&self, file: &hdf5::File, path: &str) -> hdf5::Result<Dataset> {
        let columns = self.legend.len();
        let dataset =
            file.new_dataset::<f64>().shape((0.., columns)).chunk((CHUNK_ROWS, columns)).create(path)?;
        let legend = self.legend.iter().map(|name| h5::unicode(name)).collect::<hdf5::Result<Vec<_>>>()?;
        h5::add_list(&dataset, "Legend", &legend)?;
        Ok(dataset)
    }
}

/// The last row of a table, if it has one.
pub fn last_row(path: &Path, table: &str) -> Result<Option<Vec<f64>>, FileError> {
    FORMAT.read(path, |file| {
        let dataset = file.dataset(table)?;
        let last = dataset.shape().first().and_then(|rows| rows.checked_sub(1));
        last.map(|row| Ok(dataset.read_slice_1d((row, ..))?.to_vec())).transpose()
    })
}

#[cfg(test)]
mod tests {
    use super::super::file::Scratch;
    use super::super::observer::Table;
    use super::*;

    #[test]
    fn rows_after_a_checkpoint_go_and_rows_before_it_stay() {
        let scratch = Scratch::new("series");
        let tables = vec![Table::new("A.dir/B.dat", &["Time", "Value"])];
        let layout = Layout { file: "Test.h5".into(), tables, attributes: vec![] };
        let fill = |series: &mut Series, times: std::ops::Range<u32>, value: f64| {
            times.for_each(|time| series.push(&layout, &[vec![time.into(), value]]));
            series.publish().unwrap()
        };
        let mut series = Series::open(&scratch.0, "", &[&layout], &RowCounts::new(), 0.0).unwrap();
        let checkpoint = fill(&mut series, 0..200, 1.0);
        fill(&mut series, 200..500, 2.0);
        let mut series = Series::open(&scratch.0, "", &[&layout], &checkpoint, 199.5).unwrap();
        fill(&mut series, 200..300, 3.0);

        let read = |file: &hdf5::File| file.dataset("A.dir/B.dat")?.read_raw::<f64>();
        let expected: Vec<f64> = (0..300).flat_map(|t| [t.into(), if t < 200 { 1.0 } else { 3.0 }]).collect();
        assert_eq!(FORMAT.read(&scratch.0.join("Test.h5"), read).unwrap(), expected);
    }
}
