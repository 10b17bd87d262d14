sources = files(
  'binding/canopy_binding.f90',
  'binding/scene_binding.f90',
  'binding/thesis_binding.f90',
  'binding/transport_binding.f90',
  'common/arrays.f90',
  'common/constants.f90',
  'common/decay.F90',
  'common/status.f90',
  'lapack/dense_algebra.F90',
  'lapack/lapack.f90',
)
included = files(
  'common/complex_scalar.inc',
  'common/decay.inc',
  'common/real_scalar.inc',
  'lapack/eliminate.inc',
)
subdir('canopy')
subdir('walks')
subdir('site')
subdir('thesis')
subdir('transport')
subdir('wave')

# -frecursive keeps local arrays off static storage, so threads can share the kernels.
# The rest let loops vectorise. None reorders arithmetic or changes the process's floating-point state,
# as -ffast-math would.
fortran_args = meson.get_compiler('fortran').get_supported_arguments(
  '-frecursive',
  '-fopenmp-simd',
  '-fno-trapping-math',
  '-fno-semantic-interposition',
  '-fno-protect-parens',
  '-fcx-limited-range',
)
# Meson's own option for the standard has no values for flang.
if meson.get_compiler('fortran').get_id() == 'gcc'
  fortran_args += '-std=f2018'
endif
# gfortran warns of every allocatable array's descriptor, and of the unused parts of an included file.
fortran_args += meson.get_compiler('fortran').get_supported_arguments(
  '-Wno-uninitialized',
  '-Wno-maybe-uninitialized',
  '-Wno-unused-function',
)
# Meson does not follow a Fortran #include. Reading the file watches it, and its hash forces a rebuild.
fs = import('fs')
foreach file : included
  fs.read(file)
  fortran_args += '-DINCLUDED_' + fs.hash(file, 'sha1').substring(0, 8)
endforeach
if get_option('checks')
  fortran_args += ['-g', '-fcheck=all', '-finit-real=nan']
endif

# The whole extension is built once for each instruction-set level. Windows gets the baseline alone: GCC does not
# align the stack there for AVX registers, and a spill of one crashes (GCC bug 54412).
has_avx_builds = host_machine.cpu_family() == 'x86_64' and host_machine.system() not in ['windows', 'cygwin']
levels = {'baseline': []}
if has_avx_builds and meson.get_compiler('fortran').has_argument('-march=x86-64-v4')
  levels += {
    'avx2': ['-march=x86-64-v3'],
    'avx512': ['-march=x86-64-v4', '-mprefer-vector-width=512'],
  }
endif
chosen = get_option('level')
if chosen == 'best'
  asked = meson.get_compiler('c').run(
    fs.read('binding/cpu.c') + 'int main(void) { int level; cpu_level(&level); return level; }',
    name: 'the best level of this processor',
  )
  chosen = levels.keys().length() > 1 ? ['baseline', 'avx2', 'avx512'][asked.returncode()] : 'baseline'
endif
if chosen != 'all'
  assert(chosen in levels, f'this system or compiler has no level @chosen@')
  levels = {chosen: levels[chosen]}
endif

# Export the module's entry point alone, so that the copies cannot bind to each other's routines.
link_args = meson.get_compiler('c').get_supported_link_arguments(
  '-Wl,--version-script=' + meson.current_source_dir() / 'binding/exports.map',
)
# Python on Windows does not look along PATH for the libraries of an extension, so gfortran's are linked in.
if host_machine.system() == 'windows' and meson.get_compiler('fortran').get_id() == 'gcc'
  link_args += '-static'
endif

numpy_dirs = run_command(
  py,
  '-c', 'import numpy, numpy.f2py; print(numpy.get_include()); print(numpy.f2py.get_include())',
  check: true,
).stdout().splitlines()

wrapper_source = custom_target(
  input: 'binding/kernels.pyf',
  depend_files: files('binding/scene.pyf', 'binding/thesis.pyf', 'binding/transport.pyf'),
  output: '_kernelsmodule.c',
  command: [py, '-m', 'numpy.f2py', '@INPUT@', '--quiet', '--build-dir', '@OUTDIR@'],
)
f2py_support = fs.copyfile(numpy_dirs[1] / 'fortranobject.c')
wrapper = static_library(
  'wrapper',
  [wrapper_source, f2py_support, 'binding/cpu.c'],
  c_args: ['-I' + numpy_dirs[0], '-I' + numpy_dirs[1], '-DNPY_NO_DEPRECATED_API=NPY_1_9_API_VERSION'],
  dependencies: py.dependency(),
  pic: true,
)

foreach level, level_args : levels
  py.extension_module(
    '_kernels',
    sources,
    fortran_args: fortran_args + level_args,
    link_whole: wrapper,
    link_args: link_args,
    link_language: 'fortran',
    build_subdir: level,
    install: true,
    subdir: 'pyforest/_native' / level,
  )
endforeach
