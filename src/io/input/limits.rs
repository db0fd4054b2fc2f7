//! Sizes past which an input is refused, and whether a run fits its ranks and its machine.

use super::{Input, InputError};
use crate::evolution::Plan;

/// The size of an input file, in MiB.
pub const FILE_SIZE: u64 = 1;
pub const NESTING: usize = 16;
/// The characters that aliases may copy, counting each value as at least one.
pub const ALIASED: usize = 100_000;
pub const SHELLS: usize = 4096;
pub const RADIAL_POINTS: usize = 128;
pub const LMAX: usize = 127;
pub const GRID_POINTS: usize = 1_000_000_000;
pub const WAVE_RADII: usize = 256;
/// The highest spin that is known to evolve stably.
pub const STABLE_SPIN: f64 = 0.9;

impl Input {
    /// Refuses more ranks than shells, and names the ranks and threads that would use as many cores.
    pub fn check_ranks(&self, ranks: usize) -> Result<(), InputError> {
        let shells = self.setup.domain.shells();
        if ranks <= shells {
            return Ok(());
        }
        let fewer = ranks / ranks.div_ceil(shells);
        let plural = |count: usize| if count == 1 { "" } else { "s" };
        let message = format!(
            "{ranks} ranks are more than the domain's {shells} shell{}, and each rank needs one; \
             use {fewer} rank{} with --threads {}, or more shells",
            plural(shells),
            plural(fewer),
            ranks / fewer,
        );
        Err(InputError::new(
            self.place(if self.spacing.is_some() { "domain.shells" } else { "domain.edges" }),
            message,
        ))
    }

    /// Refuses a plan whose ranks on this machine need more memory than it has.
    ///
    /// The machines of a job may differ, so ask on one rank and share the answer.
    pub fn check_memory(&self, plan: &Plan, threads: usize) -> Result<(), InputError> {
        let here = ranks_on_this_machine().min(plan.shares.len());
        let needed: f64 = (0..here).map(|rank| plan.memory(&self.setup, rank, threads)).sum();
        match machine_memory() {
            Some(available) if needed > available => {
                let message = format!(
                    "the grid needs {:.1} GB of memory on this machine, which has {:.1} GB; \
                     lower domain.lmax or domain.radial_points, or spread the shells over more machines",
                    needed / 1e9,
                    available / 1e9,
                );
                Err(InputError::new(self.place("domain"), message))
            }
            _ => Ok(()),
        }
    }
}

/// As told by the launchers of Open MPI and MPICH; with others, the least that it can be.
fn ranks_on_this_machine() -> usize {
    let told = |name| std::env::var(name).ok()?.parse().ok();
    ["OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS"].into_iter().find_map(told).unwrap_or(1)
}

/// The physical memory in bytes, or less where a batch system or a container limits this process's group.
fn machine_memory() -> Option<f64> {
    let read = |path: &std::path::Path| std::fs::read_to_string(path).ok();
    let info = read("/proc/meminfo".as_ref())?;
    let kilobytes = info.lines().find_map(|line| line.strip_prefix("MemTotal:"))?;
    let physical = 1024.0 * kilobytes.split_whitespace().next()?.parse::<f64>().ok()?;
    let groups = read("/proc/self/cgroup".as_ref()).unwrap_or_default();
    let group = groups.lines().find_map(|line| line.strip_prefix("0::/")).unwrap_or_default();
    let folder = std::path::Path::new("/sys/fs/cgroup").join(group);
    let limits = folder.ancestors().filter_map(|level| read(&level.join("memory.max"))?.trim().parse().ok());
    Some(limits.fold(physical, f64::min))
}
