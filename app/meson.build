sources = files(
  'bound.cpp',
  'command_line.cpp',
  'compare.cpp',
  'doctor.cpp',
  'main.cpp',
  'plan.cpp',
  'run.cpp',
  'study_options.cpp',
  'synth.cpp',
  'train.cpp',
  'estimate.cpp',
)
needs = [spdlog, dependency('boost', modules: ['program_options'], include_type: 'system')]
foreach name : module_names
  needs += modules[name]
endforeach
flowcensus = executable('flowcensus', sources, dependencies: needs, install: true)
