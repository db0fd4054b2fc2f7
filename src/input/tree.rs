//! YAML as a tree whose values know where they were written, and `--set` on that tree.
//!
//! serde_yaml forgets the lines and how a scalar was spelled, so the tree is built from a parser's events.

use std::collections::{HashMap, HashSet};

use yaml_rust2::parser::{Event, Parser};

use super::text::{InputError, excerpt};
use crate::setup::SPACED_KEYS;

const MOST_NESTING: usize = 16;
/// The characters that aliases may copy, counting each value as at least one.
const MOST_ALIASED: usize = 100_000;

#[derive(Debug, Clone)]
pub struct Node {
    pub value: Value,
    /// `file:line`, or the `--set` that gave the value.
    pub place: String,
}

/// Scalars stay text until the key says what they should be, so quoting changes nothing.
#[derive(Debug, Clone)]
pub enum Value {
    Text(String),
    List(Vec<Node>),
    Map(Vec<(String, Node)>),
}

impl Node {
    /// Reads a file's text.
    pub fn parse(text: &str, origin: &str) -> Result<Self, InputError> {
        Builder::document(text, &|line| format!("{origin}:{line}"))
    }

    pub fn text(&self) -> Option<&str> {
        match &self.value {
            Value::Text(text) => Some(text),
            _ => None,
        }
    }

    /// Whether this is YAML's null, which asks for the default.
    pub fn is_null(&self) -> bool {
        self.text().is_some_and(|text| text == "~" || text.eq_ignore_ascii_case("null"))
    }

    pub fn is_blank(&self) -> bool {
        self.text() == Some("")
    }

    /// The value of a key, or the item of a list with that number.
    pub fn get(&self, name: &str) -> Option<&Self> {
        match &self.value {
            Value::Map(entries) => entries.iter().find(|(key, _)| key == name).map(|(_, node)| node),
            Value::List(items) => items.get(name.parse::<usize>().ok()?),
            Value::Text(_) => None,
        }
    }

    /// The value at a dotted path.
    pub fn at(&self, path: &str) -> Option<&Self> {
        path.split('.').try_fold(self, |node, name| node.get(name))
    }

    /// Where a dotted key was given, or else the nearest section that would hold it.
    pub fn place_of(&self, path: &str) -> &str {
        let mut node = self;
        for name in path.split('.') {
            let Some(child) = node.get(name) else { break };
            node = child;
        }
        &node.place
    }

    /// Applies one `KEY.PATH=VALUE`.
    pub fn set(&mut self, assignment: &str) -> Result<(), InputError> {
        let place = format!("--set {}", excerpt(assignment));
        let split = assignment.split_once('=').filter(|(path, _)| path.split('.').count() <= MOST_NESTING);
        let Some((path, value)) = split else {
            return Err(InputError::new(place, "expected KEY.PATH=VALUE, such as time.end=100"));
        };
        let value = Builder::document(&space_after_colons(value), &|_| place.clone())?;
        let names: Vec<String> = path.split('.').map(canonical).collect();
        let mut node = self;
        for (depth, name) in names.iter().enumerate() {
            if node.is_null() || node.is_blank() {
                *node = Self { value: Value::Map(Vec::new()), place: place.clone() };
            }
            if let (Value::List(_), Some(_), Ok(index)) = (&node.value, node.get(name), name.parse::<usize>())
            {
                let Value::List(items) = &mut node.value else { unreachable!("it is a list") };
                node = &mut items[index];
                continue;
            }
            let Value::Map(entries) = &mut node.value else {
                let parent = if depth == 0 { "the input".into() } else { names[..depth].join(".") };
                return Err(InputError::new(
                    place,
                    format!("{parent} has no keys here; set all of it at once"),
                ));
            };
            if names == ["domain", "edges"] && depth == 1 && !value.is_null() {
                entries.retain(|(key, _)| !SPACED_KEYS.contains(&key.as_str()));
            }
            let index = entries.iter().position(|(key, _)| key == name).unwrap_or_else(|| {
                entries
                    .push((name.clone(), Self { value: Value::Text(String::new()), place: place.clone() }));
                entries.len() - 1
            });
            node = &mut entries[index].1;
        }
        *node = value;
        Ok(())
    }

    /// The characters in this tree, counting each value as at least one, and its depth.
    fn size(&self) -> (usize, usize) {
        let add = |(size, depth): (usize, usize), (more, below): (usize, usize)| {
            (size + more, depth.max(below + 1))
        };
        match &self.value {
            Value::Text(text) => (1 + text.len(), 0),
            Value::List(items) => items.iter().map(Self::size).fold((1, 0), add),
            Value::Map(entries) => {
                let keys: usize = entries.iter().map(|(key, _)| key.len()).sum();
                entries.iter().map(|(_, node)| node.size()).fold((1 + keys, 0), add)
            }
        }
    }
}

/// Keys are read in any letter case, and with `-` for `_`.
fn canonical(key: &str) -> String {
    key.trim().to_lowercase().replace('-', "_")
}

/// Lets `{nodes:lobatto,count:3}` be typed on a command line without spaces.
fn space_after_colons(value: &str) -> String {
    if value.trim_start().trim_start_matches(['[', ' ']).starts_with('{') {
        value.replace(':', ": ")
    } else {
        value.to_owned()
    }
}

/// A section's entries, with those of the sections that its merge key `<<` names. Its own win, and then the earlier.
fn merged(mut entries: Vec<(String, Node)>) -> Result<Vec<(String, Node)>, InputError> {
    let Some(index) = entries.iter().position(|(key, _)| key == "<<") else { return Ok(entries) };
    let sections = match entries.remove(index).1 {
        Node { value: Value::List(sections), .. } => sections,
        section => vec![section],
    };
    let mut known: HashSet<String> = entries.iter().map(|(key, _)| key.clone()).collect();
    for Node { value, place } in sections {
        let Value::Map(more) = value else {
            return Err(InputError::new(
                place,
                "the merge key << takes a section, such as *name, or a list of them",
            ));
        };
        entries.extend(more.into_iter().filter(|(key, _)| known.insert(key.clone())));
    }
    Ok(entries)
}

