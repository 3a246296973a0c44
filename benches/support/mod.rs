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
        let status = std::fs::read_to_string("/proc/self/status")
            .expect("this benchmark needs Linux's /proc");
        let peak = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:"))
            .expect("the peak resident set size");
        println!("{}", peak.trim().trim_end_matches(" kB"));
        std::process::exit(0);
    }
}

/// A child's peak memory in MiB, and its seconds.
pub(crate) fn measure(arguments: &[&str]) -> (f64, f64) {
    let mut command = Command::new(std::env::current_exe().expect("this program's path"));
    let start = Instant::now();
    let output = command.arg(FLAG).args(arguments).output().expect("this program starts");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let peak_kib: f64 = String::from_utf8_lossy(&output.stdout).trim().parse().expect("a number");
    (peak_kib / 1024.0, start.elapsed().as_secs_f64())
}
