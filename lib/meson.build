# One static library a directory, in dependency order. Each directory sets `sources`, `uses` (other
# directories here) and `external`, so a directory can only link against those listed before it.
lib_include = include_directories('.')
module_names = [
  'base/posix',
  'base/text',
  'bins',
  'bins/storage',
  'bins/rows',
  'analysis/distribution',
  'analysis/theory',
  'analysis/held',
  'analysis/pooling',
  'analysis/estimate',
  'analysis/workload',
  'analysis/top',
  'analysis/query',
  'analysis/report',
  'probe/packet',
  'probe/sampling',
  'probe/held',
  'probe/inference',
  'probe/table',
  'probe/config',
  'probe/host',
  'probe/input/file',
  'probe/input/kernel',
  'probe/input/dpdk',
  'probe/export',
  'probe/pipeline',
  'probe/runtime',
  'lab/synth',
  'lab/training',
  'lab/compare',
  'lab/plan',
]

modules = {}
foreach name : module_names
  subdir(name)
  needs = [fmt, threads] + external
  foreach used : uses
    needs += modules[used]
  endforeach
  built = static_library(name.underscorify(), sources, include_directories: lib_include, dependencies: needs)
  modules += {name: declare_dependency(link_with: built, include_directories: lib_include, dependencies: needs)}
endforeach
