//! Typed values from the tree, checked against the table of keys.

use std::fmt::Display;

use super::InputError;
use super::keys::{self, Key, Kind};
use super::tree::{Node, Value};
use crate::io::text::{self, excerpt};

/// Reads keys by their dotted paths. A key that is absent or null gives `None`.
pub struct Reader<'a>(&'a Node);

impl<'a> Reader<'a> {
    /// Refuses unknown keys first, since a misspelling is the likeliest cause of any other complaint.
    pub fn new(root: &'a Node) -> Result<Self, InputError> {
        let reader = Self(root);
        if !matches!(root.value, Value::Map(_)) {
            let found = if root.is_blank() { "is empty" } else { "has no `key: value` lines" };
            return Err(InputError::new(
                &root.place,
                format!("the input {found}; `imexbh init` writes one to start from"),
            ));
        }
        if let Some(version) =
            reader.whole("format_version")?.filter(|&version| version > keys::FORMAT_VERSION)
        {
            let known = keys::FORMAT_VERSION;
            return Err(reader.error(
                "format_version",
                format!("{version} is newer than this program's {known}; update imexbh"),
            ));
        }
        check_keys(root, "", keys::INPUT)?;
        Ok(reader)
    }

    pub fn node(&self, path: &str) -> Option<&'a Node> {
        let node = path.split('.').try_fold(self.0, |node, name| node.get(name))?;
        let empty_section = node.is_blank() && matches!(keys::find(path).kind, Kind::Section(_));
        (!node.is_null() && !empty_section).then_some(node)
    }

    /// A complaint that starts with the key's place and name.
    pub fn error(&self, path: &str, message: impl Display) -> InputError {
        InputError::new(self.0.place_of(path), format!("{path} {message}"))
    }

    /// The value of a key that has no default.
    pub fn required<T>(&self, path: &str, value: Option<T>) -> Result<T, InputError> {
        value.ok_or_else(|| self.error(path, format!("is missing; add it ({})", keys::find(path).help)))
    }

    /// Whether a key holds one of these words.
    pub fn says(&self, path: &str, words: &[&str]) -> bool {
        self.node(path).and_then(Node::text).is_some_and(|text| words.contains(&squash(text).as_str()))
    }

    /// Whether a key has been switched off by a word such as `never`.
    pub fn is_off(&self, path: &str) -> bool {
        self.says(path, &["never", "none", "off", "no", "false"])
    }

    pub fn number(&self, path: &str) -> Result<Option<f64>, InputError> {
        self.node(path).map(|node| number(node, path)).transpose()
    }

    /// A number that can be switched off.
    pub fn optional(&self, path: &str) -> Result<Option<f64>, InputError> {
        if self.is_off(path) { Ok(None) } else { self.number(path) }
    }

    pub fn whole(&self, path: &str) -> Result<Option<i64>, InputError> {
        Ok(self.number(path)?.map(|value| value as i64))
    }

    pub fn count(&self, path: &str) -> Result<Option<usize>, InputError> {
        Ok(self.number(path)?.map(|value| value as usize))
    }

    /// A list of numbers; a single number is a list of one.
    pub fn list(&self, path: &str) -> Result<Option<Vec<f64>>, InputError> {
        let read = |node: &Node| match &node.value {
            Value::List(items) => items.iter().map(|item| number(item, path)).collect(),
            Value::Text(text) if text.contains([',', ' ']) => Err(self.error(
                path,
                format!("`{}` is not a list; write [a, b, ...], with decimal points", excerpt(text)),
            )),
            _ => Ok(vec![number(node, path)?]),
        };
        self.node(path).map(read).transpose()
    }

    pub fn vector(&self, path: &str) -> Result<Option<[f64; 3]>, InputError> {
        let three = |list: Vec<f64>| {
            let message = format!(
                "needs three components and has {}; write [x, y, z], with decimal points",
                list.len()
            );
            list.try_into().map_err(|_| self.error(path, message))
        };
        self.list(path)?.map(three).transpose()
    }

    /// The value that a word stands for; `values` follow the order of the key's words.
    pub fn word<T: Copy>(&self, path: &str, values: &[T]) -> Result<Option<T>, InputError> {
        let Some(node) = self.node(path) else { return Ok(None) };
        let Kind::Word(words) = keys::find(path).kind else { unreachable!("{path} takes a word") };
        let text = scalar(node, path)?;
        match words.iter().position(|word| squash(word) == squash(text)) {
            Some(index) => Ok(Some(values[index])),
            None => Err(unknown_word(node, path, words)),
        }
    }
}

