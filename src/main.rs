//! The `crunchlab` command.

fn main() -> std::process::ExitCode {
    crunchlab::command_line()
}
