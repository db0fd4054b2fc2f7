//! Numbers and names as people type them.

/// Reads a finite number, Fortran's `1.0d-8` included. The error completes a sentence about the text.
pub fn number(text: &str) -> Result<f64, &'static str> {
    let text = text.trim().to_ascii_lowercase();
    let bare = text.trim_start_matches(['+', '-', '.']);
    if matches!(bare, "nan" | "inf" | "infinity") {
        return Err("is not a finite number");
    }
    match text.replace('d', "e").parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        Ok(_) => Err("is too large for a double"),
        Err(_) if text.replace([',', '.'], "").parse::<f64>().is_ok() && text.contains(',') => {
            Err("has a comma (write decimals with a point, and do not group digits)")
        }
        Err(_) if text.replace([' ', '_', '\''], "").parse::<f64>().is_ok() => {
            Err("has separators between its digits")
        }
        Err(_) => Err("is not a number"),
    }
}

/// A name without case or punctuation, so that `GLoSISDC3` is `glo-sisdc3`.
pub fn squash(name: &str) -> String {
    name.to_lowercase().replace(['-', '_', ' '], "")
}

/// A number cut to some significant digits.
pub fn round(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_in_any_notation_or_refused_with_the_cause() {
        for text in ["1e-8", "1.0d-8", "1.D-08", "+.1E-7", " 0.00000001 "] {
            assert_eq!(number(text), Ok(1e-8));
        }
        let refused = [
            (".NaN", "finite"),
            ("-.inf", "finite"),
            ("1e999", "large"),
            ("1,9", "comma"),
            ("2 000", "separators"),
        ];
        for (text, cause) in refused {
            assert!(number(text).unwrap_err().contains(cause), "{text}");
        }
    }
}
