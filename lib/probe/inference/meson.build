# scripts/accuracy --rebuild writes builtin.model.
configure_file(
  input: 'builtin.model',
  output: 'builtin_bytes.inc',
  command: ['sh', '-c', 'od -An -v -tu1 "$0" | sed "s/[0-9][0-9]*/&,/g"', '@INPUT@'],
  capture: true,
)
sources = files(
  'certain.cpp',
  'evidence.cpp',
  'gap_model.cpp',
  'inferrer.cpp',
  'model_file.cpp',
  'recipes.cpp',
)
uses = ['base/text', 'probe/packet']
external = [dependency('zlib')]
