format_version: 1
spacetime:
  mass: 1.0
  spin: [0.0, 0.0, 0.0]
  pulse:
    amplitude: 0.01
    radius: 5.0
    width: 3.0
    m: 1
    parity: even
domain:
  center: [0.0, 0.0, 0.0]
  edges: [1.9, 8.0, 14.0]
  radial_points: [9, 5]
  lmax: 2
equations:
  outer_boundary: constraint-preserving
  split: none
  viscosity: 4.0
  gamma0: 4.0/r
  gamma0_explicit: 0.0
  gamma1: 0.0
  gamma2: 4.0/r
time:
  end: 1.0
  stepper: ark4
  step: 0.25
  tolerance: 5.0e-6
  absolute_tolerance: 1.0e-12
  max_step: 100.0
  explicit_beyond: 8.0
solver:
  tolerance: auto
  method: auto
  max_iterations: 12
  guess_scale: 1.0
output:
  every: 0.25
  constraints_every: 0.25
  horizon_every: 0.25
  wave_radii: [10.0]
  wave_lmax: 2
  snapshot_every: never
  checkpoint_every: never
