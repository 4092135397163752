sources = files(
  'decompressor.cpp',
  'file_reader.cpp',
  'guarded_map.cpp',
  'input_file.cpp',
  'inspect.cpp',
  'mapped_input.cpp',
  'open.cpp',
  'pcap_parser.cpp',
  'pcapng_parser.cpp',
  'refusal.cpp',
  'streamed_input.cpp',
  'timeline.cpp',
)
uses = ['base/text', 'probe/packet']
external = [zstd, dependency('zlib')]
