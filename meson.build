project(
  'pyforest-rt',
  'c',
  'fortran',
  version: '1.3.0',
  meson_version: '>=1.10',
  default_options: ['buildtype=release'],
)

py = import('python').find_installation(pure: false)

subdir('fortran')

# Meson excludes by exact path, so name the bytecode cache that each folder may come to have.
caches = run_command(
  py,
  '-c', 'import os, sys; os.chdir(sys.argv[1]); print(*(os.path.normpath(d + "/__pycache__") for d, *_ in os.walk(".")))',
  meson.current_source_dir() / 'pyforest',
  check: true,
).stdout().split()
install_subdir('pyforest', install_dir: py.get_install_dir(), install_tag: 'python-runtime', exclude_directories: caches)

# The package carries the table of cases and the golden results, for the orchards, `pyforest figures` and `verify`.
data = py.get_install_dir() / 'pyforest' / '_data'
install_data('reference_outputs/cases.csv', install_dir: data, install_tag: 'python-runtime')
install_subdir('reference_outputs/goldens', install_dir: data, install_tag: 'python-runtime', strip_directory: true)
