//! The settings: `loopbound.toml`, and the flags that overrule it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use globset::{GlobBuilder, GlobMatcher};
use loopbound_core::Var;
use loopbound_frontend::unstable::StatedCost;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::flags::Compilation;
use super::lint_arguments::SettingArguments;
use super::order::{Order, parse_bound};
use super::rules::{Level, Rule};
use crate::base::failure::Failure;
use crate::base::files::{self, fault_at, relative, resolved, suggestion};

const FILE: &str = "loopbound.toml";
const BASELINE: &str = "loopbound-baseline.json";
const DRIVERS: &str = "LOOPBOUND_QUERY_DRIVER";
const VERSION: &str = "1";
const KEYS: [&str; 10] =
    ["version", "max", "database", "sources", "flags", "exclude", "baseline", "limits", "rules", "costs"];

/// All paths are absolute.
#[derive(Default)]
pub struct Config {
    /// The folder of the file, or else the current one.
    pub root: PathBuf,
    here: PathBuf,
    max: Order,
    pub database: Option<PathBuf>,
    /// Where the project's files are, if there is no database.
    pub sources: Vec<PathBuf>,
    pub flags: Vec<String>,
    pub baseline: PathBuf,
    /// Whether the baseline was named, and so has to exist.
    pub needs_baseline: bool,
    pub costs: BTreeMap<String, StatedCost>,
    /// The compilers that the user allows to be run. The project has no say in this.
    drivers: Vec<GlobMatcher>,
    excluded: Vec<Pattern>,
    limits: Vec<(Pattern, Order)>,
    levels: BTreeMap<Rule, Option<Level>>,
}

/// As in `.gitignore`: one without a slash matches a name at any depth, and a folder stands for all that is in it.
struct Pattern(GlobMatcher);

/// The offset in the file, and the cause.
type Fault = (usize, String);
type Value<'a> = Spanned<DeValue<'a>>;

impl Config {
    /// The file is sought from `start` upwards, and then from the current folder.
    pub fn load(arguments: &SettingArguments, start: Option<&Path>) -> Result<Config, Failure> {
        let here = resolved(Path::new(""), ".");
        let start = start.map_or(here.clone(), |start| resolved(&here, start));
        let nearest = |name| start.ancestors().chain(here.ancestors()).map(|it| it.join(name)).find(|it| it.is_file());
        let file = arguments.config.as_ref().map(|file| resolved(&here, file)).or_else(|| nearest(FILE));
        let marker = file.clone().or_else(|| nearest(BASELINE));
        let root = marker.as_deref().and_then(Path::parent).unwrap_or(&here).to_path_buf();
        let mut config = Config { baseline: root.join(BASELINE), root, here, max: Order::LINEAR, ..Config::default() };
        if let Some(file) = file {
            let file = PathBuf::from(config.shown(&file));
            let bytes = files::read(&file)?;
            let text = files::text_of(&file, &bytes)?;
            config.read(&text).map_err(|(offset, cause)| fault_at(&file, &text, offset, cause))?;
        }
        let from_environment = std::env::var(DRIVERS).unwrap_or_default();
        let patterns = arguments.query_driver.iter().map(String::as_str).chain(from_environment.split(','));
        for pattern in patterns.filter(|pattern| !pattern.is_empty()) {
            config.drivers.push(driver_pattern(pattern, &config.here)?);
        }
        config.max = arguments.max.unwrap_or(config.max);
        if let Some(baseline) = &arguments.baseline {
            (config.baseline, config.needs_baseline) = (resolved(&config.here, baseline), true);
        }
        let levels = [None, Some(Level::Warning), Some(Level::Error)];
        for (rules, level) in [&arguments.allow, &arguments.warn, &arguments.deny].into_iter().zip(levels) {
            config.levels.extend(rules.iter().map(|&rule| (rule, level)));
        }
        Ok(config)
    }

