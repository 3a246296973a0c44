//! Measuring work in a process of its own: this program, called again. Needs Linux's `/proc`.

use std::process::Command;
use std::time::Instant;

const FLAG: &str = "--child";

/// If this process is a child, does `work` on its arguments, prints its peak memory, and exits.
pub(crate) fn serve(work: impl FnOnce(&[String])) {
    if let [_, flag, arguments @ ..] = &std::env::args().collect::<Vec<_>>()[..]
        && flag == FLAG
    {
        work(arguments);
        println!("{}", peak_mib(std::process::id()));
        std::process::exit(0);
    }
}

/// A child's peak memory in MiB, and its seconds.
pub(crate) fn measure(arguments: &[&str]) -> (f64, f64) {
    let mut command = Command::new(std::env::current_exe().expect("this program's path"));
    let start = Instant::now();
    let output = command.arg(FLAG).args(arguments).output().expect("this program starts");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let peak: f64 = String::from_utf8_lossy(&output.stdout).trim().parse().expect("a number");
    (peak, start.elapsed().as_secs_f64())
}

pub(crate) fn peak_mib(process: u32) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).expect("Linux's /proc");
    let peak = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse::<f64>().ok()
    });
    peak.expect("the peak resident set size") / 1024.0
}