struct Builder<'a> {
    text: &'a str,
    parser: Parser<std::str::Chars<'a>>,
    place: &'a dyn Fn(usize) -> String,
    anchors: HashMap<usize, Node>,
    aliased: usize,
}

impl<'a> Builder<'a> {
    fn document(text: &'a str, place: &'a dyn Fn(usize) -> String) -> Result<Node, InputError> {
        let mut builder =
            Self { text, parser: Parser::new_from_str(text), place, anchors: HashMap::new(), aliased: 0 };
        let mut root = Node { value: Value::Text(String::new()), place: place(1) };
        loop {
            match builder.next()? {
                (Event::StreamEnd, _) => return Ok(root),
                (Event::StreamStart | Event::DocumentStart | Event::DocumentEnd, _) => {}
                (event, line) => {
                    let node = builder.node(event, line, 0)?;
                    if root.is_blank() {
                        root = node;
                    } else if !node.is_blank() {
                        return Err(builder
                            .error(line, "a second YAML document starts here; keep one input in a file"));
                    }
                }
            }
        }
    }

    fn error(&self, line: usize, message: impl std::fmt::Display) -> InputError {
        InputError::new((self.place)(line), message)
    }

    fn next(&mut self) -> Result<(Event, usize), InputError> {
        match self.parser.next_token() {
            Ok((event, mark)) => Ok((event, mark.line())),
            Err(error) => Err(self.syntax_error(error.marker().line(), error.info())),
        }
    }

    /// The parser notices the usual slips only a line or so later, and in its own terms.
    fn syntax_error(&self, line: usize, info: &str) -> InputError {
        if info.contains("recursion limit") {
            return self.too_deep(line);
        }
        let slip = self.text.lines().take(line + 1).enumerate().find_map(|(index, text)| {
            let code = text.split('#').next().unwrap_or_default().trim_end();
            let (indent, content) = code.split_at(code.len() - code.trim_start().len());
            let after_key = content.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_');
            let keyed = content.starts_with(|c: char| c.is_ascii_alphabetic());
            let advice = if indent.contains('\t') {
                "this line is indented with a tab; YAML needs spaces"
            } else if keyed && after_key.trim_start().starts_with('=') {
                "this line has `=`; YAML needs `key: value`"
            } else if keyed && after_key.strip_prefix(':').is_some_and(|rest| rest.starts_with(|c| c != ' '))
            {
                "this line needs a space after its colon"
            } else {
                return None;
            };
            Some(self.error(index + 1, advice))
        });
        slip.unwrap_or_else(|| {
            self.error(
                line,
                format!("this is not YAML ({info}); check indentation, colons and brackets up to here"),
            )
        })
    }

    fn too_deep(&self, line: usize) -> InputError {
        self.error(line, format!("values are nested past the limit of {} levels", MOST_NESTING))
    }

    fn node(&mut self, event: Event, line: usize, depth: usize) -> Result<Node, InputError> {
        if depth > MOST_NESTING {
            return Err(self.too_deep(line));
        }
        let (value, anchor) = match event {
            Event::Scalar(text, _, anchor, _) => (Value::Text(text.trim().to_owned()), anchor),
            Event::SequenceStart(anchor, _) => (self.list(depth)?, anchor),
            Event::MappingStart(anchor, _) => (self.map(depth)?, anchor),
            Event::Alias(anchor) => (self.alias(anchor, line, depth)?, 0),
            _ => return Err(self.syntax_error(line, "a value is missing")),
        };
        let node = Node { value, place: (self.place)(line) };
        if anchor != 0 {
            self.anchors.insert(anchor, node.clone());
        }
        Ok(node)
    }

    fn alias(&mut self, anchor: usize, line: usize, depth: usize) -> Result<Value, InputError> {
        let Some(node) = self.anchors.get(&anchor) else {
            return Err(self.error(line, "this alias refers to a value that holds it; write the value out"));
        };
        let (size, below) = node.size();
        self.aliased += size;
        if self.aliased > MOST_ALIASED {
            let limit = MOST_ALIASED;
            return Err(self.error(line, format!("aliases copy more than the limit of {limit} characters")));
        }
        if depth + below > MOST_NESTING {
            return Err(self.too_deep(line));
        }
        Ok(node.value.clone())
    }

    fn list(&mut self, depth: usize) -> Result<Value, InputError> {
        let mut items = Vec::new();
        loop {
            match self.next()? {
                (Event::SequenceEnd, _) => return Ok(Value::List(items)),
                (event, line) => items.push(self.node(event, line, depth + 1)?),
            }
        }
    }

    fn map(&mut self, depth: usize) -> Result<Value, InputError> {
        let mut entries = Vec::new();
        let mut lines = HashMap::new();
        loop {
            let (key, line) = match self.next()? {
                (Event::MappingEnd, _) => return merged(entries).map(Value::Map),
                (Event::Scalar(key, ..), line) => (canonical(&key), line),
                (_, line) => return Err(self.error(line, "a key must be a plain word")),
            };
            if let Some(first) = lines.insert(key.clone(), line) {
                let key = excerpt(&key);
                return Err(
                    self.error(line, format!("the key {key} is repeated (first on line {first}); keep one"))
                );
            }
            let (event, _) = self.next()?;
            entries.push((key, self.node(event, line, depth + 1)?));
        }
    }
}
