//! ZipCode sets as files: finding the parts, and what `info` says.

use std::fs;

use serde_json::Value;

use super::records::{SECTORS_35, SECTORS_40, disk};
use test_support::project::Project;

/// A folder that holds one set of its own making.
struct Folder(Project);

impl Folder {
    fn with_set(name: &str, sectors: usize) -> Self {
        let folder = Self(Project::new(&[]));
        folder.add_set(name, sectors);
        folder
    }

    fn add_set(&self, name: &str, sectors: usize) {
        fs::write(self.0.path("disk.d64"), disk(1, sectors)).unwrap();
        let (code, _, stderr) = self.run(&format!(
            "pack disk.d64 -o {name} --format zipcode --disk-id 2A"
        ));
        assert_eq!(code, 0, "{stderr}");
    }

    fn run(&self, arguments: &str) -> (i32, String, String) {
        self.0.outcome(arguments)
    }

    fn rename(&self, from: &str, to: &str) {
        fs::rename(self.0.path(from), self.0.path(to)).unwrap();
    }

    fn edit(&self, name: &str, edit: impl FnOnce(&mut Vec<u8>)) {
        let path = self.0.path(name);
        let mut bytes = fs::read(&path).unwrap();
        edit(&mut bytes);
        fs::write(path, bytes).unwrap();
    }

    #[track_caller]
    fn assert_unpacks(&self, part: &str, sectors: usize) {
        let (code, _, stderr) = self.run(&format!("unpack {part} -o back.d64"));
        assert_eq!(code, 0, "{stderr}");
        assert!(fs::read(self.0.path("back.d64")).unwrap() == disk(1, sectors));
    }

    #[track_caller]
    fn assert_refused(&self, part: &str, cause: &str) {
        let (code, _, stderr) = self.run(&format!("unpack {part} -o back.d64"));
        assert!(code == 2 && stderr.contains(cause), "{code}: {stderr}");
    }
}

#[test]
fn any_part_finds_the_others_whatever_their_case_extension_or_padding() {
    let folder = Folder::with_set("game", SECTORS_40);
    folder.edit("4!game", |bytes| bytes.extend([0x1a; 99]));
    folder.rename("1!game", "1!GAME");
    folder.rename("2!game", "2!game.prg");
    folder.rename("5!game", "5!Game.Z64");
    for part in ["1!GAME", "2!game.prg", "3!game", "5!Game.Z64"] {
        folder.assert_unpacks(part, SECTORS_40);
    }
}

#[test]
fn a_set_takes_no_part_from_one_with_a_like_name() {
    let folder = Folder::with_set("side.a", SECTORS_35);
    folder.add_set("side.b", SECTORS_40);
    folder.assert_unpacks("1!side.a", SECTORS_35);
    folder.assert_unpacks("1!side.b", SECTORS_40);
    folder.rename("3!side.a", "gone");
    folder.assert_refused("1!side.a", "part 3 of its set is missing");
}

#[test]
fn a_part_that_is_ambiguous_or_misnamed_is_refused() {
    let folder = Folder::with_set("game", SECTORS_40);
    folder.rename("2!game", "2!game.prg");
    folder.rename("5!game", "2!game.bak");
    folder.assert_refused("1!game", "could be 2!game.bak or 2!game.prg");
    folder.rename("1!game", "first");
    folder.assert_refused("first", "must be named 1!name");
}

#[test]
fn info_lists_the_records_up_to_the_damage() {
    let folder = Folder::with_set("game", SECTORS_35);
    let info = |wanted_code| {
        let (code, json, stderr) = folder.run("info 1!game --json");
        assert_eq!(code, wanted_code, "{stderr}");
        (serde_json::from_str::<Value>(&json).unwrap(), stderr)
    };
    let (whole, _) = info(0);
    assert_eq!(
        (&whole["disk_id"], &whole["tracks"]),
        (&"3241".into(), &35.into())
    );
    let records = whole["records"].as_array().unwrap();
    assert_eq!(records.len(), SECTORS_35);

    let (intact, victim) = (&records[..200], &records[200]);
    let offset = victim["offset"].as_u64().unwrap();
    folder.edit("2!game", |bytes| bytes[offset as usize + 1] = 99);
    let (damaged, stderr) = info(2);
    assert_eq!(damaged["records"].as_array().unwrap(), intact);
    let place = format!("2!game: damaged zipcode data at byte {offset}: track 10 has no sector 99");
    assert!(stderr.contains(&place), "{stderr}");
}
