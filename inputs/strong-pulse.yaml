# A strong pulse distorts the horizon, and its quadrupole drives the (4, 4) mode at second order.
# COST
#
#   mpirun -n 2 imexbh run inputs/strong-pulse.yaml --output runs/strong-pulse
#   scripts/plot runs/strong-pulse
#   imexbh export runs/strong-pulse
spacetime:
  pulse:
    amplitude: 1
    radius: 15
    width: 4
domain:
  edges: [1.8, 5, 12, 22, 32, 42, 52]
  radial_points: 17
  lmax: 7
time:
  end: 90
  tolerance: 1e-3
output:
  constraints_every: 5
  snapshot_every: 10
  wave_radii: [30]
