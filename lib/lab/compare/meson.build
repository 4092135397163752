sources = files(
  'case_study.cpp',
  'compare_text.cpp',
  'header_tape.cpp',
  'run_study.cpp',
)
uses = ['probe/pipeline', 'analysis/report']
external = []
