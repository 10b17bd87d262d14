project(
  'pyforest-rt',
  'c',
  'fortran',
  version: '1.0.0',
  meson_version: '>=1.10',
  default_options: ['buildtype=release', 'fortran_std=f2018'],
)

py = import('python').find_installation(pure: false)

subdir('fortran')

install_subdir(
  'pyforest',
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_directories: [
    '__pycache__',
    '_cli/__pycache__',
    '_files/__pycache__',
    '_fit/__pycache__',
    '_models/__pycache__',
    '_native/__pycache__',
    '_plots/__pycache__',
    'thesis/__pycache__',
  ],
)

# The package carries the table of cases and the golden results, for `pyforest figures` and `verify`.
reference = py.get_install_dir() / 'pyforest' / 'thesis' / '_reference'
install_data('reference_outputs/cases.csv', install_dir: reference, install_tag: 'python-runtime')
install_subdir(
  'reference_outputs/goldens',
  install_dir: reference,
  install_tag: 'python-runtime',
  strip_directory: true,
)
