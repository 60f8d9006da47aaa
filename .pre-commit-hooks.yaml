- id: loopbound
  name: loopbound
  description: Flags C loops and functions whose cost grows faster than a limit. loopbound must be installed.
  entry: loopbound check
  language: system
  types: [c]
  # loopbound works in parallel itself, and sees calls between the files that it is given together.
  require_serial: true
