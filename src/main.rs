fn main() -> std::process::ExitCode {
    hopwatch::command_line()
}
