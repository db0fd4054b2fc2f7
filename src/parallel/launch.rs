//! Starting MPI, and what the launcher (`mpirun`, `srun`) says of this process.

use std::io::IsTerminal;

use mpi::Threading;
use mpi::environment::Universe;

use super::world::World;

/// The environment variables in which one kind of launcher states the rank and the number of ranks.
struct Launcher {
    name: &'static str,
    rank: &'static str,
    size: &'static str,
}

/// Innermost first: an `mpirun` within a Slurm job passes Slurm's variables on.
const LAUNCHERS: [Launcher; 4] = [
    Launcher { name: "Open MPI's mpirun", rank: "OMPI_COMM_WORLD_RANK", size: "OMPI_COMM_WORLD_SIZE" },
    Launcher { name: "MVAPICH's launcher", rank: "MV2_COMM_WORLD_RANK", size: "MV2_COMM_WORLD_SIZE" },
    Launcher { name: "a PMI launcher (MPICH, Intel MPI or srun)", rank: "PMI_RANK", size: "PMI_SIZE" },
    Launcher { name: "srun", rank: "SLURM_PROCID", size: "SLURM_STEP_NUM_TASKS" },
];

fn number(variable: &str) -> Option<usize> {
    std::env::var(variable).ok()?.parse().ok()
}

/// The launcher and the number of processes that it started, if that is more than one.
fn several() -> Option<(&'static Launcher, usize)> {
    let innermost = LAUNCHERS.iter().find_map(|launcher| Some((launcher, number(launcher.size)?)));
    innermost.filter(|&(_, copies)| copies > 1)
}

/// Whether this is the only process, or the first of those that a launcher started. Needs no MPI.
pub fn is_first() -> bool {
    several().and_then(|(launcher, _)| number(launcher.rank)).unwrap_or(0) == 0
}

/// For work that does not use MPI: whether this process is the one to do it. It warns of any others.
pub fn works_alone() -> bool {
    if let Some((Launcher { name, size, .. }, copies)) = several().filter(|_| is_first()) {
        log::warn!(
            "{name} started {copies} copies, but this command needs one, so the others do nothing. If \
             independent copies are what you want, set {size}=1"
        );
    }
    is_first()
}

/// The exit of a process that leaves the message to the first. It waits, because a launcher kills all its
/// processes once one has failed.
pub fn defer_to_first(status: u8) -> std::process::ExitCode {
    if status != 0 {
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    status.into()
}

/// Whether standard error reaches a terminal, directly or through the pipe that `mpirun` puts in between.
pub fn reaches_terminal() -> bool {
    let parent_has_terminal = || {
        let parent = std::path::PathBuf::from(format!("/proc/{}", std::os::unix::process::parent_id()));
        let name = std::fs::read_to_string(parent.join("comm")).unwrap_or_default();
        let stream = std::fs::read_link(parent.join("fd/2")).unwrap_or_default();
        ["mpirun", "mpiexec", "orterun", "prterun"].iter().any(|launcher| name.starts_with(launcher))
            && ["/dev/pts/", "/dev/tty"].iter().any(|device| stream.to_string_lossy().starts_with(device))
    };
    std::io::stderr().is_terminal() || parent_has_terminal()
}

/// The first clause of the MPI library's description of itself, such as `Open MPI v4.1.4`.
pub fn library() -> String {
    let full = mpi::environment::library_version().unwrap_or_default();
    let clause = full.split([',', '\n', '\0']).next().unwrap_or_default();
    clause.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A started MPI, finalized on drop.
pub struct Mpi(Universe);

impl Mpi {
    /// Starts MPI, to be called from this thread only. Call it once, before any other thread exists.
    pub fn start() -> Self {
        const ISOLATED: &str = "OMPI_MCA_ess_singleton_isolated";
        if std::env::var_os(ISOLATED).is_none() {
            // A lone process would start Open MPI's daemon, which takes time and fails without ssh.
            // SAFETY: there is no other thread to read the environment.
            unsafe { std::env::set_var(ISOLATED, "1") };
        }
        Self(mpi::initialize_with_threading(Threading::Funneled).expect("MPI starts only once").0)
    }

    /// All ranks; an error if a foreign launcher left them as unconnected copies.
    pub fn world(&self) -> Result<World, String> {
        let world = World::new(self.0.world());
        match several() {
            Some((Launcher { name, size, .. }, copies)) if world.size() == 1 => Err(format!(
                "{name} started {copies} copies that cannot see each other, because this program is linked \
                 to {}; use that library's mpirun, or srun with the --mpi option that suits it (such as \
                 --mpi=pmix). If independent copies are what you want, set {size}=1",
                library()
            )),
            _ => Ok(world),
        }
    }
}
