//! Input files, HDF5 output and checkpoints.
