sources += files(
  'coherent.f90',
  'march_grid.f90',
  'fourier.f90',
  'light.f90',
  'march.f90',
  'propagator.f90',
  'screen.f90',
  'two_rays.f90',
)
