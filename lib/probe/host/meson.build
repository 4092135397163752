sources = files(
  'checks.cpp',
  'doctor.cpp',
  'host.cpp',
  'interface_state.cpp',
  'pci_address.cpp',
  'privileges.cpp',
)
uses = ['probe/config']
external = [dpdk]
