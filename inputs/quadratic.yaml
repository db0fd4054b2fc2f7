# A hole's fundamental mode, multiplied by itself, rings in (4, 4) at twice its frequency. Its amplitude over the
# square of its parent's is 0.1535 in theory. See docs/ringdown.md. About 15 s on two cores.
#
#   mpirun -n 2 imexbh run inputs/quadratic.yaml --output runs/quadratic
#   mpirun -n 2 imexbh converge runs/quadratic
#   scripts/ringdown runs/quadratic
accuracy: 1.0e-6
spacetime:
  pulse: {strain: 3.0e-3, radius: 30, width: 8, l: 2, m: 2, parity: even, frequency: 0.25, rotating: true}
domain:                      # finer than that accuracy needs: late in the ringdown the quadratic mode is 1e-6 of the wave
  shells: 24
  radial_points: 19
time:
  end: 310
output:
  every: 0.5
  constraints_every: 10
  horizon_every: 10
  wave_radii: auto
