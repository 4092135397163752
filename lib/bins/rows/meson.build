sources = files(
  'columns.cpp',
  'line_blocks.cpp',
  'row_reader.cpp',
)
uses = ['bins/storage']
external = [zstd]
