gtest = [dependency('gtest_main', include_type: 'system'), dependency('gmock', include_type: 'system')]
rapidcheck = cpp.find_library('rapidcheck')
tests_include = include_directories('.')

# A program for each directory of lib that has unit tests. Optimising their bodies costs more time than it saves.
foreach name : module_names
  if not import('fs').is_file('unit' / name / 'meson.build')
    continue
  endif
  subdir('unit' / name)
  needs = [gtest, rapidcheck]
  foreach used : uses
    needs += modules[used]
  endforeach
  unit = executable(
    name.underscorify() + '_test',
    sources,
    include_directories: tests_include,
    dependencies: needs,
    override_options: ['optimization=0'],
  )
  test(name, unit, timeout: 600, workdir: meson.project_source_root())
endforeach
