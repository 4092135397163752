sources = files(
  'checks.cpp',
  'doctor.cpp',
  'interface_state.cpp',
  'machine_info.cpp',
  'pci_address.cpp',
  'privileges.cpp',
)
uses = ['probe/config']
external = []
