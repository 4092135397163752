sources = files(
  'bin_life_test.cpp',
  'estimate_test.cpp',
  'live_clock_test.cpp',
  'held_test.cpp',
  'matrices_test.cpp',
  'rx_stage_test.cpp',
  'stages_test.cpp',
)
uses = ['probe/runtime', 'lab/synth']
