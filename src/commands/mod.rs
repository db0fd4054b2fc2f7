//! The command line: one file per verb.

/// Runs the verb named by the process's arguments and returns its exit status.
pub fn main() -> std::process::ExitCode {
    todo!()
}
