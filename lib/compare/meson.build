sources = files(
  'header_tape.cpp',
  'run_study.cpp',
)
uses = ['text', 'packet', 'capture', 'records', 'stats', 'config', 'pipeline']
external = []
