sources += files('bounce.f90', 'horizon.f90', 'illumination.f90', 'level_wood.f90', 'local.f90', 'terminal.f90')