    fn read(&mut self, text: &str) -> Result<(), Fault> {
        let table = DeTable::parse(text);
        let table = table.map_err(|error| (error.span().map_or(0, |span| span.start), error.message().into()))?;
        if let Some(version) = table.get_ref().get("version").filter(|version| &text[version.span()] != VERSION) {
            return Err((version.span().start, format!("this loopbound reads only `version = {VERSION}`")));
        }
        let root = self.root.clone();
        let path = |text: &str| Ok(resolved(&root, text.replace('\\', "/")));
        self.sources = vec![root.clone()];
        for (key, value) in table.get_ref() {
            match &key.get_ref()[..] {
                "version" => {}
                "max" => self.max = string(value, str::parse)?,
                "database" => self.database = Some(string(value, path)?),
                "sources" => self.sources = list(value, path)?,
                "flags" => self.flags = Compilation::project_flags(&list(value, |flag| Ok(flag.to_owned()))?, &root),
                "exclude" => self.excluded = list(value, Pattern::new)?,
                "baseline" => (self.baseline, self.needs_baseline) = (string(value, path)?, true),
                "limits" => self.limits = entries(value, Pattern::new, |_, order| order.parse())?,
                "rules" => self.levels = entries(value, rule, |_, name| level(name))?.into_iter().collect(),
                "costs" => {
                    let costs = entries(value, signature, |signature, cost| stated_cost(&signature.1, cost))?;
                    self.costs = costs.into_iter().map(|((name, _), cost)| (name, cost)).collect();
                }
                other => {
                    return Err((key.span().start, format!("unknown key `{other}`; {}", suggestion(other, &KEYS))));
                }
            }
        }
        Ok(())
    }

    /// The name of a file in reports.
    pub fn shown(&self, path: &Path) -> String {
        path.strip_prefix(&self.here).unwrap_or(path).to_string_lossy().into()
    }

    pub fn allows_driver(&self, program: &Path) -> bool {
        self.drivers.iter().any(|pattern| pattern.is_match(program))
    }

    pub fn is_excluded(&self, path: &Path) -> bool {
        self.excluded.iter().any(|pattern| self.matches(pattern, path))
    }

    pub fn limit(&self, path: &Path) -> Order {
        self.limits.iter().rfind(|limit| self.matches(&limit.0, path)).map_or(self.max, |limit| limit.1)
    }

    /// `None` for a rule that is off.
    pub fn level(&self, rule: Rule) -> Option<Level> {
        self.stated_level(rule).unwrap_or(rule.usual_level())
    }

    pub fn stated_level(&self, rule: Rule) -> Option<Option<Level>> {
        self.levels.get(&rule).copied()
    }

    fn matches(&self, pattern: &Pattern, path: &Path) -> bool {
        let path = relative(path, &self.root);
        Path::new(&path).ancestors().any(|part| !part.as_os_str().is_empty() && pattern.0.is_match(part))
    }
}

impl Pattern {
    fn new(text: &str) -> Result<Pattern, String> {
        let text = text.replace('\\', "/");
        let inner = text.trim_end_matches('/');
        let glob = match inner.contains('/') {
            true => inner.trim_start_matches("./").trim_start_matches('/').to_owned(),
            false => format!("**/{inner}"),
        };
        let glob = GlobBuilder::new(&glob).literal_separator(true).build().ok().filter(|_| !inner.is_empty());
        Ok(Pattern(glob.ok_or(format!("`{text}` is not a pattern such as `vendor` or `src/*.c`"))?.compile_matcher()))
    }
}

/// One that starts with neither `/` nor `**` starts at the current folder.
fn driver_pattern(text: &str, here: &Path) -> Result<GlobMatcher, Failure> {
    let (start, rest) = text.split_at(text.find(['*', '?', '[', '{']).unwrap_or(text.len()));
    let (folder, name) = start.split_at(start.rfind('/').map_or(0, |slash| slash + 1));
    let folder = globset::escape(resolved(here, folder).to_string_lossy().trim_end_matches('/'));
    let glob = if text.starts_with("**") { text.into() } else { format!("{folder}/{name}{rest}") };
    let glob = GlobBuilder::new(if glob == "**" { "/**" } else { &glob }).literal_separator(true).build();
    let fault = |_| Failure::new(format!("--query-driver: `{text}` is not a pattern such as `/opt/arm/bin/*-gcc`"));
    Ok(glob.map_err(fault)?.compile_matcher())
}

