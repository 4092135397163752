gtest = [dependency('gtest_main', include_type: 'system'), dependency('gmock', include_type: 'system')]
rapidcheck = cpp.find_library('rapidcheck')
tests_include = include_directories('.')

# One program for each directory of lib. Optimising test bodies costs more build time than it saves.
foreach name : module_names
  subdir('unit' / name)
  needs = [gtest, rapidcheck]
  foreach used : uses
    needs += modules[used]
  endforeach
  if sources.length() > 0
    unit = executable(
      name + '_test',
      sources,
      include_directories: tests_include,
      dependencies: needs,
      override_options: ['optimization=0'],
    )
    test(name, unit, timeout: 600, workdir: meson.project_source_root())
  endif
endforeach
