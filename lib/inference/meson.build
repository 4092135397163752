# scripts/accuracy --rebuild writes builtin.model.
builtin_model = custom_target(
  input: 'builtin.model',
  output: 'builtin_model.inc',
  command: ['sh', '-c', 'od -An -v -tu1 "$0" | sed "s/[0-9][0-9]*/&,/g"', '@INPUT@'],
  capture: true,
)
sources = [builtin_model] + files(
  'certain.cpp',
  'evidence.cpp',
  'gap_model.cpp',
  'inferrer.cpp',
  'model_file.cpp',
  'recipes.cpp',
)
uses = ['packet', 'text']
external = [dependency('zlib')]
