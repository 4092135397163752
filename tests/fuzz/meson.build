# With -Dfuzzers=true each target is a libFuzzer program (see scripts/fuzz). Otherwise it is a test that replays the
# inputs kept in inputs/TARGET.
fuzz_targets = {
  'decoder': ['probe/sampling'],
  'capture': ['probe/input/file'],
  'config': ['probe/config'],
  'bin': ['analysis/estimate'],
}

if not get_option('fuzzers')
  replay = static_library('fuzz_replay', 'replay.cpp', dependencies: fmt, override_options: ['optimization=0'])
endif
foreach name, used_modules : fuzz_targets
  needs = []
  foreach used : used_modules
    needs += modules[used]
  endforeach
  if get_option('fuzzers')
    executable('fuzz_' + name, name + '.cpp', include_directories: '..', dependencies: needs, link_args: '-fsanitize=fuzzer')
  else
    replayer = executable(
      'fuzz_' + name,
      name + '.cpp',
      include_directories: '..',
      dependencies: needs,
      link_whole: replay,
      override_options: ['optimization=0'],
    )
    test('fuzz_' + name, replayer, args: meson.current_source_dir() / 'inputs' / name)
  endif
endforeach
