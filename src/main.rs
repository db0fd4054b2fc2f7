//! The `imexbh` program.

fn main() -> std::process::ExitCode {
    imexbh::main()
}
