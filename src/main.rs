//! The `dragonfly` command.

fn main() -> std::process::ExitCode {
    dragonfly::main()
}
