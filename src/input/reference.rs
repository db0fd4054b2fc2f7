//! The table of all keys, which follows from their declarations.

use crate::setup::Settings;
use crate::setup::keys::{Key, Kind};

/// Every key with its dotted path, each section before its keys. Those of a list's items are left out.
pub fn all() -> Vec<(String, &'static Key)> {
    fn collect(prefix: &str, keys: &'static [Key], found: &mut Vec<(String, &'static Key)>) {
        for key in keys {
            found.push((format!("{prefix}{}", key.name), key));
            if !matches!(key.kind, Kind::List(_)) {
                collect(&format!("{prefix}{}.", key.name), key.kind.children(), found);
            }
        }
    }
    let mut found = Vec::new();
    collect("", Settings::KEYS, &mut found);
    found
}

/// The key at a dotted path, in which a number stands for an item of a list.
pub fn find(path: &str) -> Option<&'static Key> {
    let below = |keys: &'static [Key], name| keys.iter().find(|key| key.name == name);
    let mut names = path.split('.').filter(|name| name.parse::<usize>().is_err());
    let first = below(Settings::KEYS, names.next()?)?;
    names.try_fold(first, |key, name| below(key.kind.children(), name))
}

/// What `imexbh init --keys` prints.
pub fn reference() -> String {
    let describe = |(path, key): (String, &Key)| match key.kind {
        Kind::Section(_) => format!("\n{path}: {}\n", key.help),
        _ => format!("  {path}: {}\n      {}\n      default: {}\n", key.help, key.kind, key.default),
    };
    all().into_iter().map(describe).collect()
}

/// The Markdown table of docs/input.md.
pub fn reference_table() -> String {
    let is_term = |path: &str| {
        path.rsplit_once('.')
            .and_then(|(parent, _)| find(parent))
            .is_some_and(|parent| matches!(parent.kind, Kind::Abbreviated(..)))
    };
    let row = |(path, key): (String, &Key)| {
        let takes = match key.kind {
            Kind::Section(_) => "a section".into(),
            Kind::List(Kind::Section(_)) => "a list of sections".into(),
            kind => kind.to_string(),
        };
        let mark = if key.adjustable { " †" } else { "" };
        format!("| `{path}`{mark} | {} | {} | {takes} |\n", key.default, key.help)
    };
    let shown = all().into_iter().filter(|(path, key)| !key.default.is_empty() && !is_term(path));
    "| Key | Default | Meaning | Takes |\n|---|---|---|---|\n".to_owned()
        + &shown.map(row).collect::<String>()
}