/// A name without case or punctuation, so that `GLoSISDC3` is `glo-sisdc3`.
pub fn squash(name: &str) -> String {
    name.to_lowercase().replace(['-', '_', ' '], "")
}

/// A complaint about a value, which ends by saying what the key takes.
pub fn refusal(node: &Node, path: &str, problem: impl Display) -> InputError {
    let key = keys::find(path);
    InputError::new(&node.place, format!("{path} {problem}; give {} ({})", key.kind, key.help))
}

pub fn unknown_word(node: &Node, path: &str, words: &[&str]) -> InputError {
    let text = excerpt(node.text().unwrap_or_default());
    let hint = nearest(&text, words.iter().map(|&word| (word, word)));
    let hint = hint.map_or(String::new(), |word| format!(" (did you mean {word}?)"));
    refusal(node, path, format!("`{text}` is unknown{hint}"))
}

pub fn scalar<'a>(node: &'a Node, path: &str) -> Result<&'a str, InputError> {
    match &node.value {
        Value::Text(text) if text.is_empty() => Err(refusal(node, path, "has no value")),
        Value::Text(text) => Ok(text),
        Value::List(_) => Err(refusal(node, path, "is a list")),
        Value::Map(_) => Err(refusal(node, path, "has keys below it")),
    }
}

fn number(node: &Node, path: &str) -> Result<f64, InputError> {
    let text = scalar(node, path)?;
    let refuse = |cause: &str| refusal(node, path, format!("`{}` {cause}", excerpt(text)));
    let value = text::number(text).map_err(refuse)?;
    let (least, most) = match keys::find(path).kind {
        Kind::Number(least, most) => (least, most),
        Kind::Whole(..) if value.fract() != 0.0 => return Err(refuse("is not a whole number")),
        Kind::Whole(least, most) => (least as f64, most as f64),
        _ => unreachable!("{path} takes a number"),
    };
    // Adding zero turns -0 into 0, so that the two spellings give one resolved input.
    if (least..=most).contains(&value) { Ok(value + 0.0) } else { Err(refuse("is out of range")) }
}

fn check_keys(node: &Node, prefix: &str, known: &'static [Key]) -> Result<(), InputError> {
    let Value::Map(entries) = &node.value else { return Ok(()) };
    for (name, child) in entries {
        let Some(key) = known.iter().find(|key| key.name == name) else {
            let name = excerpt(name);
            let message = format!("{prefix}{name} is not a known key; {}", remedy(&name, prefix, known));
            return Err(InputError::new(&child.place, message));
        };
        let path = format!("{prefix}{name}");
        let holds_keys = matches!(child.value, Value::Map(_)) || child.is_null() || child.is_blank();
        if matches!(key.kind, Kind::Section(_)) && !holds_keys {
            let message = format!("{path} is {}; write each below it, indented, as `key: value`", key.kind);
            return Err(InputError::new(&child.place, message));
        }
        if !key.kind.children().is_empty() {
            check_keys(child, &format!("{path}."), key.kind.children())?;
        }
    }
    Ok(())
}

/// What to do about an unknown key: it is misspelled, or it is in the wrong section.
fn remedy(name: &str, prefix: &str, known: &[Key]) -> String {
    let all = keys::all();
    if all.iter().any(|(path, _)| *path == format!("{prefix}{name}")) {
        return "in a file, write each part of the name on its own line, indented".into();
    }
    let moved = |path: &str| format!("did you mean {path}? Check its section and indentation");
    let elsewhere = || all.iter().map(|(path, key)| (key.name, path.as_str()));
    if let Some((_, path)) = elsewhere().find(|(other, _)| *other == name) {
        moved(path)
    } else if let Some(near) = nearest(name, known.iter().map(|key| (key.name, key.name))) {
        format!("did you mean {prefix}{near}?")
    } else if let Some(path) = nearest(name, elsewhere()) {
        moved(path)
    } else {
        format!("the keys here are {}", known.iter().map(|key| key.name).collect::<Vec<_>>().join(", "))
    }
}

/// The answer that goes with the name most like `typed`, if any is much like it.
fn nearest<'a>(typed: &str, candidates: impl Iterator<Item = (&'a str, &'a str)>) -> Option<&'a str> {
    let likeness = |name| strsim::normalized_damerau_levenshtein(&squash(typed), &squash(name));
    let scored = candidates.map(|(name, answer)| (likeness(name), answer)).filter(|(score, _)| *score >= 0.6);
    scored.reduce(|best, next| if next.0 > best.0 { next } else { best }).map(|(_, answer)| answer)
}
