//! `--watch`.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use test_support::project::Project;

struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
fn it_follows_included_files_and_outlives_errors() {
    let keys = "expect_registers = { a = 1 }";
    let project = Project::with_test("6502", " .include \"lib/a.s\"\n rts", keys);
    project.write("lib/a.s", " lda #1");
    let (output, writer) = std::io::pipe().unwrap();
    let mut command = project.test_command(&["--watch"]);
    command
        .stdin(Stdio::null())
        .stdout(writer.try_clone().unwrap());
    let _running = Running(command.stderr(writer).spawn().unwrap());
    let (sender, lines) = mpsc::channel();
    std::thread::spawn(move || {
        BufReader::new(output)
            .lines()
            .try_for_each(|line| sender.send(line))
    });
    let wait_for = |part: &str| {
        let next = || {
            lines
                .recv_timeout(Duration::from_secs(60))
                .expect(part)
                .unwrap()
        };
        while !next().contains(part) {}
    };

    wait_for("1 passed");
    project.write("lib/a.s", " lda #22");
    wait_for("register a is $16");
    project.write("lib/a.s", " .include \"b.s\"");
    wait_for("rejects the source");
    project.write("lib/b.s", " lda #1");
    wait_for("1 passed");
    project.write("crunchlab.toml", "[[tset]]");
    wait_for("did you mean `test`");
}