fn string<T>(value: &Value, read: impl FnOnce(&str) -> Result<T, String>) -> Result<T, Fault> {
    let text = value.get_ref().as_str().ok_or("expected text in quotes".to_owned());
    text.and_then(read).map_err(|cause| (value.span().start, cause))
}

/// One text may stand for a list of it.
fn list<T>(value: &Value, read: impl Fn(&str) -> Result<T, String>) -> Result<Vec<T>, Fault> {
    match value.get_ref().as_array() {
        Some(items) => items.iter().map(|item| string(item, &read)).collect(),
        None => Ok(vec![string(value, read)?]),
    }
}

/// In the order of the file.
fn entries<Key, T>(
    value: &Value,
    read_key: impl Fn(&str) -> Result<Key, String>,
    read: impl Fn(&Key, &str) -> Result<T, String>,
) -> Result<Vec<(Key, T)>, Fault> {
    let table = value.get_ref().as_table().ok_or((value.span().start, "expected a table".to_owned()))?;
    let mut pairs = Vec::from_iter(table);
    pairs.sort_by_key(|pair| pair.0.span().start);
    let mut entries = Vec::new();
    for (key, value) in pairs {
        let (name, at) = (&key.get_ref()[..], key.span().start);
        if KEYS[..7].contains(&name) && (value.get_ref().is_array() || name == "max") {
            return Err((at, format!("`{name}` must stand before the first table")));
        }
        let key = read_key(name).map_err(|cause| (at, cause))?;
        let value = string(value, |text| read(&key, text))?;
        entries.push((key, value));
    }
    Ok(entries)
}

fn rule(name: &str) -> Result<Rule, String> {
    let names: Vec<String> = Rule::all().iter().map(|rule| rule.name()).collect();
    let found = Rule::all().iter().find(|rule| rule.name() == name);
    found.copied().ok_or_else(|| format!("unknown rule `{name}`; {}", suggestion(name, &names)))
}

fn level(name: &str) -> Result<Option<Level>, String> {
    match name {
        "allow" => Ok(None),
        "warn" => Ok(Some(Level::Warning)),
        "deny" => Ok(Some(Level::Error)),
        _ => Err(format!("unknown level `{name}`; {}", suggestion(name, &["allow", "warn", "deny"]))),
    }
}

/// The name and the parameters of `find(list, count)`.
fn signature(text: &str) -> Result<(String, Vec<String>), String> {
    let (name, rest) = text.split_once('(').unwrap_or((text, ")"));
    let is_name = |word: &str| !word.is_empty() && word.chars().all(|it| it.is_alphanumeric() || it == '_');
    let names = |list: &str| list.split(',').map(|it| it.trim().to_owned()).filter(|it| !it.is_empty()).collect();
    let parameters: Option<Vec<String>> = rest.trim_end().strip_suffix(')').map(names);
    let parameters = parameters.filter(|names| is_name(name.trim()) && names.iter().all(|name| is_name(name)));
    let advice = format!("`{text}` is not a function with the names of its parameters, such as `find(list, count)`");
    Ok((name.trim().into(), parameters.ok_or(advice)?))
}

fn stated_cost(parameters: &[String], text: &str) -> Result<StatedCost, String> {
    let mut sizes = Vec::new();
    let bound = parse_bound(text, &mut |name| {
        let string = name.strip_prefix("strlen(").and_then(|rest| rest.strip_suffix(')'));
        let index = parameters.iter().position(|parameter| parameter == string.unwrap_or(name));
        let size = (
            index.ok_or(format!("`{name}` is not among the parameters, as `n` is in \"f(list, n)\""))?,
            string.is_some(),
        );
        sizes.extend((!sizes.contains(&size)).then_some(size));
        Ok(Var::state(sizes.iter().take_while(|other| **other != size).count()))
    })?;
    Ok(StatedCost { bound, sizes })
}
