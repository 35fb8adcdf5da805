//! The edit-to-answer loop of `crunchlab test`.

use std::error::Error;
use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use crate::measure::{Bench, Outcome, at_most};

pub const BENCHES: &[Bench] = &[Bench {
    name: "toolchain/save-to-verdict",
    run: save_to_verdict,
}];

const SAVES: usize = 9;

/// A new project's depacker, and the ACME example, on 4,096 bytes of code, text and graphics, under `--watch`.
fn save_to_verdict() -> Outcome {
    let samples = ["intro-c64.prg", "intro-st.prg", "text.txt", "bitmap.bin"];
    let samples = samples.map(|name| fs::read(Path::new("samples").join(name)));
    let input = samples.into_iter().collect::<Result<Vec<_>, _>>()?.concat();
    for (machine, stub) in [("c64", "depack.s"), ("st", "depack.s"), ("c64", "depack.a")] {
        let folder = tempfile::tempdir()?;
        let crunchlab = |arguments: &[&str]| {
            let mut command = Command::new(env!("CARGO_BIN_EXE_crunchlab"));
            command.args(arguments).current_dir(&folder);
            command.stdout(Stdio::piped()).stderr(Stdio::null());
            command
        };
        crunchlab(&["new", ".", "--machine", machine]).output()?;
        fs::write(folder.path().join("4k.bin"), &input[..4096])?;
        let spec = folder.path().join("crunchlab.toml");
        let text = fs::read_to_string(&spec)?.replace("[\"intro.prg\"]", "[\"4k.bin\"]");
        fs::write(&spec, text)?;
        if stub == "depack.a" {
            fs::copy("examples/acme/depack.a", folder.path().join(stub))?;
            let text = fs::read_to_string("examples/acme/crunchlab.toml")?;
            fs::write(&spec, text.replace("../../samples/*.*", "4k.bin"))?;
        }

        let mut watcher = crunchlab(&["test", "--watch"]).spawn()?;
        let output = BufReader::new(watcher.stdout.take().ok_or("no output")?);
        let measured = time_saves(output, &folder.path().join(stub));
        watcher.kill().and_then(|()| watcher.wait())?;
        let (assembler, seconds) = measured?;
        println!(
            "{machine}: median {:.3} s of {SAVES} saves",
            seconds[SAVES / 2]
        );
        let what = format!("{machine}, {assembler}: the slowest save to verdict");
        at_most(&what, seconds[SAVES - 1], 0.5, "s");
    }
    Ok(())
}

/// The assembler that ran, and the wall times in rising order.
fn time_saves(output: impl BufRead, stub: &Path) -> Result<(String, Vec<f64>), Box<dyn Error>> {
    let mut lines = output.lines();
    let mut assembler = String::new();
    let mut wait_for_verdict = || loop {
        let line = lines.next().ok_or("the watcher ended")??;
        if let Some((_, rest)) = line.split_once(" 4k.bin ") {
            assembler = rest.split_whitespace().nth(1).unwrap_or_default().into();
        }
        match line.split_once(" passed, ") {
            Some((_, "0 failed")) => return Ok::<_, Box<dyn Error>>(()),
            Some(_) => return Err(line.into()),
            None => {}
        }
    };
    wait_for_verdict()?;
    let mut seconds = Vec::new();
    for _ in 0..SAVES {
        let (edited, start) = (fs::read_to_string(stub)? + "; saved\n", Instant::now());
        fs::write(stub, edited)?;
        wait_for_verdict()?;
        seconds.push(start.elapsed().as_secs_f64());
    }
    seconds.sort_by(f64::total_cmp);
    Ok((assembler, seconds))
}
