# A gravitational-wave pulse strikes a black hole, which rings down. About 5 s on two cores.
# Units are G = c = 1.
#
#   mpirun -n 2 imexbh run quickstart.yaml --output quickstart
#
# `imexbh validate quickstart.yaml` shows the defaults, and `imexbh init --keys` explains every key.
spacetime:
  coordinates: spherical-kerr-schild
  mass: 1.0
  spin: [0, 0, 0]            # dimensionless
  pulse:                     # leave out for an undisturbed hole
    amplitude: 0.1
    radius: 15
    width: 4
    l: 2
    m: 2                     # -l..l
    parity: even             # or odd
domain:
  outer_radius: 81.9
  shells: 8                  # at least one for each MPI rank
  radial_points: 17
  lmax: 7
time:
  end: 300
  stepper: auto              # or dp5, for an explicit run
output:
  every: 1
  constraints_every: 5
  wave_radii: [30, 50]
