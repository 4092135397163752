sources = files(
  'interface_watch.cpp',
  'kernel_interface.cpp',
  'packet_ring.cpp',
  'packet_socket.cpp',
)
uses = ['probe/host']
external = [spdlog]
