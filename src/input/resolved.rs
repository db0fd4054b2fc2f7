//! An input with every default filled in: as YAML, and compared with another for `resume`.
//!
//! serde gives the values. They are laid out here, since serde_yaml writes 1e-12, which PyYAML reads as text,
//! puts each number of a list on its own line, and has no comments.

use serde_yaml::Value;

use super::reference;
use crate::setup::Settings;
use crate::setup::keys::{Complaint, Key, Kind, refuse};

/// A key that applies, with its value as YAML; a section has none.
struct Line {
    path: String,
    key: &'static Key,
    value: Option<String>,
}

fn entries(settings: &Settings) -> Vec<Line> {
    let tree = serde_yaml::to_value(settings).expect("plain data has a YAML form");
    let entry = |(path, key): (String, &'static Key)| {
        let (parent, _) = path.rsplit_once('.').unwrap_or_default();
        let is_term =
            reference::find(parent).is_some_and(|parent| matches!(parent.kind, Kind::Abbreviated(..)));
        let value = path.split('.').try_fold(&tree, |value, name| value.get(name)).filter(|_| !is_term)?;
        let value = match (key.kind, value) {
            (Kind::Optional(_, words) | Kind::Auto(&Kind::Optional(_, words)), Value::Null) => {
                Some(words[0].into())
            }
            (_, Value::Null) => return None,
            (Kind::Section(_), _) => None,
            (Kind::List(Kind::Section(_)), Value::Sequence(items)) => {
                Some(items.iter().map(|item| format!("\n    - {}", inline(item))).collect())
            }
            _ => Some(inline(value)),
        };
        Some(Line { path, key, value })
    };
    reference::all().into_iter().filter_map(entry).collect()
}

fn inline(value: &Value) -> String {
    match value {
        Value::Number(number) if number.is_f64() => float(number.as_f64().expect("a double")),
        Value::Sequence(items) => format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", ")),
        Value::Mapping(keys) => {
            let given = keys.iter().filter(|(_, value)| !value.is_null());
            let pairs: Vec<_> =
                given.map(|(key, value)| format!("{}: {}", inline(key), inline(value))).collect();
            format!("{{{}}}", pairs.join(", "))
        }
        _ => serde_yaml::to_string(value).expect("a scalar").trim_end().into(),
    }
}

/// The shortest digits that read back exactly, with the point and signed exponent that PyYAML needs in a float.
fn float(value: f64) -> String {
    let text = format!("{value:?}");
    let Some((digits, exponent)) = text.split_once('e') else { return text };
    let point = if digits.contains('.') { "" } else { ".0" };
    let sign = if exponent.starts_with('-') { "" } else { "+" };
    format!("{digits}{point}e{sign}{exponent}")
}

/// The values of the `chosen` keys are marked as those of `auto`.
pub fn to_yaml(settings: &Settings, chosen: &[&str]) -> String {
    let line = |Line { path, key, value }: Line| {
        let value = value
            .map_or(String::new(), |text| if text.starts_with('\n') { text } else { format!(" {text}") });
        let note = if chosen.contains(&path.as_str()) { "  # chosen by auto" } else { "" };
        format!("{}{}:{value}{note}\n", "  ".repeat(path.matches('.').count()), key.name)
    };
    entries(settings).into_iter().map(line).collect()
}

/// Refuses a change in any key that is not adjustable.
pub fn check_resume(now: &Settings, before: &Settings) -> Result<(), Complaint> {
    let now = entries(now);
    let before = entries(before);
    let value = |entries: &[Line], path: &str| entries.iter().find(|entry| entry.path == path)?.value.clone();
    let mut fixed = now.iter().chain(&before).filter(|entry| !entry.key.adjustable).map(|entry| &entry.path);
    let Some(path) = fixed.find(|path| value(&now, path) != value(&before, path)) else { return Ok(()) };
    let [new, old] = [&now, &before].map(|entries| value(entries, path).unwrap_or("not set".into()));
    let message = format!(
        "cannot change in a resumed run (it was {old}, and would be {new}); start a new run. \
         Only the end time, steps, tolerances, cadences and solver keys can change"
    );
    refuse(path, message)
}
