//! Help, completions and colour.

use test_support::project::Project;

fn commands(project: &Project) -> Vec<String> {
    let help = project.ok("--help");
    let list = help
        .split_once("Commands:\n")
        .unwrap()
        .1
        .lines()
        .take_while(|line| !line.is_empty());
    let names = list.map(|line| line.split_whitespace().next().unwrap().to_owned());
    let commands: Vec<_> = names.filter(|name| name != "help").collect();
    assert!(commands.len() >= 11, "{commands:?}");
    commands
}

#[test]
fn every_command_has_an_example_and_a_place_in_the_manual() {
    let project = Project::with_text();
    let manual = include_str!("../../docs/commands.md");
    for command in commands(&project) {
        let help = project.ok(&format!("{command} --help"));
        let examples = help.split_once("Example").map(|(_, examples)| examples);
        assert!(
            examples.is_some_and(|text| text.contains(&format!("crunchlab {command}"))),
            "{help}"
        );
        assert!(manual.contains(&format!("`{command}`")), "{command}");
    }
}

#[test]
fn completions_know_every_command() {
    let project = Project::with_text();
    let commands = commands(&project);
    for shell in ["bash", "zsh", "fish", "powershell"] {
        let script = project.ok(&format!("completions {shell}"));
        assert!(script.contains("in-place"));
        assert!(
            commands.iter().all(|command| script.contains(command)),
            "{shell}"
        );
    }
}

#[test]
fn colour_is_off_in_a_pipe_and_under_no_color() {
    let project = Project::with_text();
    for line in ["verify text.txt --format ice", "info absent"] {
        let is_coloured = |variables: &[&str]| {
            let mut command = project.command(line.split(' '));
            let output = command
                .envs(variables.iter().map(|name| (name, "1")))
                .output()
                .unwrap();
            [output.stdout, output.stderr].concat().contains(&0x1b)
        };
        assert!(!is_coloured(&[]));
        assert!(is_coloured(&["CLICOLOR_FORCE"]));
        assert!(!is_coloured(&["CLICOLOR_FORCE", "NO_COLOR"]));
    }
}

#[test]
fn no_progress_is_shown_off_a_terminal() {
    assert_eq!(
        Project::with_text()
            .run("verify text.txt --profile instant")
            .stderr,
        b""
    );
}
