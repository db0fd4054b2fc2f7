//! The points file of `sample`: a table with the columns x, y and z.

use std::path::Path;

use super::text::{self, InputError, excerpt};
use crate::setup::spelling::number;

/// The largest points file, in MiB: some four million points at full precision.
const FILE_LIMIT: u64 = 256;
const AXES: [&str; 3] = ["x", "y", "z"];
const DELIMITERS: [u8; 5] = *b",;\t| ";

/// Reads the points in the file's order. Other columns, a title, blank rows and `#` comments are passed over.
pub fn read_points(path: &Path) -> Result<Vec<[f64; 3]>, InputError> {
    parse(&text::read(path, FILE_LIMIT)?, &path.display().to_string())
}

/// A row that holds something, and its line.
type Line = (usize, Vec<String>);

fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Line> {
    let reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    // With rows of any length and valid UTF-8 in memory, the reader has no way to fail.
    reader.into_records().map_while(Result::ok).filter_map(move |record| {
        // A record's position is where the last one ended, before any blank lines.
        let start = record.position()?;
        let blank = text.bytes().skip(start.byte() as usize).take_while(|&byte| byte == b'\n').count();
        let cells = record.iter().filter(|cell| delimiter != b' ' || !cell.is_empty());
        let cells: Vec<String> = cells.map(|cell| cell.trim().trim_matches('"').to_owned()).collect();
        cells.iter().any(|cell| !cell.is_empty()).then_some((start.line() as usize + blank, cells))
    })
}

/// The columns whose heading is `axis`. NumPy writes its header as a comment.
fn columns(cells: &[String], axis: &str) -> Vec<usize> {
    let named = |&i: &usize| cells[i].trim_start_matches(['#', ' ']).eq_ignore_ascii_case(axis);
    (0..cells.len()).filter(named).collect()
}

fn parse(text: &str, origin: &str) -> Result<Vec<[f64; 3]>, InputError> {
    let at = |line: usize, message: String| InputError::new(format!("{origin}:{line}"), message);
    let is_header = |row: &Line| AXES.iter().all(|axis| !columns(&row.1, axis).is_empty());
    let header_with = |delimiter| Some((delimiter, rows(text, delimiter).take(100).find(is_header)?));
    let Some((delimiter, (header_line, mut header))) = DELIMITERS.into_iter().find_map(header_with) else {
        let found = text.lines().find(|line| !line.trim().is_empty());
        let found =
            found.map_or("the file is empty".into(), |line| format!("it starts with `{}`", excerpt(line)));
        return Err(InputError::new(
            origin,
            format!("no header names x, y and z ({found}); start with x,y,z"),
        ));
    };
    if header[0] == "#" && delimiter == b' ' {
        header.remove(0);
    }
    if let Some(axis) = AXES.iter().find(|axis| columns(&header, axis).len() > 1) {
        return Err(at(header_line, format!("the column {axis} is repeated; keep one")));
    }
    let wanted = AXES.map(|axis| columns(&header, axis)[0]);
    let data = || rows(text, delimiter).filter(|row| !is_comment(&row.1[0]) && !is_header(row));
    let cells = || data().flat_map(|(_, cells)| wanted.map(|i| cells.get(i).cloned().unwrap_or_default()));

    // 1,234 may be a decimal or a thousand. One cell such as 0,5 settles it, unless others use a point.
    let decimal_comma = cells().any(|cell| is_decimal_comma(&cell))
        && !cells().any(|cell| cell.contains('.') && number(&cell).is_ok());

    let mut points = Vec::new();
    for (line, cells) in data() {
        if line < header_line {
            if cells.len() >= 3 && cells.iter().all(|cell| number(cell).is_ok()) {
                return Err(at(line, format!("this point comes before the header on line {header_line}")));
            }
            continue;
        }
        if cells.iter().skip(header.len()).any(|cell| !cell.is_empty()) {
            let found = cells.len();
            let named = header.len();
            return Err(at(
                line,
                format!("{found} values under {named} headings; write decimals with a point"),
            ));
        }
        let mut point = [0.0; 3];
        for ((value, axis), column) in point.iter_mut().zip(AXES).zip(wanted) {
            let cell = cells.get(column).filter(|cell| !cell.is_empty());
            let cell =
                cell.ok_or_else(|| at(line, format!("{axis} has no value; give x, y and z in each row")))?;
            *value = number(&if decimal_comma { cell.replacen(',', ".", 1) } else { cell.clone() })
                .map_err(|cause| at(line, format!("{axis} `{}` {cause}", excerpt(cell))))?;
        }
        points.push(point);
    }
    if points.is_empty() {
        return Err(at(header_line, "no points follow the header; add rows such as 5,0,0".into()));
    }
    Ok(points)
}

/// Whether a row's first cell starts a comment, and is not a spreadsheet's error such as `#DIV/0!`.
fn is_comment(cell: &str) -> bool {
    let is_error = cell == "#N/A"
        || (cell.ends_with(['!', '?']) && !cell.contains(|c: char| c == ' ' || c.is_lowercase()));
    cell.starts_with('#') && !is_error
}

/// Whether a cell is a number whose comma cannot be grouping thousands.
fn is_decimal_comma(cell: &str) -> bool {
    let Some((whole, fraction)) = cell.trim_start_matches(['+', '-']).split_once(',') else { return false };
    let grouped = fraction.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0');
    !grouped && number(&cell.replacen(',', ".", 1)).is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tables_from_spreadsheets_and_scripts_give_the_same_points() {
        for text in [
            "x,y,z\n5,0,-2.5\n0.001,3,17",
            "Probe points\n\n\"X\", \"Y\", \"Z\"\n5.0, 0, -2.5\n,,\n# next\n1.0d-3,3,17.0\n\n",
            "sep=;\nx;y;z\n5;0;-2,5\n0,001;3;17\n",
            "name\tz\ty\tx\na, b\t-2.5\t0\t5\nc\t17\t3\t1e-3\n",
            "# x y z\n  5  0 -2.5\n1e-3  3   17\n",
            "# x,y,z\n5,0,-2.5,\nx,y,z\n1e-3,3,17,\n",
            ",x,y,z\n0,5,0,\"-2,5\"\n1,\"0,001\",3,17\n",
        ] {
            assert_eq!(parse(text, "p").unwrap(), [[5.0, 0.0, -2.5], [1e-3, 3.0, 17.0]], "{text}");
        }
    }

    #[test]
    fn doubtful_tables_are_refused_with_line_and_cause() {
        for (text, message) in [
            ("", "the file is empty"),
            ("1,2,3\n", "no header"),
            ("x,y,z\n", "p:1: no points"),
            ("x,y,z\n\n\n1,2\n", "p:4: z has no value"),
            ("x,y,z\n1,5,2,3\n", "p:2: 4 values under 3 headings"),
            ("x;y;z\n1,234;0;0\n", "p:2: x `1,234` has a comma"),
            ("x;y;z\n1,5;0.5;0\n", "p:2: x `1,5` has a comma"),
            ("x,y,z\n1,nan,3\n", "p:2: y `nan` is not a finite number"),
            ("x,y,z\n#N/A,2,3\n4,5,6\n", "p:2: x `#N/A` is not a number"),
            ("x,y,z\n#DIV/0!,2,3\n4,5,6\n", "p:2: x `#DIV/0!` is not a number"),
            ("x,y,z,x\n1,2,3,4\n", "repeated"),
            ("1,2,3\nx,y,z\n4,5,6\n", "p:1: this point comes before the header"),
        ] {
            let error = parse(text, "p").unwrap_err().to_string();
            assert!(error.contains(message), "{error}");
        }
    }
}
