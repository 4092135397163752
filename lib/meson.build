# One static library a directory, in dependency order. Each directory sets `sources`, `uses` (other
# directories here) and `external`, so a directory can only link against those listed before it.
lib_include = include_directories('.')
module_names = [
  'text',
  'packet',
  'capture',
  'sampling',
  'inference',
  'training',
  'records',
  'table',
  'stats',
  'config',
  'synth',
  'report',
  'dpdk',
  'export',
  'pipeline',
  'compare',
]

modules = {}
foreach name : module_names
  subdir(name)
  needs = [fmt, threads] + external
  foreach used : uses
    needs += modules[used]
  endforeach
  built = []
  if sources.length() > 0
    built = static_library(name, sources, include_directories: lib_include, dependencies: needs)
  endif
  modules += {name: declare_dependency(link_with: built, include_directories: lib_include, dependencies: needs)}
endforeach
