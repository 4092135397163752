sources = files(
  'header_tape.cpp',
  'run_study.cpp',
)
uses = ['probe/pipeline']
external = []
