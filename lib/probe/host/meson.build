sources = files(
  'checks.cpp',
  'doctor.cpp',
  'drivers.cpp',
  'interface_checks.cpp',
  'interface_state.cpp',
  'machine_info.cpp',
  'offloads.cpp',
  'pci_address.cpp',
  'privileges.cpp',
  'sizing.cpp',
)
uses = ['probe/config']
external = [dependency('libmnl', include_type: 'system')]
