//! The `jacobid` command.

fn main() -> std::process::ExitCode {
    jacobid::cli::main(std::env::args_os().collect()).into()
}
