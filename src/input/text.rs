//! Text files and numbers as people, editors and spreadsheets save them.

use std::fmt::Display;
use std::io::Read;
use std::path::Path;

/// A mistake in something the user wrote: where it is, what is wrong, and what to do.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{place}: {message}")]
pub struct InputError {
    place: String,
    message: String,
}

impl InputError {
    pub fn new(place: impl Display, message: impl Display) -> Self {
        Self { place: place.to_string(), message: message.to_string() }
    }
}

/// Reads and decodes a file of at most `limit` MiB. Pipes work too.
pub fn read(path: &Path, limit: u64) -> Result<String, InputError> {
    let refuse = |message: String| InputError::new(path.display(), message);
    if path.is_dir() {
        return Err(refuse("this is a folder; name a file".into()));
    }
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take((limit << 20) + 1).read_to_end(&mut bytes))
        .map_err(|error| refuse(format!("cannot read the file: {error}")))?;
    if bytes.len() as u64 > limit << 20 {
        return Err(refuse(format!(
            "the file is larger than the limit of {limit} MiB; is it the right one?"
        )));
    }
    decode(&bytes).map_err(refuse)
}

/// Decodes UTF-8, UTF-16 or UTF-32, and ends every line with `\n`.
///
/// Anything else is read as Latin-1. That cannot change a result: keys and values are ASCII, so a wrong
/// guess garbles only comments.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let text = match bytes {
        [0x89, b'H', b'D', b'F', ..] => return Err("this is an HDF5 file, not text".into()),
        [0x1f, 0x8b, ..] => return Err("the file is compressed; unpack it with gunzip".into()),
        [b'P', b'K', 3, 4, ..] => return Err("this is a zip archive or a workbook; save it as text".into()),
        [0xff, 0xfe, 0, 0, ..] => utf32(bytes, u32::from_le_bytes)?,
        [0, 0, 0xfe, 0xff, ..] => utf32(bytes, u32::from_be_bytes)?,
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => utf16(bytes, u16::from_be_bytes)?,
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => match std::str::from_utf8(rest) {
            Ok(text) => text.to_owned(),
            Err(_) => rest.iter().map(|&byte| char::from(byte)).collect(),
        },
    };
    if text.contains('\0') {
        return Err("the file holds NUL bytes, so it is binary or damaged; save it as plain text".into());
    }
    // DOS marks the end of a file with Ctrl-Z; web pages and PDFs bring the invisible and the typeset characters.
    let lines = text.trim_end_matches('\x1a').replace("\r\n", "\n");
    let plain = lines.chars().filter(|c| !matches!(c, '\u{feff}' | '\u{200b}')).map(|c| match c {
        '\r' => '\n',
        '\u{a0}' | '\u{2009}' | '\u{202f}' | '\u{3000}' => ' ',
        '\u{2212}' | '\u{2013}' => '-',
        '\u{201c}' | '\u{201d}' => '"',
        '\u{2018}' | '\u{2019}' => '\'',
        other => other,
    });
    Ok(plain.collect())
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, rest) = bytes.as_chunks();
    let text = String::from_utf16(&pairs.iter().map(|&pair| unit(pair)).collect::<Vec<_>>());
    text.ok().filter(|_| rest.is_empty()).ok_or("the file is damaged UTF-16; save it as UTF-8".into())
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String, String> {
    let (words, rest) = bytes.as_chunks();
    let text: Option<String> = words.iter().map(|&word| char::from_u32(unit(word))).collect();
    text.filter(|_| rest.is_empty()).ok_or("the file is damaged UTF-32; save it as UTF-8".into())
}

/// The start of a user's text, made safe to print in a message.
pub fn excerpt(text: &str) -> String {
    let shown: String = text.chars().take(60).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().count() > 60 { shown + "..." } else { shown }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_and_line_ending_gives_the_same_text() {
        let clean = "# é\nend: -1\n";
        let marked = format!("\u{feff}{clean}");
        let saved: [Vec<u8>; 9] = [
            marked.clone().into_bytes(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            clean.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
            b"# \xe9\r\nend: -1\r\n\x1a".to_vec(),
            b"\xef\xbb\xbf# \xe9\nend: -1\n".to_vec(),
            clean.replace('\n', "\r").into_bytes(),
            "# é\nend:\u{a0}\u{2212}1\n".into(),
        ];
        for bytes in saved {
            assert_eq!(decode(&bytes).unwrap(), clean, "{bytes:?}");
        }
    }

    #[test]
    fn damaged_and_binary_files_are_named() {
        assert!(decode(b"end: 1\0\0").unwrap_err().contains("NUL"));
        assert!(decode(b"\xff\xfee\0n").unwrap_err().contains("UTF-16"));
        assert!(decode(b"\x89HDF\r\n").unwrap_err().contains("HDF5"));
    }
}
