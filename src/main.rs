fn main() -> std::process::ExitCode {
    hopwatch::Plugins::new().command_line()
}
