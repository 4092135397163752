sources = files(
  'checks.cpp',
  'doctor.cpp',
  'eal.cpp',
  'eal_arguments.cpp',
  'host.cpp',
  'interface_state.cpp',
  'kernel_interface.cpp',
  'live.cpp',
  'live_port.cpp',
  'log.cpp',
  'packet_ring.cpp',
  'pci_address.cpp',
  'pmd_file.cpp',
  'pool.cpp',
  'port.cpp',
  'port_plan.cpp',
  'privileges.cpp',
  'replay.cpp',
  'rx_queue.cpp',
  'short_sleeps.cpp',
)
uses = ['text', 'capture', 'config']
external = [dpdk, spdlog]
