//! A panic or an error on one rank, which would leave the others waiting, ends them all.

use std::cell::Cell;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use mpi::traits::Communicator;

use super::world::World;

/// How long a rank with an error waits for the others to meet it too.
const PATIENCE: Duration = Duration::from_secs(2);

static REPORT: OnceLock<PathBuf> = OnceLock::new();
static HAS_PEERS: AtomicBool = AtomicBool::new(false);

/// From now on, a panic on any thread prints its message and aborts the job with status 1.
pub fn abort_on_panic(world: &World) {
    let rank = world.rank();
    let alone = world.size() == 1;
    HAS_PEERS.store(!alone, Relaxed);
    std::panic::set_hook(Box::new(move |panic| {
        let cause = match panic.payload().downcast_ref::<&str>() {
            Some(text) => text,
            None => panic.payload().downcast_ref::<String>().map_or("no message", String::as_str),
        };
        let place = panic.location().map(|place| format!(" at {place}")).unwrap_or_default();
        let mut detail = String::from("; this is a bug in imexbh");
        let backtrace = std::backtrace::Backtrace::capture();
        if backtrace.status() == std::backtrace::BacktraceStatus::Captured {
            detail += &format!("\n{backtrace}");
        }
        abort(&format!("rank {rank} panicked{place}: {cause}"), &detail, 1, alone);
    }));
}

/// For an error that the other ranks of `world` may not have met. Returns if they all have, and call this too.
/// Otherwise it prints the message and aborts the job with `status`.
pub fn unless_shared(world: &World, message: &str, status: i32) {
    if !world.all_arrive(PATIENCE) {
        // Among several ranks with the error, the first speaks.
        std::thread::sleep(PATIENCE.mul_f64((world.rank() as f64).ln_1p()));
        abort(message, "", status, false);
    }
}

/// Ends the job with status 1, after the system has refused so many bytes. Returns if even the message finds no room.
pub fn out_of_memory(bytes: usize) {
    thread_local!(static IS_REPORTING: Cell<bool> = const { Cell::new(false) });
    if !IS_REPORTING.replace(true) {
        let message = format!("out of memory: the system refused {:.1} MB more", bytes as f64 / 1e6);
        let advice = "; raise the job's limit (see `ulimit -v`), or spread the shells over more ranks";
        abort(&message, advice, 1, !HAS_PEERS.load(Relaxed));
    }
}

fn abort(message: &str, detail: &str, status: i32, alone: bool) -> ! {
    if claim_report(message) {
        let _ = std::io::stderr().write_all(format!("error: {message}{detail}\n").as_bytes());
    } else {
        // Leave the first to fail the time to speak.
        std::thread::sleep(Duration::from_secs(1));
    }
    if !alone {
        mpi::topology::SimpleCommunicator::world().abort(status);
    }
    signal_hook::low_level::exit(status)
}

/// Names a file, absent so far, that takes the message of the first panic.
pub fn report_panics_in(path: PathBuf) {
    let _ = REPORT.set(path);
}

/// Whether no other rank or thread has reported a panic. They cannot talk, but only one can create the file.
fn claim_report(message: &str) -> bool {
    match REPORT.get().map(std::fs::File::create_new) {
        Some(Ok(mut file)) => {
            let _ = writeln!(file, "{message}");
            true
        }
        Some(Err(error)) => error.kind() != ErrorKind::AlreadyExists,
        None => true,
    }
}

/// Panics if `IMEXBH_PANIC_ON_RANK` is this rank or `all`: a drill for job scripts and for the tests.
pub fn drill(world: &World) {
    let chosen = std::env::var("IMEXBH_PANIC_ON_RANK").unwrap_or_default();
    assert!(chosen != "all" && chosen != world.rank().to_string(), "IMEXBH_PANIC_ON_RANK asked for it");
}
