//! A crate's modules and what each imports, read from the source. Tests and comments are left out.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// Names from the crate's root down.
pub type ModulePath = Vec<String>;

pub struct Module {
    pub code: String,
    /// Each path in a `use`, and each other that starts with `crate` or `super`, as it is written.
    paths: Vec<Vec<String>>,
}

pub struct Crate(pub BTreeMap<ModulePath, Module>);

impl Crate {
    /// `source` is the folder of its lib.rs, from the harness's manifest.
    pub fn read(source: &str) -> Self {
        let mut files = Vec::new();
        collect(
            &Path::new(env!("CARGO_MANIFEST_DIR")).join(source),
            &[],
            &mut files,
        );
        Self::of(files)
    }

    pub fn of(files: impl IntoIterator<Item = (ModulePath, String)>) -> Self {
        let mut for_tests = BTreeSet::new();
        let mut modules = BTreeMap::new();
        for (path, text) in files {
            let mut lines = text
                .lines()
                .map(|line| line.split("//").next().unwrap().trim_end());
            let mut code = String::new();
            while let Some(line) = lines.next() {
                if line != "#[cfg(test)]" {
                    code.extend([line, "\n"]);
                    continue;
                }
                match lines.next().unwrap().split([' ', ';']).collect::<Vec<_>>()[..] {
                    [.., "mod", name, ""] => {
                        _ = for_tests.insert([&path[..], &[name.into()]].concat())
                    }
                    [.., "{"] => _ = lines.find(|&line| line == "}"),
                    _ => {}
                }
            }
            let paths = paths_in(&code);
            modules.insert(path, Module { code, paths });
        }
        modules.retain(|path, _| !for_tests.iter().any(|tests| path.starts_with(tests)));
        Self(modules)
    }

    /// Each module with one that defines something it uses, even through a re-export.
    pub fn imports(&self) -> impl Iterator<Item = (&ModulePath, ModulePath)> {
        self.0.iter().flat_map(move |(user, module)| {
            let used = (module.paths.iter()).filter_map(|path| self.definer(user.clone(), path));
            used.map(move |used| (user, used))
        })
    }

    /// The module in which `path` ends, from `at`. `None` if it leads out of the crate.
    fn definer(&self, mut at: ModulePath, path: &[String]) -> Option<ModulePath> {
        for (index, name) in path.iter().enumerate() {
            let child = [&at[..], std::slice::from_ref(name)].concat();
            match name.as_str() {
                "crate" => at.clear(),
                "super" => _ = at.pop(),
                "self" => {}
                _ if self.0.contains_key(&child) => at = child,
                _ if index == 0 => return None,
                _ => {
                    let import = (self.0[&at].paths.iter()).find(|own| own.last() == Some(name));
                    return match import.filter(|import| !path.starts_with(import)) {
                        Some(import) => self.definer(at, &[import, &path[index + 1..]].concat()),
                        None => Some(at),
                    };
                }
            }
        }
        Some(at)
    }
}

fn collect(folder: &Path, module: &[String], files: &mut Vec<(ModulePath, String)>) {
    for path in fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let mut own = module.to_vec();
        own.extend((!["lib", "mod"].contains(&name)).then(|| name.to_owned()));
        if path.is_dir() {
            collect(&path, &own, files);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push((own, fs::read_to_string(&path).unwrap()));
        }
    }
}

fn paths_in(code: &str) -> Vec<Vec<String>> {
    let spaced = code.replace(|c: char| !c.is_alphanumeric() && !"_:{},;".contains(c), " ");
    let spaced = (["::", "{", "}", ",", ";"].iter()).fold(spaced, |text, mark| {
        text.replace(mark, &format!(" {mark} "))
    });
    let (tokens, mut paths) = (spaced.split_whitespace().collect::<Vec<_>>(), Vec::new());
    let mut rest = &tokens[..];
    while !rest.is_empty() {
        rest = match rest {
            ["use", tree @ ..] | tree @ ["crate" | "super", "::", ..] => {
                read_tree(tree, Vec::new(), &mut paths)
            }
            _ => &rest[1..],
        };
    }
    paths
}

/// Adds the paths of `a::{b, c::d}`, and returns the tokens after it.
fn read_tree<'a>(
    tokens: &'a [&'a str],
    mut path: Vec<String>,
    paths: &mut Vec<Vec<String>>,
) -> &'a [&'a str] {
    match tokens {
        ["{", rest @ ..] => {
            let mut rest = rest;
            loop {
                rest = match rest {
                    ["}" | ";", after @ ..] | after @ [] => return after,
                    [",", after @ ..] | ["as", _, after @ ..] => after,
                    _ => read_tree(rest, path.clone(), paths),
                };
            }
        }
        // What is left of a `*`.
        [] | ["," | ";" | "}", ..] => {
            paths.push(path);
            tokens
        }
        [name, rest @ ..] => {
            path.extend((*name != "self" || path.is_empty()).then(|| name.to_string()));
            if let ["::", rest @ ..] = rest {
                return read_tree(rest, path, paths);
            }
            paths.push(path);
            rest
        }
    }
}
