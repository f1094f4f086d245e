name: plif
display_name: plif
contributions:
  commands:
    - id: plif.panel
      title: Set up, see and correct a PLIF run
      python_name: plif.viewer.panel:Panel
  widgets:
    - command: plif.panel
      display_name: Film viewer
