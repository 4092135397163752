# One static library a directory, in dependency order. Each directory sets `sources`, `uses` (other
# directories here) and `external`, so a directory can only link against those listed before it.
# posix is headers alone, and comes before them all.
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
  built = static_library(name, sources, include_directories: lib_include, dependencies: needs)
  modules += {name: declare_dependency(link_with: built, include_directories: lib_include, dependencies: needs)}
endforeach
